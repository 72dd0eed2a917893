"""The EEG's part in an answer: the rhythms during a beat, against those between the beats.

No time in which the wearer may be attempting goes into the reference. So the features of a "yes"
are the same whether it is the only one in ten minutes, or one of twenty in a row.
"""

import math

import numpy as np
from msgspec import Struct

from actors.decoding.covariances import Average, shape_and_size, tangent_vectors, whiteners_of
from protocols.arrays import Array
from protocols.messages import Detail
from protocols.model.answers import EegWindows
from protocols.model.deliberate import Window
from protocols.model.response import TICK_S

_SEED_S = 10.0  # what the classifier's running mean counts for, as the first reference
_LEAST_SEEN = 0.3  # of a window; with less, artefacts have spoilt the beat
_JUMP = 0.9  # in natural logarithms of power, in every band: a gain has changed, or the cap moved


class Rhythms(Struct):
    """The reference, and the covariances of the last few seconds."""

    reference: Average | None = None
    recent: tuple[tuple[float, Array], ...] = ()
    beat_s: float = -math.inf  # the latest

    def follow(self, windows: EegWindows, time_s: float, detail: Detail) -> None:
        """Take one second of EEG that ends at `time_s`, unless it has a blink or muscle."""
        assert detail.usual is not None
        shape, size = shape_and_size(detail.usual)
        if self.reference is None or np.abs(size - self.reference.size).min() > _JUMP:
            self.reference = Average(shape, size, round(_SEED_S / TICK_S))
        if any(now > most for now, most in zip(detail.loudness, windows.loudest, strict=True)):
            return
        oldest_s = time_s - (windows.during_s[1] - windows.before_s[0])
        kept = (each for each in self.recent if each[0] >= oldest_s)
        self.recent = (*kept, (time_s, detail.values))
        if not windows.before_s[1] < time_s - self.beat_s <= windows.during_s[1]:
            self.reference.add(detail.values, windows.memory_s / TICK_S)

    def features(self, windows: EegWindows) -> Array | None:
        """Return the features of the latest beat, which has just ended, or None if it is spoilt."""
        during, before = self._within(windows.during_s), self._within(windows.before_s)
        least = _LEAST_SEEN * (windows.during_s[1] - windows.during_s[0]) / TICK_S
        if self.reference is None or len(during) < least:
            return None
        white = whiteners_of(self.reference.value)
        found = tangent_vectors(white @ np.mean(during, axis=0) @ white)
        if before:
            found -= windows.from_before * tangent_vectors(white @ np.mean(before, axis=0) @ white)
        return found

    def _within(self, window: Window) -> list[Array]:
        return [each for at_s, each in self.recent if window[0] < at_s - self.beat_s <= window[1]]
