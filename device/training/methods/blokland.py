"""Blokland et al. 2014: a brain switch that sums calibrated log-odds."""

from functools import cached_property

import numpy as np

from device.training import binary, eeg, nirs
from device.training.folds import Examples
from device.training.methods.method import UNUSED, Method
from device.training.pairing import PairedScores
from device.training.training_set import TrainingSet
from protocols.model.eeg import Welch
from protocols.model.gate import Fusion
from protocols.model.heads import Linear
from protocols.model.nirs import Means

NIRS_LATER_S, BASELINE_S = 3.0, 5.0
CHROMOPHORES = {"hbo": [0], "hbr": [1], "hbo+hbr": [0, 1]}

_CHANNELS = ("C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4")


class Blokland(Method):
    """Welch power and mean haemoglobin, each with a calibrated logistic regression."""

    paradigms = ("switch",)
    cued_study = "device.study.cued.blokland"
    eeg_stride = 4

    def __init__(self, training_set: TrainingSet) -> None:
        super().__init__(training_set)
        self.segment_s = round(min(3.0, max(0.5, training_set.cue_s / 2)) - 0.049, 1)
        self.eeg_features = Welch(self.segment_s, 4.0, (8.0, 12.0, 16.0, 20.0, 24.0))
        self.eeg_late_s = (self.segment_s, 0.1)
        # The baseline trails the window as far as it would the first segment of a trial.
        lag_s = NIRS_LATER_S + self.segment_s
        self.nirs_features = Means(self.segment_s, BASELINE_S, (lag_s,))
        self.nirs_late_s = (lag_s, min(NIRS_LATER_S, lag_s + self.segment_s - training_set.cue_s))

    @cached_property
    def eeg_front(self) -> eeg.Front:
        return eeg.design(self.training_set, eeg.BROADBAND_HZ, preferred=_CHANNELS)

    @cached_property
    def nirs_front(self) -> nirs.Front:
        sections = nirs.low_pass(2, 0.2)
        return nirs.design(self.training_set, sections, high_pass_hz=0.01, regression="recursive")

    def fit_eeg(self, examples: Examples) -> Linear:
        features, labels = examples.known
        return binary.calibrated_logistic(features, labels >= 0)[0]

    def fit_nirs(self, examples: Examples) -> Linear:
        """Fit a classifier to HbO, HbR or both, whichever does best in the inner folds."""
        features, labels = examples.known
        features, truth, fits = features[::2], labels[::2] >= 0, []
        for parts in CHROMOPHORES.values():
            columns = np.arange(features.shape[1]).reshape(2, -1)[parts].ravel()
            linear, loss = binary.calibrated_logistic(features[:, columns], truth)
            fits.append((loss, binary.widened(linear, columns, features.shape[1])))
        return min(fits, key=lambda fit: fit[0])[1]

    def fusion(self, paired: PairedScores) -> Fusion:
        """Sum the log-odds. The EEG's are summed over the segments by which NIRS lags behind."""
        if not paired.has_eeg:
            return Fusion(UNUSED, np.ones(1))
        span_s = NIRS_LATER_S if paired.has_nirs else self.segment_s / 2
        kernel = self.even(span_s, paired) * (1 + span_s / self.segment_s)
        return Fusion(kernel, np.ones(1) if paired.has_nirs else UNUSED)
