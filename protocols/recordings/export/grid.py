"""Put a stream's samples at evenly spaced times with no gaps, as other programs expect."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from protocols.arrays import Array
from protocols.messages import BRIDGED_S, Cue
from protocols.recordings.recording import Stream

log = logging.getLogger(__name__)

_GAP = "BAD_gap"  # MNE skips stretches with this annotation
_MAX_FILLING_BYTES = 1 << 30
_BLOCK = 1_000_000  # values


class Grid:
    """A numbering of the samples that counts lost ones too. Gaps repeat the last sample."""

    def __init__(self, stream: Stream[Any]) -> None:
        self._stream = stream
        self._firsts, self._numbers = stream.stretches()
        self._counts = np.diff(self._firsts, append=len(stream.times_s))
        self._ends = self._numbers + self._counts
        self.length = int(self._ends[-1])

    def gaps(self, rate_hz: float) -> list[Cue]:
        """Return an annotation for each gap that is too long to bridge."""
        ends, lost = self._ends[:-1], self._numbers[1:] - self._ends[:-1]
        long = np.flatnonzero(lost > BRIDGED_S[self._stream.layout.modality] * rate_hz)
        return [Cue(float(ends[at] / rate_hz), float(lost[at] / rate_hz), _GAP) for at in long]

    def spans(self, size: int, value_bytes: int, most: int) -> list[range]:
        """Return the ranges of records to write, where each record has `size` samples.

        Normally that is every record. Gaps are left open if filling them would take too much disk
        space, or would make the file longer than `most` samples, which is the most that we can
        read.
        """
        filled = self.length - len(self._stream.times_s)
        firsts, ends = self._numbers // size, -(-self._ends // size)
        fits = filled * self._stream.layout.width * value_bytes <= _MAX_FILLING_BYTES
        if not filled or (fits and self.length <= most):
            return [range(int(ends[-1]))]
        log.warning(
            "The gaps in the %s are too long to fill, so they are left open. Some programs, such "
            "as MNE, do not keep such gaps.",
            self._stream.layout.modality.upper(),
        )
        apart = firsts[1:] > ends[:-1]
        edges = zip(firsts[np.append(True, apart)], ends[np.append(apart, True)], strict=True)
        return [range(first, end) for first, end in edges]

    def blocks(self, spans: list[range], size: int) -> Iterator[tuple[range, Array, Array]]:
        """Yield a range of records, their values, and the row of those values for each sample."""
        step = 1 + _BLOCK // (size * self._stream.layout.width)
        for records in (span[at : at + step] for span in spans for at in range(0, len(span), step)):
            numbers = np.arange(records.start * size, records.stop * size)
            stretch = np.searchsorted(self._numbers, numbers, "right") - 1
            within = np.minimum(numbers - self._numbers[stretch], self._counts[stretch] - 1)
            rows = self._firsts[stretch] + within
            yield records, self._stream.values[int(rows[0]) : int(rows[-1]) + 1], rows - rows[0]
