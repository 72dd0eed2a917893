"""Reading a regularly sampled signal at any time, making it piece by piece as needed."""

from collections.abc import Callable

import numpy as np

from protocols.arrays import Array

_KEPT_S = 5.0


class Tape:
    """A signal that is generated on demand, and read by interpolation. The recent past is kept."""

    def __init__(
        self, make: Callable[[Array], Array], rate_hz: float, columns: int, piece_s: float
    ) -> None:
        """`make` is given the times of each piece in turn, and returns `[time, column]`."""
        self._make = make
        self._rate_hz = rate_hz
        self._values = np.empty((0, columns))
        self._first = 0
        self._piece = round(piece_s * rate_hz)

    def read(self, times_s: Array) -> Array:
        positions = times_s * self._rate_hz
        end, pieces = self._first + len(self._values), [self._values]
        while end < positions[-1] + 2:
            pieces.append(self._make((end + np.arange(self._piece)) / self._rate_hz))
            end += self._piece
        if len(pieces) > 1:
            stale = max(0, int(positions[0] - _KEPT_S * self._rate_hz) - self._first)
            self._values, self._first = np.concatenate(pieces)[stale:], self._first + stale
        return between(self._values, positions - self._first)


def between(values: Array, positions: Array) -> Array:
    """Return rows of `values` at fractional positions, interpolated and clamped at the ends."""
    positions = positions.clip(0, len(values) - 1)
    below = np.minimum(positions.astype(int), len(values) - 2)
    shares = (positions - below)[:, None]
    mixed: Array = (1 - shares) * values[below] + shares * values[below + 1]
    return mixed
