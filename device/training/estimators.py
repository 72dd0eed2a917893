"""Fitting a researcher's scikit-learn classifier, and reading a linear one as plain weights."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from sklearn.base import clone

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Modality
from protocols.model.heads import Linear

Estimators: TypeAlias = Mapping[Modality, Any]  # unfitted, for each sensor that has one
Scoring: TypeAlias = Callable[[Array], Array]  # from `[step, feature]` to `[step, score]`

_PROBED_ROWS = 500
_ROUNDING = 1e-3  # of the scores' spread. Some estimators work in single precision


def name_of(estimators: Estimators) -> str:
    """Return the names of their classes. A pipeline is named after its last step."""
    last = (each.steps[-1][1] if hasattr(each, "steps") else each for each in estimators.values())
    return " and ".join(dict.fromkeys(type(each).__name__ for each in last))


def fitted(estimator: Any, features: Array, classes: Array, count: int) -> Scoring:
    """Fit a copy to `count` classes, and return a function that scores each against rest (class 0).

    The scores come from its `decision_function`, or else from the logarithms of its
    `predict_proba`, or else from its `predict`.
    """
    if len(np.unique(classes)) < count:
        raise BadInput("Too few clean trials of some command are left. Record more of each.")
    with _explained(features):
        own = clone(estimator, safe=False)
        own.fit(features, classes)
    if not hasattr(own, "classes_"):
        raise BadInput(
            f"{type(own).__name__} is not a classifier, as it has no classes_ once it is fitted. "
            "Give one such as sklearn.svm.LinearSVC()."
        )

    def chances(rows: Array) -> Array:
        if hasattr(own, "predict_proba"):
            return np.asarray(own.predict_proba(rows), float)
        return np.asarray(np.equal.outer(own.predict(rows), np.arange(count)), float)

    decides, least = hasattr(own, "decision_function"), 0.0
    if not decides:  # a forest's chance of 0 means only that it is less than one tree's vote
        with _explained(features):
            seen = chances(_some(features))
            least = max(float(seen[seen > 0].min()) / 2, 1e-12)

    def scoring(rows: Array) -> Array:
        with _explained(rows):
            found = own.decision_function(rows) if decides else np.log(chances(rows) + least)
            found = np.asarray(found, float).reshape(len(rows), -1)
        if count == 2 and found.shape[1] == 1:
            found = np.hstack([np.zeros_like(found), found])
        if found.shape[1] != count or not np.isfinite(found).all():
            raise BadInput(
                f"The classifier does not give one finite score for each of the {count} classes. "
                "Check its decision_function or its predict_proba."
            )
        return np.asarray(found[:, 1:] - found[:, :1])

    return scoring


def as_linear(scoring: Scoring, features: Array) -> Linear | None:
    """Return the weights that give the same scores, or None if there are none.

    They are measured, and not read from `coef_`. So they include any scaling, selection or
    projection that a pipeline does first, and a step that is not linear cannot go unnoticed.
    """
    mean, sizes = features.mean(axis=0), features.std(axis=0) + 1e-9
    probed = scoring(mean + np.vstack([np.zeros(len(mean)), np.diag(sizes)]))
    weights = (probed[1:] - probed[0]) / sizes[:, None]
    # Live signals go further than those of a calibration, so the weights must hold there too.
    rows = np.vstack([mean + times * (_some(features) - mean) for times in (1, -3)])
    found = scoring(rows)
    errors = np.abs(probed[0] + (rows - mean) @ weights - found)
    if errors.max() > _ROUNDING * found.std(axis=0).min() + 1e-12:
        return None
    return Linear(weights, probed[0] - mean @ weights)


def _some(features: Array) -> Array:
    return features[:: 1 + len(features) // _PROBED_ROWS]


@contextmanager
def _explained(features: Array) -> Iterator[None]:
    """Turn any exception from an estimator into `BadInput`, and keep it as the cause."""
    try:
        yield
    except (BadInput, MemoryError):
        raise
    except Exception as error:
        raise BadInput(
            f"The classifier failed with {type(error).__name__}: {str(error).rstrip('.')}. It was "
            f"given an array of the shape {features.shape}, which is [step, feature] as "
            "brainswitch.features returns it. To give pyRiemann its matrices, begin a pipeline "
            "with FunctionTransformer(brainswitch.covariances)."
        ) from error
