"""udev rules: lasting names for the configured USB ports, low latency, and permissions."""

import re
from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from device.config import Config

_COMMON = """\
# Written by `brainswitch service`.
# An FTDI bridge would otherwise hold bytes back for 16 ms.
ACTION=="add|bind|change", SUBSYSTEM=="usb-serial", DRIVER=="ftdi_sio", ATTR{latency_timer}="1"
"""
# ModemManager would send its own bytes to a new port, and a relay board might act on them.
_OURS = 'GROUP="dialout", MODE="0660", ENV{ID_MM_DEVICE_IGNORE}="1"'


class Rules(NamedTuple):
    text: str
    names: dict[str, str]  # for each configured port that has a rule, its lasting name
    unplugged: list[str]


def rules(config: Config) -> Rules:
    roles: dict[str, str] = {port: name for name, port in config.source_ports.items()}
    for number, port in enumerate(dict.fromkeys(output.port for output in config.switched), 1):
        roles[port] = f"output{number}"
    plugged = {each.device: each for each in comports() if each.vid is not None}
    lines, names, unplugged = [], {}, []
    for port, role in roles.items():
        device = Path(port).resolve()
        if usb := plugged.get(str(device)):
            alike = [p for p in plugged.values() if _identity(p) == _identity(usb)]
            names[port] = f"/dev/brainswitch-{role}"
            lines.append(f'{_match(usb, len(alike) == 1)}, SYMLINK+="brainswitch-{role}", {_OURS}')
        elif re.fullmatch(r"(hidg|rfcomm)\d+", device.name):
            lines.append(f'KERNEL=="{device.name}", {_OURS}')
        elif not device.exists():
            unplugged.append(port)
    return Rules(_COMMON + "".join(f"{line}\n" for line in lines), names, unplugged)


def _identity(usb: ListPortInfo) -> tuple[object, ...]:
    return usb.vid, usb.pid, usb.serial_number


def _match(usb: ListPortInfo, unique: bool) -> str:
    """By its serial number if it has one of its own, and otherwise by the socket that it is in."""
    match = (
        f'SUBSYSTEM=="tty", ATTRS{{idVendor}}=="{usb.vid:04x}", ATTRS{{idProduct}}=="{usb.pid:04x}"'
    )
    if unique and re.fullmatch(r"[\w.-]+", usb.serial_number or "", re.ASCII):
        return f'{match}, ATTRS{{serial}}=="{usb.serial_number}"'
    return f'{match}, KERNELS=="{(usb.location or "").partition(":")[0]}"'
