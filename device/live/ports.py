"""The ports of this computer, looked at without opening them."""

import grp
import os
import re
import stat
from pathlib import Path

from protocols.errors import BadInput
from protocols.troubles import trouble

_DEVICES = Path("/dev")
_USB_SERIAL = Path("/sys/bus/usb-serial/devices")
_KNOWN = {
    (0x0403, 0x6015): "perhaps an OpenBCI dongle",
    (0x1A86, 0x7523): "perhaps an LCUS relay module, or an RS-485 adapter",
}


def check(port: str, user: str) -> None:
    """Raise `BadInput` unless the port is there and this user may open it."""
    if not Path(port).exists():
        raise BadInput(trouble("no-port", port=port, user=user, remedy=_how_to_get(port)))
    facts = Path(port).stat()
    if not stat.S_ISCHR(facts.st_mode):
        raise BadInput(
            f"{port}, given for {user}, is not a serial port or a device. Correct it in the "
            "configuration."
        )
    if not os.access(port, os.R_OK | os.W_OK):
        raise BadInput(trouble("port-forbidden", port=port, remedy=_how_to_be_let_in(facts)))


def group_to_join(facts: os.stat_result) -> str | None:
    """Return the group whose members may use a port, or None if there is none or it is root's."""
    both = stat.S_IRGRP | stat.S_IWGRP
    if facts.st_gid == 0 or facts.st_mode & both != both:
        return None
    return next((g.gr_name for g in grp.getgrall() if g.gr_gid == facts.st_gid), None)


def _how_to_be_let_in(facts: os.stat_result) -> str:
    if group := group_to_join(facts):
        return f"Join its group with `sudo usermod -aG {group} $USER`, and log in again."
    return (
        "You need a udev rule to use this port. `brainswitch service CONFIG` writes one, and says "
        "how to install it. The rule admits the group dialout, so also run `sudo usermod -aG "
        "dialout $USER`."
    )


def _how_to_get(port: str) -> str:
    name, lasting = Path(port).name, "`brainswitch service CONFIG` writes a service that"
    if re.fullmatch(r"rfcomm\d+", name):
        steps = f"`sudo rfkill unblock bluetooth` and `sudo rfcomm bind {name} ADDRESS 1`"
        return f"Run {steps}. Then {lasting} binds it at each boot."
    if re.fullmatch(r"hidg\d+", name):
        return (
            f"It is a USB gadget, which every reboot removes. {lasting} recreates it at each boot."
        )
    return "Plug it in, or look for its name with `brainswitch doctor --ports`."


def latency(port: str) -> tuple[int, Path] | None:
    """Return how many milliseconds an FTDI bridge holds bytes back, and the file that sets this."""
    timer = _USB_SERIAL / Path(port).resolve().name / "latency_timer"
    return (int(timer.read_text()), timer) if timer.is_file() else None


def number_on_bridge(port: str) -> int | None:
    """Return a port's number on its USB adapter, counted from 0."""
    number = _USB_SERIAL / Path(port).resolve().name / "port_number"
    return int(number.read_text()) if number.is_file() else None


def candidates() -> list[tuple[str, str]]:
    """Return each port's most permanent name, with its description."""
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
