"""Out-of-fold scores as the arbiter would see them: paired by stamp, and labelled."""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from actors.arbiter.merge import LOST_S, NIRS_LAG_S
from actors.decoding import fusion
from device.judging.scoring import grace_s
from device.training import folds
from device.training.series import FeatureSeries
from device.training.training_set import Run, TrainingSet
from protocols.arrays import Array
from protocols.model.gate import Fusion

PerRun = Sequence[FeatureSeries] | None  # one for each run, or None for a modality that is not used


class RunScores(NamedTuple):
    """One run's scores at each decision, as `[step, score]`. An unused modality has no columns."""

    run: Run
    times_s: Array
    eeg: Array
    nirs: Array

    def levels(self, rule: Fusion) -> Array:
        return fusion.all_levels(rule, self.eeg, self.nirs)


def pair_up(run: Run, eeg: FeatureSeries | None, nirs: FeatureSeries | None) -> RunScores:
    if eeg is None or nirs is None:
        times_s, scores = eeg or nirs or FeatureSeries(np.empty(0), np.empty((0, 0)))
        return RunScores(
            run, times_s, *((scores, scores[:, :0]) if eeg else (scores[:, :0], scores))
        )
    at = np.searchsorted(nirs.times_s, eeg.times_s - NIRS_LAG_S, "right") - 1
    both = eeg.times_s - NIRS_LAG_S - np.append(nirs.times_s, -np.inf)[at] < LOST_S
    return RunScores(run, eeg.times_s[both], eeg.values[both], nirs.values[at[both]])


class PairedScores:
    """The paired scores of all runs, for one choice of sensors."""

    def __init__(self, training_set: TrainingSet, eeg: PerRun, nirs: PerRun) -> None:
        self.training_set = training_set
        self.has_eeg, self.has_nirs = eeg is not None, nirs is not None
        self.grace_s = grace_s(self.has_eeg, self.has_nirs)
        paired = (
            pair_up(run, eeg[at] if eeg else None, nirs[at] if nirs else None)
            for at, run in enumerate(training_set.runs)
        )
        self.runs = [scored for scored in paired if len(scored.times_s)]
        self.phases = self.labels(self.lag_s, self.grace_s) if self.runs else np.empty(0)
        if not (self.phases == folds.IDLE).any() or not (self.phases >= 0).any():
            raise folds.TooLittleSignal
        self.eeg = np.concatenate([scored.eeg for scored in self.runs])
        self.nirs = np.concatenate([scored.nirs for scored in self.runs])

    @property
    def lag_s(self) -> tuple[float, float]:
        """How far the levels lag a cue's onset and end, if they use up half the grace time."""
        return self.grace_s / 2 + 0.7, self.grace_s / 2

    def labels(self, late_s: tuple[float, float], tail_s: float) -> Array:
        commands = self.training_set.commands
        return np.concatenate(
            [folds.label(s.run, s.times_s, commands, late_s, tail_s) for s in self.runs]
        )

    @property
    def step_s(self) -> float:
        """The usual time between decisions. For NIRS a mean, as several may share one stamp."""
        steps_s = np.concatenate([np.diff(scored.times_s) for scored in self.runs])
        return float(np.median(steps_s) if self.has_eeg else steps_s[steps_s < LOST_S + 1].mean())

    def without_nirs(self) -> Self:
        """The same decisions, with the same grace time, from their EEG scores alone."""
        less = copy.copy(self)
        less.has_nirs, less.nirs = False, self.nirs[:, :0]
        less.runs = [scored._replace(nirs=scored.nirs[:, :0]) for scored in self.runs]
        return less

    def levels(self, rule: Fusion) -> Array:
        return np.concatenate([scored.levels(rule) for scored in self.runs])

    def sums(
        self, eeg_kernel: Array, nirs_kernel: Array, runs: Sequence[RunScores] = ()
    ) -> tuple[Array, Array]:
        """What a rule would be given at each decision, of these `runs` or by default its own."""
        eeg = [fusion.all_sums(eeg_kernel, scored.eeg) for scored in runs or self.runs]
        nirs = [fusion.all_sums(nirs_kernel, scored.nirs) for scored in runs or self.runs]
        return np.concatenate(eeg), np.concatenate(nirs)
