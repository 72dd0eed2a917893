"""The default method. Its settings are the same for every person."""

from functools import cached_property

import numpy as np

from actors.eeg.conditioning import reference_matrix
from device.training import eeg, floors, folds, locking, movement, nirs, response
from device.training.lesson import Lesson
from device.training.merging import Merged
from device.training.methods.method import UNUSED, Method
from protocols.arrays import Array
from protocols.model.eeg import Flicker, Rhythms
from protocols.model.gate import Fusion
from protocols.model.heads import Head
from protocols.model.nirs import Slopes

_RHYTHMS_HZ = [(8.0, 15.0), (15.0, 28.0)]
_LAGS_S = (1.0, 2.0, 4.0, 6.0, 8.0)
_LEAD, _LEAD_WITH_NIRS = 0.7, 1.0  # in standard deviations of the idle EEG score
# Motor EEG changes from run to run more than a calibration shows, so it gets less than its due.
_MOTOR_TRUST = 0.5


class Auto(Method):
    nirs_late_s = (3.0, 3.0)

    def __init__(self, lesson: Lesson) -> None:
        super().__init__(lesson)
        self._harmonics_hz = tuple(hz * times for hz in lesson.frequencies_hz for times in (1, 2))
        self.eeg_late_s = (2.0 if self._harmonics_hz else 1.0, 0.5)
        if self._harmonics_hz:
            self.eeg_features = Flicker(lesson.frequencies_hz, self._harmonics_hz, (1.0, 2.0))
        elif lesson.has_eeg:
            self.eeg_features = Rhythms(1.0, _whiteners(self.eeg_front))
        if lesson.has_nirs:
            self.nirs_features = Slopes(_LAGS_S, self.nirs_front.usual_change)

    @cached_property
    def eeg_front(self) -> eeg.Front:
        narrow_hz = [(max(hz - 4, 0.6 * hz), hz + 4) for hz in self._harmonics_hz]
        return eeg.design(self.lesson, narrow_hz or _RHYTHMS_HZ)

    @cached_property
    def nirs_front(self) -> nirs.Front:
        return nirs.design(self.lesson, nirs.low_pass(2, 0.5))

    def fit_eeg(self, features: Array, labels: Array) -> Head:
        channels = self.eeg_front.filters.channels
        if isinstance(self.eeg_features, Flicker):
            return locking.fit(features, labels, self.eeg_features, len(channels))
        return movement.fit(features, labels, len(self.lesson.commands), channels)

    def fit_nirs(self, examples: folds.Examples) -> Head:
        trials = sum(len(run.trials) for run in self.lesson.runs)
        return response.fit(examples, len(_LAGS_S), trials)

    def fusion(self, merged: Merged) -> Fusion:
        if not merged.has_eeg:
            return Fusion(UNUSED, self.leaky(1.2, merged))
        if self._harmonics_hz:
            quick = self.leaky(1.5, merged)
        elif merged.has_nirs:  # long enough to still hold the attempt when its blood arrives
            quick = self.even(4.0, merged)
        else:
            quick = self.leaky(0.7 if len(self.lesson.commands) == 1 else 1.0, merged)
        if not merged.has_nirs:
            return Fusion(quick, UNUSED)
        slow = self.leaky(0.5, merged)
        fast, blood = (_worth(sums.max(axis=1), merged) for sums in merged.sums(quick, slow))
        fast *= 1 if self._harmonics_hz else _MOTOR_TRUST
        return Fusion(quick * fast / (fast + blood), slow * blood / (fast + blood))

    def floor(self, merged: Merged, fusion: Fusion) -> floors.Floor:
        if merged.has_nirs:
            return floors.by_crossings(merged, fusion)
        return (floors.by_spread if self._harmonics_hz else floors.in_own_units)(merged, fusion)

    def lead(self, fusion: Fusion) -> float:
        lead = _LEAD_WITH_NIRS if fusion.nirs_kernel.size else _LEAD
        return 0.0 if self._harmonics_hz else lead * float(fusion.eeg_kernel.sum())


def _worth(level: Array, merged: Merged) -> float:
    """Its weight in a sum of log-odds, so that a useless modality gets next to none."""
    labels = merged.labels(floors.RISEN_S, merged.grace_s)
    labels = labels if (labels >= 0).any() else merged.phases
    effect = level[labels >= 0].mean() - level[labels == folds.IDLE].mean()
    return float(max(effect, 1e-6) / (merged.without_response(level).var() + 1e-12))


def _whiteners(front: eeg.Front) -> Array:
    """Symmetric, so that channels keep their places. A direction with no power gets no weight."""
    reference = reference_matrix(front.reference, len(front.filters.channels))
    powers, axes = np.linalg.eigh(reference.T @ front.norms.covariances @ reference)
    scales = np.where(powers > 1e-9 * powers[:, -1:], np.abs(powers).clip(1e-300) ** -0.5, 0)
    return np.asarray((axes * scales[:, None]) @ axes.swapaxes(1, 2))
