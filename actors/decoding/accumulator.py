"""Evidence for a deliberate act, added up over beats or over a look (Page's CUSUM).

Training runs these same functions over out-of-fold scores, to say how long an act will take.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from actors.decoding import fusion
from protocols.arrays import Array
from protocols.model.deliberate import BeatTiming, Cusum, Window
from protocols.model.gate import Fusion

LEAD = 0.5  # a command's sum must lead every other by this share of the threshold
_LEAST_SEEN = 0.4  # of a window; with less, an artefact has spoilt the beat
_BETWEEN_LOOKS_S = 3.0
_STILL_STRONG = 2.0  # times the drift


class Accumulator(Struct):
    """Each command's evidence, as a share of what it takes to fire."""

    sums: tuple[float, ...] = ()
    spent: int | None = None  # the target that fired, until it is no longer looked at
    fired_s: float = -math.inf

    @property
    def evidence(self) -> float:
        return max(self.sums, default=0.0)

    def add_beat(self, levels: Sequence[float] | None, cusum: Cusum) -> int | None:
        """Add a beat, and return the command that fires, if any. A spoilt beat counts as rest."""
        if levels is None:
            return self._add([0.0] * len(self.sums), cusum, 1.0) if self.sums else None
        return self._add(deviations(levels, cusum), cusum, 1.0)

    def add_look(
        self, time_s: float, levels: Sequence[float], cusum: Cusum, step_s: float
    ) -> int | None:
        """Add one step of a look, like `add_beat`. However long a look lasts, it fires once."""
        found = deviations(levels, cusum)
        if self.spent is not None:
            looking, found[self.spent] = found[self.spent] > cusum.drift / 2, 0.0
            if not looking and time_s > self.fired_s + _BETWEEN_LOOKS_S:
                self.spent = None
        # Scores linger after the eyes have moved on, so only a target that is still strong fires.
        if (fired := self._add(found, cusum, step_s, _STILL_STRONG * cusum.drift)) is not None:
            self.spent, self.fired_s = fired, time_s
        return fired

    def _add(
        self, found: Sequence[float], cusum: Cusum, weight: float, least: float = 0.0
    ) -> int | None:
        # The cap takes the same off every command, so that it hides no difference between them.
        cost = cusum.drift + max(0.0, max(found) - cusum.cap)
        before = self.sums or (0.0,) * len(found)
        gains = (weight * (each - cost) / cusum.threshold for each in found)
        sums = [max(0.0, old + gain) for old, gain in zip(before, gains, strict=True)]
        highest, second = sorted([*sums, 0.0], reverse=True)[:2]
        if highest >= 1 and highest - second >= LEAD and found[sums.index(highest)] >= least:
            self.sums = ()
            return sums.index(highest)
        # While it is unclear which command is meant, no sum may grow past the threshold.
        self.sums = tuple(max(0.0, each - max(0.0, highest - 1)) for each in sums)
        return None


def deviations(levels: Sequence[float], cusum: Cusum) -> list[float]:
    return [(level - cusum.zero) / cusum.spread for level in levels]


def beat_scores(
    rhythm: BeatTiming, beat_s: float, eeg: Array, nirs: Array, step_s: float
) -> tuple[Array | None, Array | None]:
    """Return one beat's EEG scores and NIRS scores, each None if too little of it was seen.

    `eeg` and `nirs` are `[step, (time, score...)]`. The EEG counts by how far it rises from just
    before the beat, so no lasting change, of the cap or of the person's mood, is evidence.
    """

    def mean(steps: Array, window: Window | None) -> Array | None:
        if window is None or not len(steps):
            return None
        first, last = np.searchsorted(steps[:, 0], np.add(window, beat_s))
        enough = last - first >= _LEAST_SEEN * (window[1] - window[0]) / step_s
        return steps[first:last, 1:].mean(axis=0) if enough else None

    during, before = mean(eeg, rhythm.eeg_s), mean(eeg, rhythm.baseline_s)
    return None if during is None or before is None else during - before, mean(nirs, rhythm.nirs_s)


def levels_of(rule: Fusion, eeg: Array | None, nirs: Array | None) -> list[float] | None:
    """Return each command's level from one set of scores, or None if a needed one is missing."""
    if (rule.eeg_kernel.size and eeg is None) or (rule.nirs_kernel.size and nirs is None):
        return None
    rows = (fusion.NO_SCORES if scores is None else scores[None] for scores in (eeg, nirs))
    return fusion.latest_levels(rule, *rows)
