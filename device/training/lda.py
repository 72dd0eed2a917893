"""Shrinkage LDA that scores any command against idle."""

import numpy as np
from sklearn.covariance import shrunk_covariance

from protocols.arrays import Array


def weights(features: Array, active: Array, shrinkage: float) -> Array:
    """`[feature, 1]`. Each is scaled before shrinking, and idle scores have a deviation of 1."""
    means = np.array([features[~active].mean(axis=0), features[active].mean(axis=0)])
    within = features - means[active.astype(int)]
    scale = within.std(axis=0).clip(1e-12)
    covariance = shrunk_covariance((within / scale).T @ (within / scale) / len(within), shrinkage)
    found = np.linalg.solve(covariance, (means[1] - means[0]) / scale) / scale
    return np.asarray(found / ((within[~active] @ found).std() + 1e-30))[:, None]
