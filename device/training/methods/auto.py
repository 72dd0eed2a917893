"""The default method. Its settings are the same for every person."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from actors.eeg import restlessness
from device.training import eeg, folds, locking, movement, nirs, response
from device.training.lesson import Lesson
from device.training.merging import Merged
from device.training.methods.method import UNUSED, Method, Scores
from device.training.track import Track
from protocols.arrays import Array
from protocols.model.eeg import Flicker, Recentred
from protocols.model.gate import Fusion, Trough
from protocols.model.heads import Head
from protocols.model.nirs import Slopes

ATTEMPT_MEAN_S, TROUGH_S = 2.5, 15.0  # a press is so long a mean, above the lowest of so long

_RHYTHMS_HZ = [(8.0, 13.0), (13.0, 20.0), (20.0, 30.0)]
_CENTRE_S = 90.0
_LOWS = (-1.0, -2.5)  # that an idle score nearly always reaches, and that it seldom passes
_RISEN_S = (3.5, 3.0)  # after a cue's onset and end: when blood flow shows it
_LAGS_S = (1.0, 2.0, 4.0, 6.0, 8.0)
_LEAD, _LEAD_WITH_NIRS = 0.7, 1.0  # in standard deviations of the idle EEG score


class Auto(Method):
    nirs_late_s = (3.0, 3.0)

    def __init__(self, lesson: Lesson) -> None:
        super().__init__(lesson)
        self._harmonics_hz = tuple(hz * times for hz in lesson.frequencies_hz for times in (1, 2))
        self.eeg_late_s = (2.0, 0.5) if self._harmonics_hz else (1.5, 0.1)
        if self._harmonics_hz:
            self.eeg_features = Flicker(lesson.frequencies_hz, self._harmonics_hz, (1.0, 2.0))
        elif lesson.has_eeg:
            self.eeg_features = Recentred(1.0, _CENTRE_S)
        if lesson.has_nirs:
            self.nirs_features = Slopes(_LAGS_S, self.nirs_front.usual_change)

    @cached_property
    def eeg_front(self) -> eeg.Front:
        narrow_hz = [(max(hz - 4, 0.6 * hz), hz + 4) for hz in self._harmonics_hz]
        return eeg.design(self.lesson, narrow_hz or _RHYTHMS_HZ)

    @cached_property
    def nirs_front(self) -> nirs.Front:
        return nirs.design(self.lesson, nirs.low_pass(2, 0.5))

    def fit_eeg(self, examples: folds.Examples) -> Head:
        channels = self.eeg_front.filters.channels
        if isinstance(self.eeg_features, Flicker):
            return locking.fit(*examples.known, self.eeg_features, len(channels))
        return movement.fit(examples, len(self.lesson.commands), channels)

    def usual_swing(self, scores: Sequence[Track]) -> float | None:
        if self._harmonics_hz:
            return None
        runs = [
            restlessness.swings(each.values.mean(axis=1)) for each in scores if len(each.values)
        ]
        return float(np.concatenate(runs).mean()) + 1e-9

    def fit_nirs(self, examples: folds.Examples) -> Head:
        trials = sum(len(run.trials) for run in self.lesson.runs)
        return response.fit(examples, len(_LAGS_S), trials)

    def fusion(self, merged: Merged) -> Fusion:
        if not merged.has_eeg:
            return Fusion(UNUSED, self.leaky(1.2, merged))
        if self._harmonics_hz:
            quick, trough = self.leaky(1.5, merged), None
        else:  # with NIRS, long enough to still hold the attempt when its blood arrives
            quick = self.even(4.0 if merged.has_nirs else ATTEMPT_MEAN_S, merged)
            trough = Trough(round(TROUGH_S / self.step_s), round(1 / self.step_s), *_LOWS)
        if not merged.has_nirs:
            return Fusion(quick, UNUSED, trough=trough)
        slow, labels = self.leaky(0.5, merged), merged.labels(_RISEN_S, merged.grace_s)
        risen = (labels if (labels >= 0).any() else merged.phases) >= 0
        eeg_sums, nirs_sums = merged.sums(quick, slow)
        rests = merged.sums(quick, slow, self.long_rest(merged))
        fast, blood = _weights((eeg_sums[risen], nirs_sums[risen]), rests)
        return Fusion(quick * fast, slow * blood, trough=trough)

    def beat_fusion(self, merged: Merged, attempts: Scores, rests: Scores) -> Fusion:
        if not merged.has_eeg or not merged.has_nirs:
            return super().beat_fusion(merged, attempts, rests)
        fast, blood = _weights(attempts, rests)
        return Fusion(np.array([fast]), np.array([blood]))

    def lead(self, fusion: Fusion) -> float:
        lead = _LEAD_WITH_NIRS if fusion.nirs_kernel.size else _LEAD
        return 0.0 if self._harmonics_hz else lead * float(fusion.eeg_kernel.sum())


def _weights(attempts: Scores, rests: Scores) -> tuple[float, float]:
    """Of EEG and NIRS in a sum of log-odds, so that a useless modality gets next to none."""

    def worth(meant: Array, idle: Array) -> float:
        if not meant.size or not idle.size:
            return 1e-6
        effect = meant.max(axis=1).mean() - idle.max(axis=1).mean()
        return float(max(effect, 1e-6) / (idle.max(axis=1).var() + 1e-12))

    fast, blood = map(worth, attempts, rests)
    return fast / (fast + blood), blood / (fast + blood)
