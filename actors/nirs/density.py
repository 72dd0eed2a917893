"""Turn light into optical density, without the jumps of a shifted or blinded optode."""

import numpy as np
from msgspec import Struct

from protocols.arrays import Array

_JUMP = 12.0  # times a channel's mean change from one sample to the next
_MEMORY_S = 30.0
_WARM_UP = 8  # samples before the mean change is known


class DensityState(Struct):
    """Where each channel's optical density stands, and how much it usually changes."""

    last: Array  # [channel]: the newest sample, as it came
    level: Array  # [channel]: the density, from zero at the start and with jumps taken out
    mean_change: Array
    samples: int = 0


def start(first: Array, is_light: bool) -> DensityState:
    return DensityState(_density(first, is_light), np.zeros(len(first)), np.zeros(len(first)))


def follow(
    state: DensityState, values: Array, is_light: bool, rate_hz: float
) -> tuple[Array, Array, Array]:
    """Return the level at each sample, where it jumped, and where there was no measurement.

    The level is the sum of the plausible changes, so it needs no baseline and no NaN enters it. All
    three results are `[time, channel]`.
    """
    densities = _density(values, is_light)
    changes = densities - np.concatenate([state.last[None], densities[:-1]])
    changes[np.isnan(changes)] = 0.0
    sizes, jumps, mean = np.abs(changes), np.zeros(values.shape, bool), state.mean_change
    for time, (size, moved) in enumerate(zip(sizes, np.sign(sizes), strict=True)):
        if state.samples >= _WARM_UP and np.count_nonzero(size > _JUMP * mean):
            limit = np.where(mean > 0, _JUMP * mean, np.inf)
            jumps[time], size = size > limit, np.minimum(size, limit)
        state.samples += 1
        rate = max(1 / state.samples, 1 / (_MEMORY_S * rate_hz))
        mean = mean + rate * (size - mean) * moved
    changes[jumps] = 0.0
    changes[0] += state.level
    levels = np.add.accumulate(changes)
    state.last, state.level, state.mean_change = densities[-1], levels[-1], mean
    return levels, jumps, np.isnan(densities)


def _density(values: Array, is_light: bool) -> Array:
    values = values.astype(float)
    measured = np.isfinite(values) & (values > 0 if is_light else True)
    values = np.where(measured, values, np.nan)
    return -np.log(values) if is_light else values
