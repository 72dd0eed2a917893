"""Out-of-fold scores as the arbiter would see them: paired by time stamp, and labelled."""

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
        times_s, scores, _ = eeg or nirs or FeatureSeries(np.empty(0), np.empty((0, 0)))
        unused = scores[:, :0]
        return RunScores(run, times_s, scores if eeg else unused, unused if eeg else scores)
    at = np.searchsorted(nirs.times_s, eeg.times_s - NIRS_LAG_S, "right") - 1
    both = eeg.times_s - NIRS_LAG_S - np.append(nirs.times_s, -np.inf)[at] < LOST_S
    return RunScores(run, eeg.times_s[both], eeg.values[both], nirs.values[at[both]])


def pair_all(runs: Sequence[Run], eeg: PerRun, nirs: PerRun) -> list[RunScores]:
    unused = [None] * len(runs)
    return [*map(pair_up, runs, eeg or unused, nirs or unused)]


class PairedScores:
    """The paired scores of all runs, for one choice of sensors."""

    def __init__(self, training_set: TrainingSet, eeg: PerRun, nirs: PerRun) -> None:
        self.training_set, self.commands = training_set, training_set.commands
        self.has_eeg, self.has_nirs = eeg is not None, nirs is not None
        self.grace_s = grace_s(self.has_eeg, self.has_nirs)
        self.runs = [each for each in pair_all(training_set.runs, eeg, nirs) if len(each.times_s)]
        self.sheets = [scored.run.sheet(self.grace_s) for scored in self.runs]
        # The levels lag a cue's onset and end by this much, if they use up half the grace time.
        lag_s = self.grace_s / 2 + 0.7, self.grace_s / 2
        self.phases = self.labels(lag_s, self.grace_s) if self.runs else np.empty(0)
        if not (self.phases == folds.IDLE).any() or not (self.phases >= 0).any():
            raise folds.TooLittleSignal
        self.eeg = np.concatenate([scored.eeg for scored in self.runs])
        self.nirs = np.concatenate([scored.nirs for scored in self.runs])

    def labels(self, late_s: tuple[float, float], tail_s: float) -> Array:
        found = [folds.label(s.run, s.times_s, self.commands, late_s, tail_s) for s in self.runs]
        return np.concatenate(found)

    @property
    def step_s(self) -> float:
        """The usual time between decisions.

        For NIRS it is a mean, because several decisions may share one stamp.
        """
        steps_s = np.concatenate([np.diff(scored.times_s) for scored in self.runs])
        return float(np.median(steps_s) if self.has_eeg else steps_s[steps_s < LOST_S + 1].mean())

    def with_scores(self, eeg: Array, nirs: Array) -> Self:
        """Return the same decisions, with the same grace time, from other scores."""
        other, times_s = copy.copy(self), [scored.times_s for scored in self.runs]
        other.eeg, other.nirs, other.has_nirs = eeg, nirs, nirs.size > 0
        parts = zip(self.runs, folds.by_run(eeg, times_s), folds.by_run(nirs, times_s), strict=True)
        other.runs = [scored._replace(eeg=quick, nirs=slow) for scored, quick, slow in parts]
        return other

    def levels(self, rule: Fusion) -> Array:
        return np.concatenate([scored.levels(rule) for scored in self.runs])

    def sums(self, eeg_kernel: Array, nirs_kernel: Array) -> tuple[Array, Array]:
        """Return the EEG's and the NIRS's sums that a rule would be given at each decision."""
        eeg = [fusion.all_sums(eeg_kernel, scored.eeg) for scored in self.runs]
        nirs = [fusion.all_sums(nirs_kernel, scored.nirs) for scored in self.runs]
        return np.concatenate(eeg), np.concatenate(nirs)
