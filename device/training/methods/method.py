"""The base class of the decoding methods. The trainer does all that they have in common."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple, Self

import numpy as np

from device.judging.scoring import grace_s
from device.training import binary, eeg, folds, long_rest, nirs, threshold
from device.training.pairing import PairedScores
from device.training.series import FeatureSeries
from device.training.training_set import TrainingSet
from device.training.tuning import Tuning
from protocols.arrays import Array
from protocols.messages import Modality
from protocols.model.deliberate import BLOOD_SETTLES_S, BeatTiming, Window
from protocols.model.eeg import EegFeatures, Recentred
from protocols.model.gate import Fusion, Gate, Split
from protocols.model.nirs import NirsFeatures
from protocols.paradigms import ParadigmName

UNUSED = np.empty(0)  # the kernel of a modality that takes no part


Scores = tuple[Array, Array]  # of the EEG and of NIRS, each as `[beat, score]`


class Choice(NamedTuple):
    """An option of one method. `train` and `study` get a flag of this name."""

    name: str
    values: tuple[str, ...]  # the default first
    help: str


class Method(ABC):
    """One way of decoding, for one training set: its front ends, features, heads and fusion.

    The front ends use no labels. Everything that uses labels is fitted inside the folds. A head's
    first scores are one for each command (for NIRS: one for any), higher when it is meant.
    """

    paradigms: ClassVar[tuple[ParadigmName, ...]]  # that it serves
    choices: ClassVar[tuple[Choice, ...]] = ()
    cued_study: ClassVar[str | None] = None  # the module with its paper's own analysis, if any
    tuning = Tuning()

    # A step shows a command from the first value after its cue's onset to the second after its end.
    eeg_late_s: tuple[float, float]
    nirs_late_s: tuple[float, float]
    eeg_stride = 2  # one step in so many is trained on
    # Whether it learns a decoder of answers, and the blood's response to beats that overlap.
    # Otherwise the board borrows the deliberate act's detector, and each beat waits for its blood.
    reads_details = False
    step_s = eeg.STEP_S
    eeg_features: EegFeatures
    nirs_features: NirsFeatures

    def __init__(self, training_set: TrainingSet) -> None:
        self.training_set = training_set

    def on(self, training_set: TrainingSet) -> Self:
        """Return this method with its front ends, for a part of its trials or of its sensors."""
        other = copy.copy(self)
        other.training_set = training_set
        vars(other).pop("rhythm", None)
        return other

    def window_s(self, is_eeg: bool) -> float:
        """Return how much of a sensor's signal goes into one step's features."""
        return (self.eeg_features if is_eeg else self.nirs_features).history_s

    def chosen(self, choice: Choice) -> str:
        """Return the value that the user gave for one of the method's `choices`, or its default."""
        return self.training_set.options.method_options.get(choice.name, choice.values[0])

    @cached_property
    def eeg_front(self) -> eeg.Front:
        return eeg.design(self.training_set, eeg.BROADBAND_HZ, self.step_s)

    @cached_property
    @abstractmethod
    def nirs_front(self) -> nirs.Front:
        """The NIRS filters and norms, usually from `nirs.design`."""

    @abstractmethod
    def fit_eeg(self, examples: folds.Examples) -> folds.Classifier:
        """Fit a head to `eeg_features`. It is called once for each fold, and once for all."""

    def standardised(
        self, modality: Modality, head: folds.Classifier, scores: list[FeatureSeries], labels: Array
    ) -> tuple[folds.Classifier, list[FeatureSeries]]:
        """Return a head and its out-of-fold scores, on the scale that `fusion` expects."""
        return head, scores

    def usual_swing(self, scores: Sequence[FeatureSeries]) -> float | None:
        """Return the EEG scores' usual swing, or None if large swings are not turned down."""
        return None

    @abstractmethod
    def fit_nirs(self, examples: folds.Examples) -> folds.Classifier:
        """Fit a head to `nirs_features`. It is called once for each fold, and once for all."""

    @abstractmethod
    def fusion(self, paired: PairedScores) -> Fusion:
        """Return how scores become levels, for the sensors that `paired` has: EEG, NIRS or both."""

    def lead(self, fusion: Fusion) -> float:
        """Return how far the best command's level must exceed the next best."""
        return 0.0

    def long_rest(self, paired: PairedScores) -> PairedScores:
        return long_rest.stand_in(paired, self.is_recentred)

    @property
    def learns_answers(self) -> bool:
        return self.reads_details and self.training_set.options.kind.has_one_command

    @property
    def is_recentred(self) -> bool:
        return self.training_set.has_eeg and isinstance(self.eeg_features, Recentred)

    def gates(self, paired: PairedScores, budgets: Sequence[float]) -> list[threshold.Calibrated]:
        """Return the gate between idle and active for each budget. All methods use this gate."""
        fusion, flicker = self.fusion(paired), bool(paired.training_set.frequencies_hz)
        rest, tuning = self.long_rest(paired), self.tuning
        share = tuning.let_go if paired.has_eeg and not flicker else tuning.let_go_slow
        let_go = _let_go(paired, share, paired.has_eeg and self.is_recentred)
        gate = Gate(fusion, 0.0, 0.0, let_go, self.lead(fusion), direct=flicker)
        crossings = threshold.Crossings.of(rest, fusion, flicker, tuning)
        return threshold.calibrate(paired, gate, crossings, budgets, tuning)

    @cached_property
    def rhythm(self) -> BeatTiming:
        """The beat of a movement. Its windows are those of the method's own trials."""
        training_set, eeg_s, baseline_s, nirs_s = self.training_set, None, None, None
        attempt_s = round(float(np.clip(training_set.cue_s, *self.tuning.attempt_s)), 1)
        relax_s = self.tuning.relax_s

        def window(late_s: tuple[float, float], latest_s: float) -> Window:
            end_s = float(np.clip(training_set.cue_s + late_s[1], 1.5, latest_s))
            return min(late_s[0], end_s - 1), end_s

        if training_set.has_eeg:
            history_s = self.eeg_features.history_s
            trials = (pair for run in training_set.runs for pair in pairwise(run.trials))
            pauses_s = [then.time_s - cue.time_s - cue.duration_s for cue, then in trials]
            # The baseline must hold nothing of the attempt before, in calibration or in use.
            clear_s = float(np.quantile(pauses_s or [60.0], 0.25)) - history_s
            earliest_s, latest_s = self.tuning.baseline_s
            baseline_s = round(max(earliest_s, min(-clear_s, -0.3)), 1), latest_s
            eeg_s = window(self.eeg_late_s, attempt_s + 0.1)
            relax_s = history_s + 0.5 - baseline_s[0]
        if training_set.has_nirs:
            nirs_s = window(self.nirs_late_s, attempt_s + 6)
            relax_s = relax_s if self.reads_details else BLOOD_SETTLES_S
        period_s = math.ceil(2 * (attempt_s + relax_s) - 0.3) / 2
        return BeatTiming(period_s, attempt_s, eeg_s, baseline_s, nirs_s)

    def beat_fusion(self, paired: PairedScores, attempts: Scores, rests: Scores) -> Fusion:
        """Return how one beat's scores become levels.

        The default is the same as for a quick press.
        """
        quick = self.fusion(paired)
        kernels = quick.eeg_kernel, quick.nirs_kernel
        fast, blood = (np.array([kernel.sum()]) if kernel.size else UNUSED for kernel in kernels)
        return Fusion(fast, blood, quick.rule)

    def even(self, seconds: float, paired: PairedScores) -> Array:
        """Return the kernel of a moving mean. Without EEG, NIRS sets the pace of the decisions."""
        steps = max(1, round(seconds / self._pace_s(paired)))
        return np.full(steps, 1 / steps)

    def leaky(self, seconds: float, paired: PairedScores) -> Array:
        weights = np.exp(-np.arange(0, 3 * seconds, self._pace_s(paired))[::-1] / seconds)
        return np.asarray(weights / weights.sum())

    def _pace_s(self, paired: PairedScores) -> float:
        return self.step_s if paired.has_eeg else 1 / nirs.RATE_HZ


def nirs_alone(kernel: Array, paired: PairedScores, column: int) -> Fusion:
    """Return a fusion that takes one of several NIRS scores as the level for any command."""
    score = binary.picking(paired.nirs.shape[1], column)
    return Fusion(UNUSED, kernel, Split(whether=score, which=score))


def _let_go(paired: PairedScores, share: float, recentred: bool) -> float:
    """Return the score at which a hold ends.

    It lies this `share` of the way from the lead modality's idle score to the score of a held
    command.
    """
    scores, late_s = (paired.eeg, (2.0, 0.0)) if paired.has_eeg else (paired.nirs, (4.0, 2.0))
    labels = paired.labels(late_s, grace_s(paired.has_eeg, not paired.has_eeg))
    if not (labels >= 0).any():
        labels = paired.phases
    idle = scores[labels == folds.IDLE, : len(paired.commands)].mean()
    rise = scores[labels >= 0, labels[labels >= 0]].mean() - idle
    return float((0.0 if recentred else idle) + share * rise)
