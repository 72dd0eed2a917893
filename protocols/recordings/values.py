"""A stream's values: in memory, or left on the disk when there are many."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from protocols.arrays import Array
from protocols.recordings.limits import check_size

_SMALL = 8_000_000
_BLOCK = 2_000_000


class OnDisk:
    """A lazy `[time, channel]` array, which reads its rows from a file as they are asked for."""

    def __init__(self, length: int, width: int, read: Callable[[int, int], Array]) -> None:
        """`read` is called with the first row and the row after the last."""
        check_size(length, width)
        self.shape, self.size = (length, width), length * width
        self._read = read
        self._first, self._block = 0, np.empty((0, width))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> Array:
        first, end, _ = rows.indices(len(self))
        if first < self._first or end > self._first + len(self._block):
            ahead = min(len(self), first + _BLOCK // max(1, self.shape[1]))
            self._first, self._block = first, self._read(first, max(end, ahead))
        return self._block[first - self._first : end - self._first]


Values = Array | OnDisk


def blocks(values: Values) -> Iterator[Array]:
    step = 1 + _BLOCK // values.shape[1]
    return (values[first : first + step] for first in range(0, len(values), step))


def chosen(values: Values, columns: Sequence[int], factors: Array) -> Values:
    """Return the given columns as float32, each multiplied by its factor."""

    def read(first: int, end: int) -> Array:
        with np.errstate(all="ignore"):  # NaN and too large a value both count as railed
            return np.asarray(values[first:end][:, columns] * factors, np.float32)

    result = OnDisk(len(values), len(columns), read)
    return np.concatenate([*blocks(result)]) if 0 < result.size <= _SMALL else result
