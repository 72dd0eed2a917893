"""Lee et al. 2015: left, right and idle, with an activation function from NIRS."""

from collections.abc import Callable

import numpy as np

from actors.decoding.fusion import combine
from device.training import binary, csp
from device.training.binary import picking, sides
from device.training.folds import IDLE, UNKNOWN, Examples
from device.training.methods.method import UNUSED, nirs_alone
from device.training.methods.two_hands import BASELINE_S, TwoHands
from device.training.pairing import PairedScores
from device.training.training_set import TrainingSet
from device.training.tuning import Tuning
from protocols.arrays import Array
from protocols.model.eeg import Spectrum
from protocols.model.gate import Boost, Fusion, Rule, Split
from protocols.model.heads import Csp, Linear
from protocols.model.nirs import Means

THETAS = tuple(round(0.1 * tenths, 1) for tenths in range(1, 31))
# The NIRS scores, by column. An activation function is 1 where its score is positive: from a
# minimum of the classifier's output to the next maximum, or while the output curves upwards.
PLAIN, FUNCTIONS = 0, {"extremes": 1, "inflections": 2}
_SHAPES = np.array([[1.0, 1.0, 1.0], [0.0, -1.0, -2.0], [0.0, 0.0, 1.0]])  # [delay, score]
_SIDE = 3

EEG_ALONE = Boost(theta=0.0, drive=None)  # the largest of the three scores against the rest wins

Key = tuple[str, str, float | None]  # a rule's type, activation function and theta


class LeeTuning(Tuning, frozen=True, kw_only=True):
    """Settings that the paper does not give, because it does not limit false activations."""

    mean_s: float = 1.5  # single windows are too noisy to put a threshold on
    nirs_alone_mean_s: float = 0.5  # its features are smooth already


class Lee(TwoHands):
    """Four BSSFO classifiers, which an activation function from NIRS gates or boosts.

    EEG scores: each command against the rest, idle against the rest, and side.
    """

    paradigms = ("motor",)
    cued_study = "device.study.cued.lee"
    tuning: LeeTuning = LeeTuning()
    eeg_stride = 5
    eeg_features = Spectrum(1.0, csp.FREQUENCIES_HZ)
    nirs_features = Means(2.0, BASELINE_S, lags_s=(6.0,), delays_s=(0.0, 0.5, 1.0))

    def __init__(self, training_set: TrainingSet) -> None:
        super().__init__(training_set)
        self.nirs_late_s = (5.0, 7.0 - training_set.cue_s)  # windows that end near 6 s

    def fit_eeg(
        self, examples: Examples, fit: Callable[[csp.Examples], Csp] = csp.fit_bssfo
    ) -> Csp:
        features, labels = examples.known
        moving = labels >= 0
        problems = [self.examples(features, labels, labels == label) for label in (0, 1, IDLE)]
        problems.append(self.examples(features[moving], labels[moving], labels[moving] == 1))
        return csp.mixed([fit(problem) for problem in problems], np.eye(4))

    def fit_nirs(self, examples: Examples) -> Linear:
        features, labels = examples.known
        linear = binary.lda(features[:, : features.shape[1] // len(_SHAPES)], labels >= 0)
        return Linear(np.kron(_SHAPES, linear.weights), _SHAPES.sum(axis=0) * linear.bias)

    def fusion(self, paired: PairedScores) -> Fusion:
        if not paired.has_eeg:
            return nirs_alone(self.even(self.tuning.nirs_alone_mean_s, paired), paired, PLAIN)
        kernel = self.even(self.tuning.mean_s, paired)
        if not paired.has_nirs:
            return Fusion(kernel, UNUSED, EEG_ALONE)
        sums = paired.sums(kernel, kernel)
        return Fusion(kernel, kernel, choose(*sums, paired.phases)[0])


def choose(eeg: Array, nirs: Array, labels: Array) -> tuple[Rule, dict[Key, float]]:
    """Return the rule with the best AUC on these validation scores, and each one's AUC."""
    rules: dict[Key, Rule] = {}
    for name, column in FUNCTIONS.items():
        rules["I", name, None] = Split(picking(7, 4 + column), sides(picking(7, _SIDE)))
        rules |= {("II", name, theta): Boost(theta, column) for theta in THETAS}
    known = labels != UNKNOWN
    eeg, nirs, labels = eeg[known], nirs[known], labels[known]
    merits = {key: auc(decide(rule, eeg, nirs), labels) for key, rule in rules.items()}
    return rules[max(merits, key=lambda key: merits[key])], merits


def decide(rule: Rule, eeg: Array, nirs: Array) -> Array:
    """Return the paper's decision at each step: a command if its level is positive, or idle."""
    levels = combine(rule, eeg, nirs)
    return np.where(levels.max(axis=1) > 0, levels.argmax(axis=1), IDLE)


def auc(decisions: Array, labels: Array) -> float:
    """Return the area under the ROC curve of each class against the rest, averaged over classes.

    The decisions are hard, so each area is the mean of sensitivity and specificity.
    """
    classes = ((decisions == label, labels == label) for label in np.unique(labels))
    areas = [(said[meant].mean() + (~said[~meant]).mean()) / 2 for said, meant in classes]
    return float(np.mean(areas))
