"""Covariance alignment, which follows a changed gain or a moved cap without needing labels.

Both changes show in the covariance of every band, but an attempt shows only in some. So the
channels are mixed until the bands that attempts do not affect look as they did in calibration. That
way, neither a long attempt nor hours of rest can mislead the alignment.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from actors.decoding.covariances import Average, covariances_of, shape_and_size
from protocols.arrays import Array

ALIGNMENT_BANDS_HZ = ((2.0, 6.0), (9.0, 32.0), (36.0, 48.0))

_WEIGHTS = np.array([1.0, 0.0, 0.5])  # of each band, in the shape. All three count for the size
_SLOW_S, _QUICK_S = 120.0, 3.0
_WARM_S, _REFIT_S = 2.0, 0.5
# In natural logarithms of power:
_USUAL_CHANGE = 0.6  # a change of shape this small is usual between runs, and is left alone
_JUMP = 0.9  # the quick and the slow average differ this much if the cap has moved
_RIDGE = 1e-3


class AlignmentState(Struct):
    slow: Average
    quick: Average
    bad: Array  # [channel]: those that the averages leave out
    mixing: Array  # [channel, channel]
    known: bool = False  # whether the mixing can be trusted


class _Calibration(NamedTuple):
    """The calibration's covariances, among the channels that are good now."""

    good: Array
    sizes: Array  # [band]
    root: Array  # of the bands' pooled covariance, and its inverse
    white: Array

    @classmethod
    def of(cls, usual: Array, good: Array) -> "_Calibration":
        sizes = _sizes(own := _among(good, usual))
        pooled = np.tensordot(_WEIGHTS * np.exp(-sizes), own, 1)
        return cls(good, sizes, _root(pooled), _root(pooled, -1))


class CovarianceAlignment:
    """A finder of the channel mixing that makes today's covariances match the calibration's."""

    def __init__(self, usual: Array, step_s: float) -> None:
        """`usual` is the calibration's `Average`, as `[band, channel, channel]`."""
        self._usual, self._step_s = usual, step_s
        self._calibration: _Calibration | None = None
        self._warm, self._refit = (max(1, round(s / step_s)) for s in (_WARM_S, _REFIT_S))

    def start(self) -> AlignmentState:
        count = self._usual.shape[1]
        bad, mixing = np.zeros(count, bool), np.eye(count)
        return AlignmentState(Average.empty(), Average.empty(), bad, mixing)

    def follow(self, state: AlignmentState, bands: Array, bad: Array) -> None:
        """Update the mixing with one clean step of the alignment bands, `[band, time, channel]`."""
        if np.count_nonzero(bad != state.bad):
            if (state.bad & ~bad).any():  # a channel that has come back starts the averages again
                state.slow, state.quick = Average.empty(), Average.empty()
            state.bad = bad
        left_out = np.count_nonzero(bad)
        parts = shape_and_size(covariances_of(bands * ~bad if left_out else bands))
        state.slow.add_parts(*parts, _SLOW_S / self._step_s)
        state.quick.add_parts(*parts, _QUICK_S / self._step_s)
        warm = state.slow.steps >= self._warm
        due = state.slow.steps % self._refit == 0 if warm else not state.known
        if due and left_out < len(bad):
            self._fit(state, ~bad)
        state.known = state.known or state.slow.steps >= self._warm

    def _fit(self, state: AlignmentState, good: Array) -> None:
        if self._calibration is None or np.count_nonzero(self._calibration.good != good):
            self._calibration = _Calibration.of(self._usual, good)
        usual = self._calibration
        both = _among(good, np.concatenate([state.slow.value, state.quick.value]))
        slow, quick = both[: len(_WEIGHTS)], both[len(_WEIGHTS) :]
        growth = _sizes(slow) - usual.sizes
        median = sorted(growth.tolist())[1]
        weights = (_WEIGHTS * np.exp(median - growth - usual.sizes))[:, None, None]
        today, lately = np.add.reduce(weights * slow), np.add.reduce(weights * quick)
        half = _root(usual.root @ _applied(_kept, usual.white @ today @ usual.white) @ usual.root)
        mixing = np.diag(state.mixing.diagonal())
        mixing[good[:, None] & good] = (half @ _root(half @ today @ half, -1) @ half).ravel()
        state.mixing, white = mixing, _root(today, -1)
        if _mean_square(_logs(np.linalg.eigvalsh(white @ lately @ white))) > _JUMP**2:
            state.slow, state.quick, state.known = Average.empty(), Average.empty(), False


def _kept(powers: Array) -> Array:
    """Return the part of a change that is left alone: usual changes of shape, and none of size."""
    logs = _logs(powers)
    shape = logs - np.add.reduce(logs) / len(logs)
    return np.asarray(np.exp(shape / (1 + (_mean_square(shape) / _USUAL_CHANGE**2) ** 2)))


def _mean_square(values: Array) -> float:
    return float(values @ values) / len(values)


def _sizes(covariances: Array) -> Array:
    return np.asarray(np.linalg.slogdet(covariances)[1] / covariances.shape[-1])


def _among(good: Array, covariances: Array) -> Array:
    """Return the covariances of the good channels, with a ridge in case they lack full rank."""
    covariances = covariances.compress(good, 1).compress(good, 2)
    unit = np.eye(covariances.shape[-1])
    least = 1e-9 * np.add.reduce(covariances.diagonal(0, 1, 2), 1)[:, None, None] + 1e-30
    return np.asarray(covariances * (1 + _RIDGE * unit) + least * unit)


def _root(matrix: Array, sign: int = 1) -> Array:
    return _applied(lambda powers: np.exp(sign * _logs(powers) / 2), matrix)


def _applied(function: Callable[[Array], Array], matrix: Array) -> Array:
    powers, axes = np.linalg.eigh(matrix)
    return np.asarray((axes * function(powers)) @ axes.T)


def _logs(powers: Array) -> Array:
    return np.asarray(np.log(np.maximum(powers, 1e-60)))
