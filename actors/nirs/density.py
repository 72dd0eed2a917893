"""From light to optical density, without the jumps of a shifted or blinded optode."""

import numpy as np
from msgspec import Struct

from protocols.arrays import Array

_JUMP = 12.0  # times a channel's mean change from one sample to the next
_MEMORY_S = 30.0
_WARM_UP = 8  # samples before the mean change is known


class DensityState(Struct):
    last: Array  # [channel]: the newest sample, as it came
    level: Array  # [channel]: the density, from zero at the start and with jumps taken out
    mean_change: Array
    samples: int = 0


def start(first: Array, is_light: bool) -> DensityState:
    return DensityState(_density(first, is_light), np.zeros(len(first)), np.zeros(len(first)))


def follow(
    state: DensityState, values: Array, is_light: bool, rate_hz: float
) -> tuple[Array, Array, Array]:
    """The level at each sample, where it jumped, and where there was no measurement.

    The level is the sum of the changes that we believe, so it needs no baseline and no NaN
    enters it. All three are `[time, channel]`.
    """
    densities = _density(values, is_light)
    levels, jumps = np.empty(values.shape), np.zeros(values.shape, bool)
    for time, density in enumerate(densities):
        change = density - state.last
        change[np.isnan(change)] = 0.0
        size = np.abs(change)
        if state.samples >= _WARM_UP:
            limit = np.where(state.mean_change > 0, _JUMP * state.mean_change, np.inf)
            jumps[time] = size > limit
            change[jumps[time]] = 0.0
            size = np.minimum(size, limit)
        state.samples += 1
        rate = max(1 / state.samples, 1 / (_MEMORY_S * rate_hz))
        state.mean_change = state.mean_change + rate * (size - state.mean_change) * (size > 0)
        state.last = density
        levels[time] = state.level = state.level + change
    return levels, jumps, np.isnan(densities)


def _density(values: Array, is_light: bool) -> Array:
    values = values.astype(float)
    measured = np.isfinite(values) & (values > 0 if is_light else True)
    values = np.where(measured, values, np.nan)
    return -np.log(values) if is_light else values
