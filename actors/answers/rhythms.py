"""The EEG's part in an answer: the rhythms during a beat, against those just before the beats.

No time in which the wearer may be attempting goes into the reference. So the features of a "yes"
are the same whether it is the only one in ten minutes, or one of twenty in a row.
"""

import math

import numpy as np
from msgspec import Struct

from actors.decoding.covariances import moved, tangent_vectors, whiteners_of
from protocols.arrays import Array
from protocols.messages import Detail
from protocols.model.answers import TICK_S, EegWindows

_SEED_TICKS = 10  # what the classifier's running mean counts for, as the first reference
_LEAST_SEEN = 0.3  # of a window; with less, artefacts have spoilt the beat
_JUMP = 0.9  # in natural logarithms of power, in every band: a gain has changed, or the cap moved


class Rhythms(Struct):
    """The reference, and the covariances of the last few seconds."""

    reference: Array | None = None  # [band, channel, channel]: a running Riemannian mean
    ticks: int = 0  # that it counts for
    usual: Array | None = None  # the latest `Detail.usual`
    recent: tuple[tuple[float, Array], ...] = ()
    ended_s: float = -math.inf  # the window of the last beat that was weighed

    def follow(self, windows: EegWindows, time_s: float, detail: Detail) -> None:
        """Take one second of EEG that ends at `time_s`, unless it has a blink or muscle."""
        self.usual = detail.usual
        if all(now <= most for now, most in zip(detail.loudness, windows.loudest, strict=True)):
            oldest_s = time_s - (windows.during_s[1] - windows.reference_s)
            kept = (each for each in self.recent if each[0] >= oldest_s)
            self.recent = (*kept, (time_s, detail.values))

    def weigh(self, windows: EegWindows, beat_s: float) -> Array | None:
        """Return `[second, feature]` for a beat that has just ended, or None if it is spoilt."""
        free_s, self.ended_s = self.ended_s - beat_s, beat_s + windows.during_s[1]

        def between(begin_s: float, end_s: float) -> list[Array]:
            return [each for time_s, each in self.recent if begin_s < time_s - beat_s <= end_s]

        during, (early_s, late_s) = between(*windows.during_s), windows.before_s
        reference = self._learn(between(max(windows.reference_s, free_s), late_s), windows)
        least = _LEAST_SEEN * (windows.during_s[1] - windows.during_s[0]) / TICK_S
        if reference is None or len(during) < least:
            return None
        before, white = between(max(early_s, free_s), late_s), whiteners_of(reference)
        rows = np.array([tangent_vectors(white @ each @ white) for each in (*during, *before)])
        earlier = rows[len(during) :].sum(axis=0) / max(len(before), 1)
        return np.asarray(rows[: len(during)] - windows.from_before * earlier)

    def _learn(self, covariances: list[Array], windows: EegWindows) -> Array | None:
        """Move the reference towards the seconds before a beat, and return it."""
        if self.usual is None:
            return None
        if self.reference is None or _have_jumped(self.reference, self.usual):
            self.reference, self.ticks = self.usual, _SEED_TICKS
        if covariances:
            most = max(round(windows.memory_s / TICK_S), len(covariances))
            self.ticks = min(self.ticks + len(covariances), most)
            self.reference = moved(self.reference, covariances, len(covariances) / self.ticks)
        return self.reference


def _have_jumped(old: Array, new: Array) -> bool:
    before, now = (np.log(each.trace(axis1=1, axis2=2) + 1e-30) for each in (old, new))
    return bool(np.abs(now - before).min() > _JUMP)
