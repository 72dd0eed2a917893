"""The ports of this computer, looked at without opening them."""

import grp
import os
import stat
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from protocols.errors import BadInput
from protocols.outputs import GpioOutput, Output

_DEVICES = Path("/dev")
_USB_SERIAL = Path("/sys/bus/usb-serial/devices")
_KNOWN = {
    (0x0403, 0x6015): "perhaps an OpenBCI dongle",
    (0x1A86, 0x7523): "perhaps an LCUS relay board, or an RS-485 adapter",
}


def check(port: str, user: str) -> None:
    """Raise `BadInput` unless it is there and we may use it."""
    if not Path(port).exists():
        raise BadInput(
            f"The port {port} of {user} does not exist. Plug the board in, or look for its name "
            "with `brainswitch doctor --ports`."
        )
    facts = Path(port).stat()
    if not stat.S_ISCHR(facts.st_mode):
        raise BadInput(f"{port}, given for {user}, is not a serial port or a device. Correct it.")
    if not os.access(port, os.R_OK | os.W_OK):
        group = next((g.gr_name for g in grp.getgrall() if g.gr_gid == facts.st_gid), "dialout")
        raise BadInput(
            f"You may not use the port {port}. Join its group with "
            f"`sudo usermod -aG {group} $USER`, and log in again."
        )


def check_libraries(outputs: Sequence[Output]) -> None:
    if any(isinstance(output, GpioOutput) for output in outputs) and not find_spec("gpiod"):
        raise BadInput("GPIO needs gpiod. In brainswitch's folder, run: pip install '.[gpio]'")


def latency(port: str) -> tuple[int, Path] | None:
    """How many milliseconds an FTDI bridge holds bytes back, and the file that sets this."""
    timer = _USB_SERIAL / Path(port).resolve().name / "latency_timer"
    return (int(timer.read_text()), timer) if timer.is_file() else None


def candidates() -> list[tuple[str, str]]:
    """Each port under its most lasting name, with what it says of itself."""
    from serial.tools.list_ports import comports

    links = [*_DEVICES.glob("serial/by-path/*"), *_DEVICES.glob("serial/by-id/*")]
    lasting = {str(link.resolve()): str(link) for link in links}
    found = {}
    for port in comports():
        notes = port.product or port.description, _KNOWN.get((port.vid or 0, port.pid or 0))
        found[lasting.get(port.device, port.device)] = ", ".join(filter(None, notes))
    others = {"rfcomm*": "Bluetooth", "gpiochip*": "GPIO lines", "hidg*": "a keyboard gadget"}
    for pattern, what in others.items():
        found |= dict.fromkeys(map(str, _DEVICES.glob(pattern)), what)
    return sorted(found.items())
