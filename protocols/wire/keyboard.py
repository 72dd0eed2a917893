"""The reports of a USB keyboard. A key stays down until a report no longer lists it."""

import string
from collections.abc import Iterable

REPORT_BYTES = 8
# How the gadget describes these reports to its host: as USB HID's boot keyboard.
DESCRIPTOR = bytes.fromhex(
    "05010906a101050719e029e71500250175019508810295017508810395057501"
    "050819012905910295017503910395067508150025650507190029658100c0"
)

_MODIFIERS = {"ctrl": 0x01, "shift": 0x02, "alt": 0x04, "gui": 0x08}
_KEYS = {name: 0x04 + at for at, name in enumerate(string.ascii_lowercase + "1234567890")}
_KEYS |= {"enter": 0x28, "esc": 0x29, "backspace": 0x2A, "tab": 0x2B, "space": 0x2C}
_KEYS |= {f"f{number}": 0x39 + number for number in range(1, 13)}
_KEYS |= {"right": 0x4F, "left": 0x50, "down": 0x51, "up": 0x52}


def report(keys: Iterable[str]) -> bytes:
    """Return the HID report with these keys down, such as `space` or `ctrl+a`.

    Raise `ValueError` for an unknown key.
    """
    names = dict.fromkeys(name.strip() for key in keys for name in key.split("+"))
    if unknown := [name for name in names if name not in _KEYS | _MODIFIERS]:
        raise ValueError(
            f"there is no key '{unknown[0]}'; choose from a to z, 0 to 9, f1 to f12, space, enter, "
            "tab, esc, backspace, up, down, left and right, after any of ctrl+, shift+, alt+, gui+"
        )
    codes = [_KEYS[name] for name in names if name in _KEYS][: REPORT_BYTES - 2]
    modifiers = sum(_MODIFIERS.get(name, 0) for name in names)
    return bytes([modifiers, 0, *codes]).ljust(REPORT_BYTES, b"\0")
