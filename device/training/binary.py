"""Two-class linear classifiers from scikit-learn, as plain weights. Positive scores mean True."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.linear_model import LogisticRegression

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.model.heads import Linear

INNER_FOLDS = 4
_PENALTIES = (1e-4, 1e-3, 1e-2, 1e-1)  # scikit-learn's C, for standardised features

Fit = Callable[[Array, Array], Linear]


def apply(linear: Linear, features: Array) -> Array:
    return np.asarray(features @ linear.weights + linear.bias)[:, 0]


def require_both(truth: Array, least: int = 2) -> None:
    if min(truth.sum(), (~truth).sum()) < least:
        raise BadInput("Too few clean trials of some command are left. Record more of each.")


def lda(features: Array, truth: Array) -> Linear:
    """Fit an LDA with equal priors and Ledoit and Wolf's shrinkage. Its scores are log-odds.

    Studies fit thousands of these, and scikit-learn's own class takes ten times as long.
    """
    require_both(truth, 1)
    yes, no = features[truth].mean(axis=0), features[~truth].mean(axis=0)
    within = features - np.where(truth[:, None], yes, no)
    scale = within.std(axis=0) + 1e-30
    within /= scale
    shrinkage = max(1e-6, ledoit_wolf_shrinkage(within, assume_centered=True))
    covariance = (1 - shrinkage) * within.T @ within / len(within) + shrinkage * np.eye(len(scale))
    weights = np.linalg.solve(covariance, (yes - no) / scale) / scale
    return Linear(weights[:, None], np.array([-weights @ (yes + no) / 2]))


def logistic(features: Array, truth: Array, c: float) -> Linear:
    """Fit an L2 logistic regression with equal priors."""
    mean, scale = features.mean(axis=0), features.std(axis=0) + 1e-30
    model = _regression(c, class_weight="balanced")
    weights = model.fit((features - mean) / scale, truth).coef_[0] / scale
    return Linear(weights[:, None], model.intercept_ - weights @ mean)


def _regression(c: float, **settings: str) -> LogisticRegression:
    """Return an unfitted regression. From version 1.10, scikit-learn takes `alpha` (1 / C)."""
    model = LogisticRegression(solver="newton-cholesky", **settings)
    return model.set_params(**({"alpha": 1 / c} if hasattr(model, "alpha") else {"C": c}))


def platt(scores: Array, truth: Array) -> tuple[float, float, float]:
    """Return the slope and offset that turn scores into log-odds, and the log-loss.

    The classes have equal priors.

    Platt's softened targets keep the fit finite when the classes separate. scikit-learn fits it,
    but not through `CalibratedClassifierCV`, which has no public slope or offset to store.
    """
    yes, no, spread = truth.sum(), (~truth).sum(), scores.std() + 1e-30
    soft = np.where(truth, (yes + 1) / (yes + 2), 1 / (no + 2))
    shares = np.where(truth, 0.5 / yes, 0.5 / no)
    weights = np.concatenate([soft * shares, (1 - soft) * shares])
    doubled, targets = np.tile(scores / spread, 2)[:, None], np.repeat([True, False], len(scores))
    model = _regression(1e6).fit(doubled, targets, weights)
    slope, offset = float(model.coef_[0, 0]), float(model.intercept_[0])
    if slope <= 0:  # held-out scores that point the wrong way are noise, and no evidence
        slope, offset = 1e-6, 0.0
    odds = (slope * doubled[:, 0] + offset) * np.where(targets, 1, -1)
    return slope / spread, offset, float(weights @ np.logaddexp(0, -odds))


def calibrated_logistic(features: Array, truth: Array) -> tuple[Linear, float]:
    """Fit a logistic regression, and return it with its log-loss in the inner folds.

    The inner folds also choose its penalty and its calibration.
    """
    require_both(truth)
    fits = {c: platt(held_out(features, truth, partial(logistic, c=c)), truth) for c in _PENALTIES}
    c = min(fits, key=lambda c: fits[c][2])
    (slope, offset, loss), linear = fits[c], logistic(features, truth, c)
    return Linear(slope * linear.weights, slope * linear.bias + offset), loss


def in_order(kinds: Array, count: int) -> Iterator[Array]:
    """Yield chronological folds as masks of the held-out rows, each with its share of every kind.

    Unlike `StratifiedKFold`, it works even if a kind has fewer rows than there are folds.
    """
    numbers = np.empty(len(kinds), int)
    for kind in np.unique(kinds):
        own = kinds == kind
        numbers[own] = np.arange(own.sum()) * count // own.sum()
    return (numbers == fold for fold in np.unique(numbers))


def held_out(features: Array, truth: Array, fit: Fit, count: int = INNER_FOLDS) -> Array:
    """Return each row's score from a classifier that has not seen it."""
    scores = np.empty(len(truth))
    for test in in_order(truth, count):
        scores[test] = apply(fit(features[~test], truth[~test]), features[test])
    return scores


def widened(linear: Linear, columns: Array, width: int) -> Linear:
    """Return the same classifier, taking its features from these columns of a wider table."""
    weights = np.zeros((width, len(linear.bias)))
    weights[columns] = linear.weights
    return Linear(weights, linear.bias)


def beside(linears: Sequence[Linear]) -> Linear:
    """Join classifiers of the same features into one that gives all their scores."""
    weights = np.hstack([each.weights for each in linears])
    return Linear(weights, np.concatenate([each.bias for each in linears]))


def picking(width: int, column: int) -> Linear:
    """Return the classifier whose score is that of one column."""
    return Linear(np.eye(width)[:, [column]], np.zeros(1))


def sides(linear: Linear) -> Linear:
    """Turn one score for "the second command, not the first" into a score for each command."""
    return beside([Linear(-linear.weights, -linear.bias), linear])
