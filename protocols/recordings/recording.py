"""A recording in memory, whatever file it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Generic, Self, TypeVar

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import MAX_RATE_HZ, MIN_RATE_HZ, Cue, EegLayout, Gap, NirsLayout, Samples
from protocols.recordings.limits import check_size, check_values
from protocols.recordings.ticks import Times
from protocols.recordings.values import Values
from protocols.sensors.losses import Losses
from protocols.sensors.optodes import Places

L = TypeVar("L", EegLayout, NirsLayout)

_LONGEST_S = 1e9
_ROWS = 1 << 20  # how many rows' times are examined at once


@dataclass(frozen=True)
class Stream(Generic[L]):
    """The samples of one modality. Missing samples show as a jump in `times_s`."""

    layout: L
    times_s: Times  # [time], from the start of the recording
    values: Values  # [time, channel], float32

    def __post_init__(self) -> None:
        if not MIN_RATE_HZ <= self.layout.rate_hz <= MAX_RATE_HZ:
            raise BadInput(
                f"its rate of {self.layout.rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to "
                f"{MAX_RATE_HZ:g} Hz; check its unit of time"
            )
        check_size(len(self.times_s), self.layout.width)
        if not self.values.size:
            raise BadInput("it holds no samples")
        if not self.seconds < _LONGEST_S:
            raise BadInput("its times span more than 30 years; check them")

    @property
    def seconds(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) + 1 / self.layout.rate_hz

    def gaps(self) -> list[tuple[float, float]]:
        """Return the start and end, in seconds, of each gap of more than a second."""
        after = self._rows_after(1 + 1 / self.layout.rate_hz)
        return [(float(self.times_s[at - 1]), float(self.times_s[at])) for at in after]

    def stretches(self) -> tuple[Array, Array]:
        """Return each unbroken stretch's first row, and its sample number counting lost samples."""
        after = self._rows_after(1.5 / self.layout.rate_hz)
        lost = np.rint((self.times_s[after] - self.times_s[after - 1]) * self.layout.rate_hz) - 1
        return np.append(0, after), np.append(0, after + lost.astype(np.int64).cumsum())

    def _rows_after(self, step_s: float) -> Array:
        """Return the rows that come more than `step_s` after the row before."""
        found = []
        for first in range(0, len(self.times_s), _ROWS):
            steps_s = np.diff(self.times_s[first : first + _ROWS + 1])
            found.append(first + 1 + np.flatnonzero(steps_s > step_s))
        return np.concatenate(found)

    def messages(self, read_s: float) -> Iterator[tuple[float, Samples | Gap]]:
        """Yield the messages, with their times, that a source reading every `read_s` would send."""
        rate_hz, modality = self.layout.rate_hz, self.layout.modality
        size = max(1, round(read_s * rate_hz))
        losses, since = Losses(self.layout), 0
        for first, end in pairwise([*self.stretches()[0], len(self.times_s)]):
            lost = max(0, round((self.times_s[first] - self.times_s[first - 1]) * rate_hz) - 1)
            if not losses.bridges(lost, first - since):
                yield self.times_s[first - 1], Gap(modality, "the recording has a gap", lost)
                lost = 0
            since = first
            for start in range(first, end, size):
                rows = slice(start, min(start + size, end))
                block = Samples(self.layout, self.times_s[rows], self.values[rows], lost)
                yield block.times_s[-1], block
                lost = 0


@dataclass(frozen=True)
class Recording:
    """One run: its EEG, its NIRS or both, and its markers, all on one clock in seconds.

    `eeg.values` is `[time, channel]` in microvolts, and `eeg.layout` has `rate_hz` and `channels`.
    `nirs.values` is `[time, column]`, pair by pair, and `nirs.layout` has `rate_hz` and `pairs`.
    Each has `times_s`, as `[time]`. A marker has `time_s`, `duration_s` and `name`.
    """

    name: str
    eeg: Stream[EegLayout] | None = None
    nirs: Stream[NirsLayout] | None = None
    markers: tuple[Cue, ...] = ()  # in order of time
    places: Places = field(default_factory=dict)  # the optodes' positions, if the file has them
    spoilt: tuple[Cue, ...] = ()  # stretches that training must not learn from
    # Pauses that the file's own clock leaves out, each as its time on that clock and its length.
    pauses_s: tuple[tuple[float, float], ...] = ()

    @property
    def lead(self) -> Stream[Any]:
        """Return the EEG, or else the NIRS. A recording that was read always has one of them."""
        stream = self.eeg or self.nirs
        assert stream is not None
        return stream

    @property
    def end_s(self) -> float:
        stream = self.eeg or self.nirs
        return float(stream.times_s[-1]) + 1 / stream.layout.rate_hz if stream else 0.0

    def holes(self) -> list[tuple[float, float]]:
        """Return the start and end of each stretch that is marked bad, or is a gap in `lead`."""
        lead = self.eeg or self.nirs
        marked = [(cue.time_s, cue.time_s + cue.duration_s) for cue in self.spoilt]
        return marked + (lead.gaps() if lead else [])

    def in_memory(self, values: bool = True) -> Self:
        """Return a copy with its times in plain arrays, and its values too if `values` is true."""

        def loaded(stream: Stream[L]) -> Stream[L]:
            check_values(len(stream.times_s))
            own = stream.values[:] if values else stream.values
            return replace(stream, times_s=stream.times_s[:], values=own)

        eeg, nirs = self.eeg, self.nirs
        return replace(self, eeg=eeg and loaded(eeg), nirs=nirs and loaded(nirs))
