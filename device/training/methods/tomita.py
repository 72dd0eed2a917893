"""Tomita et al. 2014: SSVEP from one EEG channel, and onset and offset flags from one pair."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np
from msgspec import structs

from device.training import csp, nirs
from device.training.folds import IDLE, Examples
from device.training.methods.method import UNUSED, Choice, Method, nirs_alone
from device.training.pairing import PairedScores
from device.training.threshold import Calibrated, OfflineTrigger
from device.training.training_set import TrainingSet
from device.training.tuning import Tuning
from protocols.model.eeg import Peaks
from protocols.model.gate import Fusion, Gate, Joint
from protocols.model.heads import Linear
from protocols.model.nirs import Extremum, OnsetFlags

_NOW = np.ones(1)
_ONSET = Choice(
    "onset_extremum", ("maximum", "minimum"), "which extremum of the second derivative is an onset"
)


class TomitaTuning(Tuning, frozen=True, kw_only=True):
    """The settings needed to run the paper's method causally, and within a budget."""

    # The paper's 0.04 Hz delays by about 8 s when it is run causally, so the cut-off is trained.
    cut_offs_hz: tuple[float, ...] = (0.04, 0.08, 0.15)
    # Of idle time with an onset flag. The first that keeps to the budget is taken.
    flag_shares: tuple[float, ...] = (0.2, 0.1, 0.05, 0.02, 0.01, 0.0)
    offset_share: float = 0.05  # of attempts that an offset flag may hide, which is a small price
    eeg_mean_s: float = 0.5  # an epoch's spectrum is smooth already
    # A ratio of powers strays far. With the usual two, real rests had twice the false presses,
    # and 21 false acts an hour.
    eeg_tail: float = 4.0
    look_spread: float = 1.4


class Tomita(Method):
    """Spectral peaks of one channel, which the onset and offset flags of one pair can overrule.

    EEG scores: each target's z-score. NIRS scores: the sizes of the onset and offset flags.
    """

    paradigms = ("ssvep",)
    cued_study = "device.study.cued.tomita"
    choices = (_ONSET,)
    tuning: TomitaTuning = TomitaTuning()

    def __init__(self, training_set: TrainingSet) -> None:
        super().__init__(training_set)
        epoch_s = round(min(5.0, max(1.0, 0.6 * training_set.cue_s)), 1)
        self.eeg_features = Peaks(epoch_s, training_set.frequencies_hz)
        self.nirs_features = self.onset_flags(epoch_s)
        self.eeg_late_s = (epoch_s + 1.0, 1.0)
        self.nirs_late_s = (epoch_s + 1.0, epoch_s + 4.0 - training_set.cue_s)

    def onset_flags(self, epoch_s: float) -> OnsetFlags:
        filters = tuple(nirs.low_pass(3, hz) for hz in self.tuning.cut_offs_hz)
        return OnsetFlags(epoch_s, filters, cast(Extremum, self.chosen(_ONSET)))

    @cached_property
    def nirs_front(self) -> nirs.Front:
        return nirs.design(self.training_set, nirs.low_pass(2, 1.0), regression="none")

    def fit_eeg(self, examples: Examples) -> Linear:
        """Choose the channel that best identifies the target, and z-score it against idle."""
        features, labels = examples.known
        targets, active = len(self.training_set.commands), labels >= 0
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
        """Choose the pair and the cut-off whose flags best tell attempts from idleness."""
        features, labels = examples.known
        onsets, offsets = np.split(features, 2, axis=1)
        best = csp.point_biserial(onsets - offsets, labels >= 0).argmax()
        scale = np.sqrt(np.square(features[:, [best, best + onsets.shape[1]]]).mean()) + 1e-30
        return Linear(np.kron(np.eye(2), np.eye(onsets.shape[1])[:, [best]]) / scale, np.zeros(2))

    def fusion(self, paired: PairedScores) -> Fusion:
        if not paired.has_eeg:
            return nirs_alone(_NOW, paired, column=0)
        return Fusion(self.even(self.tuning.eeg_mean_s, paired), UNUSED)

    def gates(self, paired: PairedScores, budgets: Sequence[float]) -> list[Calibrated]:
        if not paired.has_eeg or not paired.has_nirs:
            return super().gates(paired, budgets)
        alone = super().gates(paired.with_scores(paired.eeg, paired.nirs[:, :0]), budgets)
        return [self._joined(paired, *each) for each in zip(alone, budgets, strict=True)]

    def _joined(self, paired: PairedScores, eeg: Calibrated, budget: float) -> Calibrated:
        """Return the gate with flags.

        An onset overrules the threshold, so the budget sets its size.
        """
        onsets, offsets = paired.nirs[paired.phases == IDLE, 0], paired.nirs[paired.phases >= 0, 1]
        alone, offset = eeg.gate, float(np.quantile(offsets, 1 - self.tuning.offset_share))

        def joined(rule: Joint) -> Gate:
            return structs.replace(alone, fusion=Fusion(alone.fusion.eeg_kernel, _NOW, rule))

        for share in self.tuning.flag_shares:
            gate = joined(Joint(float(np.quantile(onsets, 1 - share)), offset, alone.threshold))
            false, minutes = OfflineTrigger(paired, gate).false(gate)
            if false <= budget * minutes:
                return Calibrated(gate, max(eeg.false_per_minute, false / minutes))
        never = float(paired.nirs.max()) * 100 + 1  # no flag earns its place, so EEG decides
        return eeg._replace(gate=joined(Joint(never, never, alone.threshold)))
