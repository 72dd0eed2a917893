"""NIRS at the EEG's pace: each tick's unpredicted part, and what earlier attempts would add."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.messages import Evidence
from protocols.model.response import TICK_S, Response

NOISE = 1.3  # times the variance in calibration, which the whitener was fitted to


class Ticks(NamedTuple):
    """Some moments of NIRS, on the axes of the response."""

    times_s: Array
    seen: Array  # [tick, axis]
    weights: Array  # [tick]: one over the variance of the noise

    @classmethod
    def of(cls, response: Response, times_s: Array, changes: Array) -> "Ticks":
        white, weights = surprises(response.whitener, changes)
        return cls(times_s, white @ response.axes, weights / NOISE)

    @classmethod
    def due(
        cls, response: Response, evidence: Evidence | None, last_s: float, step_s: float
    ) -> "Ticks | None":
        """Return the tick that this evidence has, unless it is too soon after the last."""
        if not (evidence and evidence.detail) or evidence.time_s < last_s + TICK_S - step_s / 2:
            return None
        return cls.of(response, np.array([evidence.time_s]), evidence.detail.values[None])


def surprises(whitener: Array, changes: Array) -> tuple[Array, Array]:
    """Return what could not be predicted of `[tick, change]`, and the weight of each tick.

    A tick that is noisier than in calibration counts for that much less, so loose optodes lose
    their influence at once.
    """
    white = changes @ whitener
    return white, 1 / np.maximum(np.square(white).mean(axis=1), 1.0)


def responses(response: Response, times_s: Array, beats_s: Sequence[float]) -> Array:
    """Return `[tick, beat, axis]`: what an attempt on each beat adds at each of these times."""
    lags_s, since_s = TICK_S * np.arange(len(response.shape)), np.subtract.outer(times_s, beats_s)
    return np.stack([np.interp(since_s, lags_s, axis, 0, 0) for axis in response.shape.T], -1)
