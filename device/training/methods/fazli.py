"""Fazli et al. 2012: left against right, by an LDA over the outputs for EEG, HbO and HbR."""

from collections.abc import Sequence

import numpy as np

from device.training import binary, csp
from device.training.binary import picking, sides
from device.training.folds import IDLE, Examples
from device.training.methods.method import UNUSED, nirs_alone
from device.training.methods.two_hands import BASELINE_S, TwoHands
from device.training.pairing import PairedScores
from device.training.tuning import Tuning
from protocols.arrays import Array
from protocols.model.eeg import Spectrum
from protocols.model.gate import Fusion, Split
from protocols.model.heads import Csp, Linear
from protocols.model.nirs import Means

_EEG_ACTIVE, _EEG_SIDE = 0, 2


class FazliTuning(Tuning, frozen=True, kw_only=True):
    """Settings that the paper does not give, because its classifier always waits for a cue."""

    # Since the baseline. The best is chosen from these, which span the response's rise and peak.
    nirs_times_s: tuple[float, ...] = (3.0, 4.0, 5.0, 6.0, 7.0, 8.0)
    eeg_mean_s: float = 2.0  # with the window, about the interval that the paper classifies
    nirs_mean_s: float = 0.5  # its features are smooth already


class Fazli(TwoHands):
    """CSP in a band of the person's own, and LDAs on HbO and HbR, joined by a further LDA.

    The paper has no idle class. To detect idleness, each modality has one more classifier of the
    same kind. EEG scores: active (for each command), and side. NIRS scores: active, HbO's side,
    HbR's side.
    """

    paradigms = ("motor",)
    cued_study = "device.study.cued.fazli"
    tuning: FazliTuning = FazliTuning()
    step_s, eeg_stride = 0.04, 8
    eeg_features = Spectrum(0.75, csp.FREQUENCIES_HZ)
    nirs_features = Means(1.0, BASELINE_S, tuning.nirs_times_s)
    nirs_late_s = (4.0, 3.0)

    def fit_eeg(self, examples: Examples) -> Csp:
        features, labels = examples.known
        channels, moving = self.eeg_front.filters.channels, labels >= 0
        active = csp.fit_heuristic(self.examples(features, labels, moving), channels)
        hands = self.examples(features[moving], labels[moving], labels[moving] == 1)
        return csp.mixed([active, csp.fit_heuristic(hands, channels)], np.eye(2)[:, [0, 0, 1]])

    def fit_nirs(self, examples: Examples) -> Linear:
        (features, labels), times = examples.known, len(self.tuning.nirs_times_s)
        columns, moving = np.arange(features.shape[1]).reshape(times, 2, -1), labels >= 0
        active = at_best_time(features, moving, columns.reshape(times, -1))
        hands = features[moving], labels[moving] == 1
        return binary.beside([active, *(at_best_time(*hands, columns[:, part]) for part in (0, 1))])

    def fusion(self, paired: PairedScores) -> Fusion:
        slow = self.even(self.tuning.nirs_mean_s, paired) if paired.has_nirs else UNUSED
        if not paired.has_eeg:
            return nirs_alone(slow, paired, column=0)
        quick = self.even(self.tuning.eeg_mean_s, paired)
        sums = np.hstack(paired.sums(quick, slow))
        width, moving = sums.shape[1], paired.phases >= 0
        whether = np.zeros((width, 1))
        for column in range(_EEG_ACTIVE, width, 3):
            whether[column] = _worth(sums[:, column], paired.phases)
        outputs = np.array([_EEG_SIDE, 4, 5][: 3 if paired.has_nirs else 1])
        which = picking(width, _EEG_SIDE)
        if paired.has_nirs:  # the meta-classifier; its inputs are out-of-fold scores
            meta = binary.lda(sums[moving][:, outputs], paired.phases[moving] == 1)
            which = binary.widened(meta, outputs, width)
        active = Linear(whether / whether.sum(), np.zeros(1))
        return Fusion(quick, slow, Split(active, sides(which)))


def best_time(features: Array, truth: Array, candidates: Sequence[Array] | Array) -> Array:
    """Return the set of columns whose LDA does best in inner folds."""
    binary.require_both(truth)

    def merit(columns: Array) -> float:
        scores = binary.held_out(features[:, columns], truth, binary.lda)
        return float(csp.point_biserial(scores, truth))

    return np.asarray(max(candidates, key=merit))


def at_best_time(features: Array, truth: Array, candidates: Array) -> Linear:
    columns = best_time(features, truth, candidates)
    return binary.widened(binary.lda(features[:, columns], truth), columns, features.shape[1])


def _worth(level: Array, phases: Array) -> float:
    """Return a level's weight in a sum of log-odds. A useless level gets almost no weight."""
    idle, active = level[phases == IDLE], level[phases >= 0]
    return float(max(active.mean() - idle.mean(), 1e-6) / (idle.var() + 1e-12))
