"""Shrinkage LDA that scores each command against idle."""

import numpy as np
from sklearn.covariance import shrunk_covariance

from device.training.folds import IDLE
from protocols.arrays import Array
from protocols.model import Linear


def fit(features: Array, labels: Array, commands: int, shrinkage: float) -> Linear:
    """Log-odds with equal priors. A command with no examples is never favoured."""
    scale = features.std(axis=0).clip(1e-12)
    idle = features[labels == IDLE].mean(axis=0)
    means = {label: features[labels == label].mean(axis=0) for label in np.unique(labels)}
    within = (features - np.array([means[label] for label in labels])) / scale
    covariance = shrunk_covariance(within.T @ within / len(within), shrinkage)
    active = np.array([means.get(command, idle) for command in range(commands)])
    weights = np.linalg.solve(covariance, ((active - idle) / scale).T) / scale[:, None]
    return Linear(weights, -np.einsum("cf,fc->c", (active + idle) / 2, weights))
