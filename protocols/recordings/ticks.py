"""Times of evenly spaced samples. For a long recording, they are computed only on demand."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from protocols.arrays import Array
from protocols.recordings.spool import Spool

_SMALL = 2_000_000


class Ticks:
    """A lazy `[time]` array of seconds: stretches at one rate, each with a start of its own."""

    def __init__(self, length: int, rate_hz: float, firsts: Array, starts_s: Array) -> None:
        self._length, self._rate_hz = length, rate_hz
        self._firsts, self._starts_s = firsts, starts_s

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, rows: int | slice | Array) -> Any:
        at = np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else rows % len(self)
        stretch = np.searchsorted(self._firsts, at, "right") - 1
        return self._starts_s[stretch] + (at - self._firsts[stretch]) / self._rate_hz


Times = Array | Ticks | Spool


def ticks(
    length: int,
    rate_hz: float,
    firsts: Array | Sequence[int] = (0,),
    starts_s: Array | Sequence[float] = (0.0,),
) -> Times:
    """Return the times of stretches that begin at the rows `firsts` and the times `starts_s`."""
    lazy = Ticks(length, rate_hz, np.asarray(firsts), np.asarray(starts_s))
    return lazy[:] if length <= _SMALL else lazy
