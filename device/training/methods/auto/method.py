"""The default method: Riemannian features or SSVEP locking, and a matched filter for NIRS."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from actors.eeg import restlessness
from device.training import eeg, folds, nirs
from device.training.methods.auto import matched, movement, ssvep
from device.training.methods.auto.tuning import AutoTuning
from device.training.methods.method import UNUSED, Method, Scores
from device.training.pairing import PairedScores
from device.training.series import FeatureSeries
from device.training.training_set import TrainingSet
from protocols.arrays import Array
from protocols.model.eeg import Flicker, Recentred
from protocols.model.gate import Fusion, Trough
from protocols.model.nirs import Slopes
from protocols.paradigms import PARADIGMS


class Auto(Method):
    """The default method, which serves every paradigm with EEG, NIRS or both."""

    paradigms = tuple(PARADIGMS)
    tuning: AutoTuning = AutoTuning()

    def __init__(self, training_set: TrainingSet) -> None:
        super().__init__(training_set)
        tuning, targets_hz = self.tuning, training_set.frequencies_hz
        self._harmonics_hz = tuple(hz * times for hz in targets_hz for times in (1, 2))
        self.eeg_late_s = tuning.flicker_late_s if self._harmonics_hz else tuning.movement_late_s
        self.nirs_late_s = tuning.nirs_late_s
        self.reads_details = training_set.options.kind.act == "beats"
        if self._harmonics_hz:
            self.eeg_features = ssvep.settings_for(targets_hz, self._harmonics_hz, tuning)
        elif training_set.has_eeg:
            self.eeg_features = Recentred(tuning.covariance_s, tuning.centre_s)
        if training_set.has_nirs:
            self.nirs_features = Slopes(tuning.lags_s, self.nirs_front.usual_change)

    @cached_property
    def eeg_front(self) -> eeg.Front:
        narrow_hz = ssvep.bands_around(self._harmonics_hz, self.tuning)
        return eeg.design(self.training_set, narrow_hz or self.tuning.rhythms_hz)

    @cached_property
    def nirs_front(self) -> nirs.Front:
        return nirs.design(self.training_set, nirs.low_pass(2, self.tuning.nirs_low_pass_hz))

    def fit_eeg(self, examples: folds.Examples) -> folds.Classifier:
        channels = self.eeg_front.filters.channels
        if isinstance(self.eeg_features, Flicker):
            return ssvep.fit(*examples.known, self.eeg_features, len(channels), self.tuning)
        return movement.fit(examples, len(self.training_set.commands), channels, self.tuning)

    def usual_swing(self, scores: Sequence[FeatureSeries]) -> float | None:
        if self._harmonics_hz:
            return None
        means = [each.values.mean(axis=1) for each in scores if len(each.values)]
        return float(np.concatenate([*map(restlessness.swings, means)]).mean()) + 1e-9

    def fit_nirs(self, examples: folds.Examples) -> folds.Classifier:
        trials = sum(len(run.trials) for run in self.training_set.runs)
        return matched.fit(examples, trials, self.tuning)

    def fusion(self, paired: PairedScores) -> Fusion:
        tuning = self.tuning
        if not paired.has_eeg:
            return Fusion(UNUSED, self.leaky(tuning.nirs_leak_s, paired))
        if self._harmonics_hz:
            quick, trough = self.leaky(tuning.flicker_leak_s, paired), None
        else:
            mean_s = tuning.attempt_mean_with_nirs_s if paired.has_nirs else tuning.attempt_mean_s
            quick = self.even(mean_s, paired)
            steps = round(tuning.trough_s / self.step_s), round(1 / self.step_s)
            trough = Trough(*steps, tuning.usual_low, tuning.deepest_low)
        if not paired.has_nirs:
            return Fusion(quick, UNUSED, trough=trough)
        slow = self.leaky(tuning.nirs_leak_with_eeg_s, paired)
        labels = paired.labels(tuning.risen_s, paired.grace_s)
        risen = (labels if (labels >= 0).any() else paired.phases) >= 0
        eeg_sums, nirs_sums = paired.sums(quick, slow)
        rests = self.long_rest(paired).sums(quick, slow)
        fast, blood = _weights((eeg_sums[risen], nirs_sums[risen]), rests)
        return Fusion(quick * fast, slow * blood, trough=trough)

    def beat_fusion(self, paired: PairedScores, attempts: Scores, rests: Scores) -> Fusion:
        if not paired.has_eeg or not paired.has_nirs:
            return super().beat_fusion(paired, attempts, rests)
        fast, blood = _weights(attempts, rests)
        return Fusion(np.array([fast]), np.array([blood]))

    def lead(self, fusion: Fusion) -> float:
        lead = self.tuning.lead_with_nirs if fusion.nirs_kernel.size else self.tuning.lead
        return 0.0 if self._harmonics_hz else lead * float(fusion.eeg_kernel.sum())


def _weights(attempts: Scores, rests: Scores) -> tuple[float, float]:
    """Return the weights of EEG and NIRS in a sum of log-odds.

    A useless sensor gets almost no weight.
    """

    def worth(meant: Array, idle: Array) -> float:
        if not meant.size or not idle.size:
            return 1e-6
        effect = meant.max(axis=1).mean() - idle.max(axis=1).mean()
        return float(max(effect, 1e-6) / (idle.max(axis=1).var() + 1e-12))

    fast, blood = map(worth, attempts, rests)
    return fast / (fast + blood), blood / (fast + blood)
