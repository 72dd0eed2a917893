"""udev rules: permanent names for the configured USB ports, low latency, and permissions."""

import re
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from device.config import Config
from device.live import ports
from protocols.errors import BadInput

_DEVICES = Path("/dev")
_COMMON = """\
# Written by `brainswitch service`.
# An FTDI bridge would otherwise hold bytes back for 16 ms.
ACTION=="add|bind|change", SUBSYSTEM=="usb-serial", DRIVER=="ftdi_sio", ATTR{latency_timer}="1"
"""
# ModemManager would send its own bytes to a new port, and a relay module might act on them.
_OURS = 'GROUP="dialout", MODE="0660", ENV{ID_MM_DEVICE_IGNORE}="1"'
_identity = attrgetter("vid", "pid", "serial_number")


class Rules(NamedTuple):
    """The rules file's text, the names that it gives, and the ports that are not plugged in."""

    text: str
    names: dict[str, str]  # for each configured port that has a rule, its permanent name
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
            match = _match(usb, plugged.values())
            names[port] = f"/dev/brainswitch-{role}"
            lines.append(f'{match}, SYMLINK+="brainswitch-{role}", {_OURS}')
        elif re.fullmatch(r"(hidg|rfcomm)\d+", device.name) or _is_closed(device):
            lines.append(f'KERNEL=="{device.name}", {_OURS}')
        elif not device.exists():
            unplugged.append(port)
    return Rules(_COMMON + "".join(f"{line}\n" for line in lines), names, unplugged)


def _is_closed(device: Path) -> bool:
    """Return whether this is a built-in port, such as a UART or SPI, that no group may use."""
    named = device.parent == _DEVICES and re.fullmatch(r"[\w.]+", device.name, re.ASCII)
    return bool(named) and device.is_char_device() and not ports.group_to_join(device.stat())


def _socket(usb: ListPortInfo) -> str:
    """Return the port's physical USB socket.

    Its location is either `SOCKET:CONFIGURATION.INTERFACE` or only the socket.
    """
    return str(usb.location or "").partition(":")[0]


def _match(usb: ListPortInfo, plugged: Iterable[ListPortInfo]) -> str:
    """Return the udev keys for a port: its serial number if that is unique, or else its socket."""
    alike = [other for other in plugged if other is not usb and _identity(other) == _identity(usb)]
    siblings = [other for other in alike if _socket(other) == _socket(usb)]
    keys = [f'ATTRS{{idVendor}}=="{usb.vid:04x}"', f'ATTRS{{idProduct}}=="{usb.pid:04x}"']
    if len(alike) == len(siblings) and re.fullmatch(r"[\w.-]+", usb.serial_number or "", re.ASCII):
        keys.append(f'ATTRS{{serial}}=="{usb.serial_number}"')
    else:
        keys.append(f'KERNELS=="{_socket(usb)}"')
    return ", ".join(['SUBSYSTEM=="tty"', *keys, *_among(usb, siblings)])


def _among(usb: ListPortInfo, siblings: Sequence[ListPortInfo]) -> Iterator[str]:
    """Yield the udev keys that tell a port from the other ports of the same USB adapter.

    These are its interface, and its number within that interface. All ATTRS of a rule must belong
    to one parent, so the keys use the variables that udev's own serial rules have set.
    """
    interface = re.search(r":\d+\.(\d+)$", usb.location or "")
    if siblings and interface:
        yield f'ENV{{ID_USB_INTERFACE_NUM}}=="{int(interface[1]):02x}"'
    if any(other.location == usb.location for other in siblings):
        number = ports.number_on_bridge(usb.device)
        if number is None:
            raise BadInput(
                f"{usb.device} cannot be told apart from the other ports of its USB adapter, so it "
                "cannot get a permanent name. Give that device an adapter of its own."
            )
        yield f'ENV{{.ID_PORT}}=="{number}"'
