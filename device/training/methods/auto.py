"""The default method. Its settings are the same for every person."""

from functools import cached_property

import numpy as np

from actors.eeg.conditioning import reference_matrix
from device.training import eeg, lda, locking, nirs
from device.training.lesson import Lesson
from device.training.merging import Merged
from device.training.methods.method import UNUSED, Method, worth
from protocols.arrays import Array
from protocols.model.eeg import Flicker, Rhythms
from protocols.model.gate import Fusion
from protocols.model.heads import Head
from protocols.model.nirs import Slopes

_RHYTHMS_HZ = [(8.0, 15.0), (15.0, 28.0)]
_LAGS_S = (1.0, 2.0, 4.0, 6.0, 8.0)
_LEAD = 0.5  # in standard deviations of the idle EEG score
# Motor EEG changes from run to run more than a calibration shows, so it gets less than its due.
_MOTOR_TRUST = 0.25


class Auto(Method):
    nirs_late_s = (4.0, 3.0)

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
        return nirs.design(self.lesson, nirs.low_pass(2, 1.0))

    def fit_eeg(self, features: Array, labels: Array) -> Head:
        if isinstance(self.eeg_features, Flicker):
            channels = len(self.eeg_front.filters.channels)
            return locking.fit(features, labels, self.eeg_features, channels)
        commands = len(self.lesson.commands)
        return lda.fit(features, labels, commands, 0.6, same_units=True, distinctness=0.7)

    def fit_nirs(self, features: Array, labels: Array) -> Head:
        return lda.fit(features, labels.clip(max=0), commands=1, shrinkage=0.1)

    def fusion(self, merged: Merged) -> Fusion:
        if not merged.has_eeg:
            return Fusion(UNUSED, self.leaky(1.2, merged))
        motor_s = 3.0 if merged.has_nirs else 1.2 if len(self.lesson.commands) == 1 else 2.0
        quick = self.leaky(1.5, merged) if self._harmonics_hz else self.even(motor_s, merged)
        if not merged.has_nirs:
            return Fusion(quick, UNUSED)
        slow = self.leaky(0.5, merged)
        fast, blood = (worth(sums.max(axis=1), merged.phases) for sums in merged.sums(quick, slow))
        fast *= 1 if self._harmonics_hz else _MOTOR_TRUST
        return Fusion(quick * fast / (fast + blood), slow * blood / (fast + blood))

    def lead(self, fusion: Fusion) -> float:
        return 0.0 if self._harmonics_hz else _LEAD * float(fusion.eeg_kernel.sum())


def _whiteners(front: eeg.Front) -> Array:
    """Directions with no power in them, as after an average reference, are dropped."""
    reference = reference_matrix(front.reference, len(front.filters.channels))
    powers, axes = np.linalg.eigh(reference.T @ front.norms.covariances @ reference)
    rank = int((powers > 1e-9 * powers[:, -1:]).sum(axis=1).min())
    whiteners: Array = axes[:, :, -rank:] / np.sqrt(powers[:, None, -rank:])
    return whiteners
