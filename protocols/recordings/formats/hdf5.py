"""Read values from an HDF5 file, in the many forms that programs use when they write SNIRF."""

import math
import re
from typing import Any

import numpy as np

from protocols.arrays import Array
from protocols.files import text
from protocols.recordings import limits


def numbered(group: Any, stem: str) -> list[Any]:
    """Return the members `stem`, `stem1`, `stem2`... in numeric order."""
    found = [match for key in group if (match := re.fullmatch(rf"{stem}(\d*)", key))]
    return [group[match[0]] for match in sorted(found, key=lambda match: int(match[1] or 0))]


def name_of(group: Any) -> str:
    return str(group.name).rpartition("/")[2]


def array(group: Any, key: str) -> Array:
    check_chunks(group[key])
    limits.check_stamps(group[key].size or 0)
    limits.check_bytes((group[key].size or 0) * group[key].dtype.itemsize)
    return np.asarray(group[key][()]) if group[key].size else np.empty(0)


def check_chunks(dataset: Any) -> None:
    """Refuse chunks that are too large, because reading any part of a chunk loads all of it."""
    limits.check_bytes(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize)


def text_of(group: Any, key: str) -> str:
    return first_text(array(group, key) if key in group else None)


def first_text(value: Array | None) -> str:
    if value is None or not value.size:
        return ""
    first = value.ravel()[0]
    return (text.decode(first) if isinstance(first, bytes) else str(first)).strip()
