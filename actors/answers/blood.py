"""NIRS's part in an answer: each tick's surprise, and the response that a beat would add to it."""

import numpy as np

from protocols.arrays import Array
from protocols.model.answers import TICK_S, NirsAnswers


def surprises(whitener: Array, changes: Array) -> tuple[Array, Array]:
    """Return what could not be predicted of `[tick, change]`, and the weight of each tick.

    A tick that is noisier than in calibration counts for that much less, so loose optodes
    lose their say at once.
    """
    white = changes @ whitener
    return white, 1 / np.maximum(np.square(white).mean(axis=1), 1.0)


def responses(nirs: NirsAnswers, since_s: Array) -> Array:
    """Return `[beat, axis]`: the response to attempts that began so long ago."""
    lags_s = TICK_S * np.arange(len(nirs.response))
    return np.column_stack([np.interp(since_s, lags_s, axis, 0, 0) for axis in nirs.response.T])
