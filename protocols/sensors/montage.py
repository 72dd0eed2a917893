"""Find where an electrode of the 10-10 system lies, from its name alone."""

import math
import re

from protocols.sensors.channels import canonical

# Each row's place from front to back, and how far round from the nose it meets the ring Fpz-T7-Oz.
_ROWS = {
    "fp": (0.8, 18), "af": (0.6, 36), "f": (0.4, 54), "fc": (0.2, 72), "ft": (0.2, 72),
    "c": (0.0, 90), "t": (0.0, 90), "cp": (-0.2, 108), "tp": (-0.2, 108), "p": (-0.4, 126),
    "po": (-0.6, 144), "o": (-0.8, 162), "i": (-1.0, 162),
}  # fmt: skip
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_RING = 0.8


def position(name: str) -> tuple[float, float] | None:
    """Return an electrode's (x, y) on a flat head of radius 1, or None for an unknown name.

    x points to the right, and y towards the nose.
    """
    key = canonical(name)
    parts = re.fullmatch(r"([a-z]+?)(z|[1-9]|10)", _OLD_NAMES.get(key, key))
    if parts is None or parts[1] not in _ROWS:
        return None
    middle, degrees = _ROWS[parts[1]]
    if parts[2] == "z":
        return 0.0, middle
    number = int(parts[2])
    share = 1.0 if abs(middle) >= _RING else (number + 1) // 2 / 4
    radius = max(_RING, abs(middle))
    x, y = radius * math.sin(math.radians(degrees)), radius * math.cos(math.radians(degrees))
    return (-1 if number % 2 else 1) * share * x, middle + share**2 * (y - middle)
