"""What a method has to say. The trainer does the rest."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from device.scoring import grace_s
from device.training import binary, eeg, folds, long_rest, nirs, threshold
from device.training.lesson import Lesson
from device.training.merging import Merged, Scored
from device.training.track import Track
from protocols.arrays import Array
from protocols.model.deliberate import Rhythm, Window
from protocols.model.eeg import EegFeatures, Recentred
from protocols.model.gate import Fusion, Gate, Split
from protocols.model.heads import Head
from protocols.model.nirs import NirsFeatures

UNUSED = np.empty(0)  # the kernel of a modality that takes no part

_LET_GO = 0.35
_LET_GO_SLOW = 0.5  # for flicker and for NIRS, whose windows are longer

_ATTEMPT_S = (2.0, 6.0)  # on a beat: as long as in calibration, within these
_BASELINE_S = (-2.5, 0.7)  # nobody reacts so soon that it shows in a window which ends by then
_BLOOD_SETTLES_S = 12.0  # after an attempt, until its undershoot no longer weakens the next

Scores = tuple[Array, Array]  # of the EEG and of NIRS, each as `[beat, score]`


class Method(ABC):
    """Its designs use no labels. All that does is fitted inside the folds.

    A head's first scores are one for each command (for NIRS: one for any), higher when it is meant.
    """

    # A step shows a command from so long after its cue's onset to so long after its end.
    eeg_late_s: tuple[float, float]
    nirs_late_s: tuple[float, float]
    eeg_stride = 2  # one step in so many is trained on
    step_s = eeg.STEP_S
    long_tailed = False  # whether its EEG scores at rest stray much further than Gaussian ones
    eeg_features: EegFeatures
    nirs_features: NirsFeatures

    def __init__(self, lesson: Lesson) -> None:
        self.lesson = lesson

    @cached_property
    def eeg_front(self) -> eeg.Front:
        return eeg.design(self.lesson, eeg.BROADBAND_HZ, self.step_s)

    @cached_property
    @abstractmethod
    def nirs_front(self) -> nirs.Front: ...

    @abstractmethod
    def fit_eeg(self, examples: folds.Examples) -> Head: ...

    def usual_swing(self, scores: Sequence[Track]) -> float | None:
        """For a method whose EEG scores are turned down on a restless day."""
        return None

    @abstractmethod
    def fit_nirs(self, examples: folds.Examples) -> Head: ...

    @abstractmethod
    def fusion(self, merged: Merged) -> Fusion:
        """For the sensors that `merged` has: EEG, NIRS or both."""

    def lead(self, fusion: Fusion) -> float:
        return 0.0

    def long_rest(self, merged: Merged) -> list[Scored]:
        return long_rest.stand_in(merged, merged.has_eeg and self.is_recentred)

    @property
    def is_recentred(self) -> bool:
        return self.lesson.has_eeg and isinstance(self.eeg_features, Recentred)

    def gates(self, merged: Merged, budgets: Sequence[float]) -> list[threshold.Calibrated]:
        """The one gate between idle and active that all methods share, for each budget."""
        fusion, flicker = self.fusion(merged), bool(merged.lesson.frequencies_hz)
        rest, share = (
            self.long_rest(merged),
            _LET_GO if merged.has_eeg and not flicker else _LET_GO_SLOW,
        )
        let_go = _let_go(merged, share, merged.has_eeg and self.is_recentred)
        gate = Gate(fusion, 0.0, 0.0, let_go, self.lead(fusion), direct=flicker)
        crossings = threshold.Crossings.of(rest, fusion, merged.step_s, apart=flicker)
        if self.long_tailed and merged.has_eeg:
            crossings = crossings._replace(tail=threshold.LONG_TAIL)
        return threshold.calibrate(merged, gate, crossings, budgets)

    @cached_property
    def rhythm(self) -> Rhythm:
        """The beat of a movement. Its windows are those of the method's own trials."""
        lesson, eeg_s, baseline_s, nirs_s = self.lesson, None, None, None
        attempt_s, relax_s = round(float(np.clip(lesson.cue_s, *_ATTEMPT_S)), 1), 0.0

        def window(late_s: tuple[float, float], latest_s: float) -> Window:
            end_s = float(np.clip(lesson.cue_s + late_s[1], 1.5, latest_s))
            return min(late_s[0], end_s - 1), end_s

        if lesson.has_eeg:
            history_s = self.eeg_features.history_s
            trials = (pair for run in lesson.runs for pair in pairwise(run.trials))
            pauses_s = [then.time_s - cue.time_s - cue.duration_s for cue, then in trials]
            # The baseline must hold nothing of the attempt before, in calibration or in use.
            clear_s = float(np.quantile(pauses_s or [60.0], 0.25)) - history_s
            baseline_s = round(max(_BASELINE_S[0], min(-clear_s, -0.3)), 1), _BASELINE_S[1]
            eeg_s, relax_s = (
                window(self.eeg_late_s, attempt_s + 0.1),
                history_s + 0.5 - baseline_s[0],
            )
        if lesson.has_nirs:
            nirs_s, relax_s = window(self.nirs_late_s, attempt_s + 6), _BLOOD_SETTLES_S
        return Rhythm(
            math.ceil(2 * (attempt_s + relax_s) - 0.3) / 2, attempt_s, eeg_s, baseline_s, nirs_s
        )

    def beat_fusion(self, merged: Merged, attempts: Scores, rests: Scores) -> Fusion:
        """How one beat's scores become levels. By default, just as those of a quick press do."""
        quick = self.fusion(merged)
        weights = (
            np.array([k.sum()]) if k.size else UNUSED for k in (quick.eeg_kernel, quick.nirs_kernel)
        )
        return Fusion(next(weights), next(weights), quick.rule)

    def even(self, seconds: float, merged: Merged) -> Array:
        """The kernel of a moving mean. Without EEG, NIRS sets the pace of the decisions."""
        steps = max(1, round(seconds / self._pace_s(merged)))
        return np.full(steps, 1 / steps)

    def leaky(self, seconds: float, merged: Merged) -> Array:
        weights = np.exp(-np.arange(0, 3 * seconds, self._pace_s(merged))[::-1] / seconds)
        return np.asarray(weights / weights.sum())

    def _pace_s(self, merged: Merged) -> float:
        return self.step_s if merged.has_eeg else 1 / nirs.RATE_HZ


def nirs_alone(kernel: Array, merged: Merged, column: int) -> Fusion:
    """One level, for any command, from one of several NIRS scores."""
    score = binary.picking(merged.nirs.shape[1], column)
    return Fusion(UNUSED, kernel, Split(whether=score, which=score))


def _let_go(merged: Merged, share: float, recentred: bool) -> float:
    """This `share` of the way from the lead modality's idle score to that of a held command."""
    scores, late_s = (merged.eeg, (2.0, 0.0)) if merged.has_eeg else (merged.nirs, (4.0, 2.0))
    labels = merged.labels(late_s, grace_s(merged.has_eeg, not merged.has_eeg))
    if not (labels >= 0).any():
        labels = merged.phases
    idle = scores[labels == folds.IDLE, : len(merged.lesson.commands)].mean()
    rise = scores[labels >= 0, labels[labels >= 0]].mean() - idle
    return float((0.0 if recentred else idle) + share * rise)
