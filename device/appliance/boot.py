"""Boot scripts that remake the ports a reboot removes: a keyboard gadget, Bluetooth bindings.

These commands run as root. So they are written into the unit itself, and they run nothing that the
user can change, such as the installed program.
"""

import base64
import re
from pathlib import Path
from typing import NamedTuple

from device.config import Config
from protocols.wire import keyboard

_TTYS = Path("/sys/class/tty")
_GADGET = "/sys/kernel/config/usb_gadget/brainswitch"


class Remaking(NamedTuple):
    """The scripts that remake a configuration's ports, and the ports that none can remake."""

    scripts: list[str]  # for `sh -c`; each does nothing if its port is there
    unbound: list[str]  # Bluetooth ports whose device is not known


def remaking(config: Config) -> Remaking:
    ports = [*config.source_ports.values(), *(output.port for output in config.switched)]
    scripts, unbound, keyboards = [], [], 0
    for name in dict.fromkeys(Path(port).resolve().name for port in ports):
        if found := re.fullmatch(r"hidg(\d)", name, re.ASCII):
            keyboards = max(keyboards, int(found[1]) + 1)
        elif re.fullmatch(r"rfcomm\d+", name, re.ASCII):
            if peer := _peer(name):
                scripts.append(f"test -e /dev/{name} || rfcomm bind {name} {peer}")
            else:
                unbound.append(name)
    return Remaking([*scripts, _gadget(keyboards)] if keyboards else scripts, unbound)


def _peer(name: str) -> str | None:
    """Return the address and the channel that a Bluetooth port is bound to now."""
    files = [_TTYS / name / "address", _TTYS / name / "channel"]
    peer = " ".join(file.read_text().strip().upper() for file in files if file.is_file())
    return peer if re.fullmatch(r"([0-9A-F]{2}:){5}[0-9A-F]{2} \d+", peer, re.ASCII) else None


def _gadget(keyboards: int) -> str:
    """Return the script that makes the keyboard gadget. The kernel numbers the keyboards.

    If an earlier run of the script stopped halfway, it carries on from there.
    """
    descriptor = base64.b64encode(keyboard.DESCRIPTOR).decode()
    steps = [
        f"test -e /dev/hidg{keyboards - 1} && exit 0",
        "set -e",
        "modprobe libcomposite",
        f"mkdir -p {_GADGET}/configs/c.1",
        f"cd {_GADGET}",
        "echo 0x1d6b >idVendor; echo 0x0104 >idProduct",
    ]
    for name in (f"hid.usb{number}" for number in range(keyboards)):
        own = f"functions/{name}"
        steps.append(
            f"if ! test -L configs/c.1/{name}; then mkdir -p {own}; echo 1 >{own}/protocol; "
            f"echo 1 >{own}/subclass; echo {keyboard.REPORT_BYTES} >{own}/report_length; "
            f"echo {descriptor} | base64 -d >{own}/report_desc; "
            f"ln -s {_GADGET}/{own} configs/c.1; fi"
        )
    return "; ".join([*steps, "ls /sys/class/udc | head -n 1 >UDC"])
