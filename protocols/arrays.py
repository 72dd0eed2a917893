"""msgpack for structs that hold numpy arrays.

An array travels as `[dtype, shape, bytes]`. Signals are always `[time, channel]`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocols import packing

Array = NDArray[Any]

_DTYPES = {name: np.dtype(name) for name in ("<f8", "<f4", "<i8", "|b1")}
_NAMES = {dtype: name for name, dtype in _DTYPES.items()}


def pack(value: object) -> bytes:
    return packing.pack(value, _encode)


def unpack(data: bytes, kind: Any, upgrade: packing.Upgrade = None) -> Any:
    """Decode `data` as `kind`, or raise `packing.Malformed`. The arrays are read-only."""
    return packing.unpack(data, kind, decode_hook, upgrade)


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray) and (name := _NAMES.get(value.dtype)):
        return (name, value.shape, value.tobytes())
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot pack {value!r}")


def decode_hook(_kind: Any, value: Any) -> Array:
    dtype, shape, data = value
    if dtype not in _DTYPES or not isinstance(data, bytes) or min(shape, default=0) < 0:
        raise ValueError("not an array of numbers")
    array: Array = np.frombuffer(data, _DTYPES[dtype]).reshape(shape)
    return array
