"""From each modality's recent scores to a level for each command."""

import numpy as np

from protocols.arrays import Array
from protocols.model.gate import Fusion

NO_SCORES = np.empty((0, 0))


def extended(history: Array, scores: tuple[float, ...], steps: int) -> Array:
    """`history` is `[step, score]`, with the newest last."""
    return np.vstack([history, scores])[-steps:] if len(history) else np.array([scores])


def levels(fusion: Fusion, eeg: Array, nirs: Array) -> list[float]:
    return list((_smoothed(fusion.eeg_kernel, eeg) + _smoothed(fusion.nirs_kernel, nirs)).tolist())


def _smoothed(kernel: Array, history: Array) -> Array:
    """A short history stands for a whole one, so an attempt under way never looks like rest."""
    if not kernel.size:
        return np.zeros(1)
    weights = kernel[-len(history) :]
    mean: Array = weights @ history[-len(kernel) :] * (kernel.sum() / weights.sum())
    return mean
