"""Tomita et al. 2014: SSVEP from one EEG channel, and onset and offset flags from one pair."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from msgspec import structs

from device.training import csp, nirs
from device.training.folds import IDLE, Examples
from device.training.lesson import Lesson
from device.training.merging import Merged
from device.training.methods.method import UNUSED, Method, nirs_alone
from device.training.threshold import Calibrated, Rehearsal
from protocols.model.eeg import Peaks
from protocols.model.gate import Fusion, Joint
from protocols.model.heads import Linear
from protocols.model.nirs import Turns

# The paper's 0.04 Hz delays by about 8 s when it is run causally, so the cut-off is trained.
CUT_OFFS_HZ = (0.04, 0.08, 0.15)

_NOW = np.ones(1)
_FLAG_SHARES = (0.2, 0.1, 0.05, 0.02, 0.01, 0.0)  # of idle time with an onset flag
_OFFSET_SHARE = 0.05  # of attempts that an offset flag may hide


class Tomita(Method):
    """EEG scores: each target's z-score. NIRS scores: the sizes of the onset and offset flags."""

    long_tailed = True

    def __init__(self, lesson: Lesson) -> None:
        super().__init__(lesson)
        epoch_s = round(min(5.0, max(1.0, 0.6 * lesson.cue_s)), 1)
        self.eeg_features = Peaks(epoch_s, lesson.frequencies_hz)
        self.nirs_features = self.turns(epoch_s)
        self.eeg_late_s = (epoch_s + 1.0, 1.0)
        self.nirs_late_s = (epoch_s + 1.0, epoch_s + 4.0 - lesson.cue_s)

    def turns(self, epoch_s: float) -> Turns:
        filters = tuple(nirs.low_pass(3, hz) for hz in CUT_OFFS_HZ)
        return Turns(epoch_s, filters, self.lesson.options.onset_extremum)

    @cached_property
    def nirs_front(self) -> nirs.Front:
        return nirs.design(self.lesson, nirs.low_pass(2, 1.0), regression="none")

    def fit_eeg(self, examples: Examples) -> Linear:
        """The channel that names the target best, less its idle ratios and over their spread."""
        features, labels = examples.known
        targets, active = len(self.lesson.commands), labels >= 0
        ratios = features.reshape(len(features), targets, -1)
        mean, spread = ratios[~active].mean(axis=0), ratios[~active].std(axis=0) + 1e-12
        z = (ratios[active] - mean) / spread
        right = (z.argmax(axis=1) == labels[active, None]).mean(axis=0)
        strength = np.median(z[np.arange(len(z)), labels[active]], axis=0)
        channel = np.lexsort([strength, right])[-1]
        chosen = np.eye(ratios.shape[2])[:, [channel]]
        weights = np.kron(np.diag(1 / spread[:, channel]), chosen)
        return Linear(weights, -mean[:, channel] / spread[:, channel])

    def fit_nirs(self, examples: Examples) -> Linear:
        """The pair and cut-off whose flags best tell attempts from idleness."""
        features, labels = examples.known
        onsets, offsets = np.split(features, 2, axis=1)
        best = csp.point_biserial(onsets - offsets, labels >= 0).argmax()
        scale = np.sqrt(np.square(features[:, [best, best + onsets.shape[1]]]).mean()) + 1e-30
        return Linear(np.kron(np.eye(2), np.eye(onsets.shape[1])[:, [best]]) / scale, np.zeros(2))

    def fusion(self, merged: Merged) -> Fusion:
        if not merged.has_eeg:
            return nirs_alone(_NOW, merged, column=0)
        return Fusion(self.even(0.5, merged), UNUSED)

    def gates(self, merged: Merged, budgets: Sequence[float]) -> list[Calibrated]:
        if not merged.has_eeg or not merged.has_nirs:
            return super().gates(merged, budgets)
        alone = super().gates(merged.without_nirs(), budgets)
        return [
            self._joined(merged, own, budget) for own, budget in zip(alone, budgets, strict=True)
        ]

    def _joined(self, merged: Merged, eeg: Calibrated, budget: float) -> Calibrated:
        """An onset flag overrules the threshold, so the budget sets how large a flag must be."""
        onsets, offsets = merged.nirs[merged.phases == IDLE, 0], merged.nirs[merged.phases >= 0, 1]
        alone, offset = eeg.gate, float(np.quantile(offsets, 1 - _OFFSET_SHARE))
        for share in _FLAG_SHARES:
            rule = Joint(float(np.quantile(onsets, 1 - share)), offset, lift=alone.threshold)
            gate = structs.replace(alone, fusion=Fusion(alone.fusion.eeg_kernel, _NOW, rule))
            false, minutes = Rehearsal(merged, gate).false(gate)
            if false <= budget * minutes:
                return Calibrated(gate, max(eeg.false_per_minute, false / minutes))
        never = float(merged.nirs.max()) * 100 + 1  # no flag earns its place, so EEG decides
        rule = Joint(never, never, alone.threshold)
        return eeg._replace(
            gate=structs.replace(alone, fusion=Fusion(alone.fusion.eeg_kernel, _NOW, rule))
        )
