"""Estimate bad channels from the good ones."""

import numpy as np

from protocols.arrays import Array


def spare_channels(count: int) -> int:
    """Return how many of `count` channels may be bad while the rest are still enough."""
    return (count + 1) // 4


def repair_matrix(covariance: Array, bad: Array) -> Array:
    """Return the matrix that keeps good channels, and estimates bad ones by least squares.

    A classifier cancels noise by weighing channels against each other. Zeroing a bad channel
    would let that noise through; its estimate still carries the noise that it shared.
    """
    good = ~bad
    matrix = np.diag(good.astype(float))
    if bad.any() and good.any():
        among_good, with_bad = covariance[np.ix_(good, good)], covariance[np.ix_(good, bad)]
        matrix[np.ix_(good, bad)] = np.linalg.lstsq(among_good, with_bad, rcond=1e-6)[0]
    return matrix
