"""A recording in memory, whatever file it came from."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import (
    BRIDGED_S,
    MAX_CHANNELS,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Cue,
    EegLayout,
    Gap,
    NirsLayout,
    Samples,
)

L = TypeVar("L", EegLayout, NirsLayout)


@dataclass(frozen=True)
class Stream(Generic[L]):
    """One modality. Missing samples show as a jump in `times_s`."""

    layout: L
    times_s: Array  # [time], from the start of the recording
    values: Array  # [time, channel], float32

    def __post_init__(self) -> None:
        if not MIN_RATE_HZ <= self.layout.rate_hz <= MAX_RATE_HZ:
            raise BadInput(
                f"its rate of {self.layout.rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to "
                f"{MAX_RATE_HZ:g} Hz; check its unit of time"
            )
        if self.layout.width > MAX_CHANNELS:
            raise BadInput(f"it has {self.layout.width} channels; at most {MAX_CHANNELS} are read")
        if not self.values.size:
            raise BadInput("it holds no samples")

    @property
    def seconds(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) + 1 / self.layout.rate_hz

    def messages(self, read_s: float) -> Iterator[tuple[float, Samples | Gap]]:
        """What a source would send, reading `read_s` at a time, each with when it would."""
        rate_hz, modality = self.layout.rate_hz, self.layout.modality
        missing: Array = np.rint(np.diff(self.times_s, prepend=self.times_s[0]) * rate_hz - 1)
        edges = [0, *np.flatnonzero(missing > 0), len(self.times_s)]
        size = max(1, round(read_s * rate_hz))
        for first, end in pairwise(edges):
            lost = max(0, int(missing[first]))
            if lost > BRIDGED_S[modality] * rate_hz:
                yield self.times_s[first - 1], Gap(modality, "the recording has a gap", lost)
                lost = 0
            for start in range(first, end, size):
                rows = slice(start, min(start + size, end))
                block = Samples(self.layout, self.times_s[rows], self.values[rows], lost)
                yield block.times_s[-1], block
                lost = 0


@dataclass(frozen=True)
class Recording:
    name: str
    eeg: Stream[EegLayout] | None = None
    nirs: Stream[NirsLayout] | None = None
    markers: tuple[Cue, ...] = ()  # in order of time

    @property
    def end_s(self) -> float:
        stream = self.eeg or self.nirs
        return float(stream.times_s[-1]) + 1 / stream.layout.rate_hz if stream else 0.0
