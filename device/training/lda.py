"""Shrinkage LDA that scores each command against idle."""

import numpy as np
from sklearn.covariance import shrunk_covariance

from device.training.folds import IDLE
from protocols.arrays import Array
from protocols.model.heads import Linear


def fit(
    features: Array,
    labels: Array,
    commands: int,
    shrinkage: float,
    same_units: bool = False,
    distinctness: float = 1.0,
) -> Linear:
    """Idle scores have a mean of 0 and a standard deviation of 1.

    Unless the features have the `same_units`, each is scaled before shrinking. A `distinctness`
    below 1 draws the commands towards what they have in common, which is far better known.
    """
    idle = features[labels == IDLE]
    means = [
        (features[labels == label] if label in labels else idle).mean(axis=0)
        for label in (*range(commands), IDLE)  # IDLE is -1, so it also indexes the last mean
    ]
    within = features - np.array(means)[labels]
    scale = np.ones(features.shape[1]) if same_units else within.std(axis=0).clip(1e-12)
    within /= scale
    covariance = shrunk_covariance(within.T @ within / len(within), shrinkage)
    effects = (np.array(means[:-1]) - means[-1]) / scale
    effects += (1 - distinctness) * (effects.mean(axis=0) - effects)
    weights = np.linalg.solve(covariance, effects.T) / scale[:, None]
    weights /= ((idle - means[-1]) @ weights).std() + 1e-30
    return Linear(weights, -means[-1] @ weights)
