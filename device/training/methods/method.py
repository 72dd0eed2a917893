"""What a method has to say. The trainer does the rest."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from device.scoring import grace_s
from device.training import binary, eeg, floors, folds, nirs, threshold
from device.training.lesson import Lesson
from device.training.merging import Merged
from protocols.arrays import Array
from protocols.model.eeg import EegFeatures
from protocols.model.gate import Fusion, Gate, Split
from protocols.model.heads import Head
from protocols.model.nirs import NirsFeatures

UNUSED = np.empty(0)  # the kernel of a modality that takes no part

_LET_GO = 0.35
_LET_GO_SLOW = 0.5  # for flicker and for NIRS, whose windows are longer


class Method(ABC):
    """Its designs use no labels. All that does is fitted inside the folds.

    A head's first scores are one for each command (for NIRS: one for any), higher when it is meant.
    """

    # A step shows a command from so long after its cue's onset to so long after its end.
    eeg_late_s: tuple[float, float]
    nirs_late_s: tuple[float, float]
    eeg_stride = 2  # one step in so many is trained on
    step_s = eeg.STEP_S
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
    def fit_eeg(self, features: Array, labels: Array) -> Head:
        """`labels` are positions in the list of commands, or `folds.IDLE`."""

    @abstractmethod
    def fit_nirs(self, examples: folds.Examples) -> Head: ...

    @abstractmethod
    def fusion(self, merged: Merged) -> Fusion:
        """For the sensors that `merged` has: EEG, NIRS or both."""

    def lead(self, fusion: Fusion) -> float:
        return 0.0

    def floor(self, merged: Merged, fusion: Fusion) -> floors.Floor:
        return floors.by_spread(merged, fusion)

    def gates(self, merged: Merged, budgets: Sequence[float]) -> list[threshold.Calibrated]:
        """The one gate between idle and active that all methods share, for each budget."""
        fusion, flicker = self.fusion(merged), bool(merged.lesson.frequencies_hz)
        let_go = _let_go(merged, _LET_GO if merged.has_eeg and not flicker else _LET_GO_SLOW)
        gate = Gate(fusion, 0.0, 0.0, let_go, self.lead(fusion), direct=flicker)
        rehearsal, floor = threshold.Rehearsal(merged, gate), self.floor(merged, fusion)
        return [threshold.calibrate(rehearsal, gate, floor, budget) for budget in budgets]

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


def _let_go(merged: Merged, share: float) -> float:
    """This `share` of the way from the lead modality's idle score to that of a held command."""
    scores, late_s = (merged.eeg, (2.0, 0.0)) if merged.has_eeg else (merged.nirs, (4.0, 2.0))
    labels = merged.labels(late_s, grace_s(merged.has_eeg, not merged.has_eeg))
    if not (labels >= 0).any():
        labels = merged.phases
    idle = scores[labels == folds.IDLE, : len(merged.lesson.commands)].mean()
    return float(idle + share * (scores[labels >= 0, labels[labels >= 0]].mean() - idle))
