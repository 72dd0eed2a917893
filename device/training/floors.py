"""Where the search for a threshold starts.

A minute or two of idle time cannot place a threshold by counting alone. So each of these gives
the lowest one that is allowed for a budget, from smoother facts about the out-of-fold levels.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from actors.arbiter.fusion import combine
from device.training import folds
from device.training.merging import Merged
from protocols.arrays import Array
from protocols.model.gate import Fusion

RISEN_S = (3.5, 3.0)  # after a cue's onset and end: when blood flow shows it

_SETTLED_S = 3.0  # after a cue, when the levels have forgotten it
# For a budget of one a minute, in standard deviations:
_ABOVE_IDLE, _ABOVE_LONG_REST, _ABOVE_IDLE_SCORE = 1.3, 1.25, 1.45
_FAR_ENOUGH = 8.0
# A share of the way from idle to a typical attempt buys silence at no cost in hits.
_TOWARDS_ACTIVE, _TOWARDS_RESPONSE = 0.7, 0.6
# Rice's formula is asked for this many times the budget. See docs/methods.md for what that gives.
_CROSSINGS_ALLOWED = 2.5


class Floor(NamedTuple):
    threshold: Callable[[float], float]  # for a budget of false activations a minute
    zero: float  # the idle level
    spread: float
    least_rest: float  # a level that idleness is sure to fall below
    rate: Callable[[float], float] | None = None  # a minute, that a threshold should give


def by_spread(merged: Merged, fusion: Fusion) -> Floor:
    """For any method: above the idle level by its own spread, and above that of a long rest."""
    levels = merged.levels(fusion)
    zero, mean, spread = _idle(merged, levels)
    at_rest = mean + _long_rest_rise(merged, fusion)
    active = float(levels[merged.phases >= 0].max(axis=1).mean())

    def threshold(budget: float) -> float:
        towards = zero + _share(_TOWARDS_ACTIVE, budget) * (active - zero)
        return max(
            mean + spread * _deviations(_ABOVE_IDLE, budget),
            at_rest + spread * _deviations(_ABOVE_LONG_REST, budget),
            min(towards, at_rest + spread * _deviations(_FAR_ENOUGH, budget)),
        )

    return Floor(threshold, zero, spread, at_rest)


def in_own_units(merged: Merged, fusion: Fusion) -> Floor:
    """For scores whose idle deviation is 1, which is steadier than any spread measured later."""
    levels = merged.levels(fusion)
    zero, mean, spread = _idle(merged, levels)
    labels = merged.labels((2.0, 0.5), merged.grace_s)
    active = levels[(labels if (labels >= 0).any() else merged.phases) >= 0].max(axis=1)

    def threshold(budget: float) -> float:
        towards = zero + _share(_TOWARDS_ACTIVE, budget) * (float(active.mean()) - zero)
        free = min(towards, float(np.quantile(active, 0.2)), mean + _FAR_ENOUGH)
        return max(mean + _deviations(_ABOVE_IDLE_SCORE, budget), free)

    def rate(threshold: float) -> float:
        return math.exp((_ABOVE_IDLE_SCORE**2 - (threshold - mean) ** 2) / 2)

    return Floor(threshold, zero, spread, mean, rate)


def by_crossings(merged: Merged, fusion: Fusion) -> Floor:
    """For `auto` with NIRS, whose score is 0 in a long rest: Rice's rate of upward crossings."""
    level = merged.levels(fusion).max(axis=1)
    zero, labels = long_rest_level(merged, fusion), merged.labels(RISEN_S, merged.grace_s)
    active = float(level[(labels if (labels >= 0).any() else merged.phases) >= 0].mean())
    spread = float(merged.without_response(level).std()) + 1e-9
    slope = float(merged.without_response(np.diff(level, prepend=level[0])).std()) / merged.step_s
    of_zero = max(60 * slope / spread / (2 * math.pi), 1e-6)  # a minute

    def threshold(budget: float) -> float:
        deviations = math.sqrt(max(2 * math.log(of_zero / (_CROSSINGS_ALLOWED * budget)), 0.25))
        towards = _share(_TOWARDS_RESPONSE, budget) * (active - zero)
        return zero + max(
            spread * deviations, min(towards, spread * _deviations(_FAR_ENOUGH, budget))
        )

    return Floor(threshold, zero, spread, zero)


def long_rest_level(merged: Merged, fusion: Fusion) -> float:
    """Changes of blood sum to nothing over a whole run, as they do at rest. So for NIRS the mean
    of all steps is that of a long rest, where the mean between cues holds their undershoots."""
    idle = merged.phases == folds.IDLE
    eeg, nirs = merged.sums(fusion.eeg_kernel, fusion.nirs_kernel)
    shifted = nirs[idle] + nirs.mean(axis=0) - nirs[idle].mean(axis=0)
    return float(combine(fusion.rule, eeg[idle], shifted).max(axis=1).mean())


def _long_rest_rise(merged: Merged, fusion: Fusion) -> float:
    between = merged.levels(fusion)[merged.phases == folds.IDLE].max(axis=1).mean()
    return max(0.0, long_rest_level(merged, fusion) - float(between))


def _idle(merged: Merged, levels: Array) -> tuple[float, float, float]:
    """The mean of all idle levels, and the mean and the spread of the highest."""
    settled = merged.labels(merged.lag_s, max(merged.grace_s, _SETTLED_S)) == folds.IDLE
    idle = levels[settled if settled.sum() > 50 else merged.phases == folds.IDLE]
    return float(idle.mean()), float(idle.max(axis=1).mean()), float(idle.max(axis=1).std()) + 1e-9


def _deviations(at_one_a_minute: float, budget: float) -> float:
    """Crossings of a Gaussian level fall as exp(-z^2 / 2)."""
    return math.sqrt(max(at_one_a_minute**2 - 2 * math.log(budget), 0.25))


def _share(at_one_a_minute: float, budget: float) -> float:
    return float(min(0.8, at_one_a_minute * budget**-0.1))
