"""Dejitter: turn timestamps with jitter, bursts and pauses into evenly spaced times."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.recordings.limits import check_stamps

_SPAN = 512  # the first guess at the period spans this many samples, to even out bursts
_FINEST_S, _LATEST_S = 1e-9, 1e20
_AROUND_S = 2.0
_BUNCHING_S = 0.1
_OWN_SLOPE = 200  # a stretch with this many samples gets its own rate
_SAME_RATE = 0.05
BURST_S = 1.0  # the longest that a burst can be
_TO_JUDGE_RATE_S = 10.0
_WANDER_OVER_S = 5.0
_WANDER_S = 0.1  # timestamps nearer than this to a straight line count as jitter, not wander


class Even(NamedTuple):
    """Dejittered sample times, and their rate."""

    rate_hz: float
    start_s: float  # the first sample's time, on the file's clock
    times_s: Array  # from zero, with each pause kept


def even(stamps_s: Array) -> Even:
    """Fit a line to the timestamps between each two pauses, and bend it if the rate wanders."""
    check_stamps(len(stamps_s))
    stamps_s = np.asarray(stamps_s, float)
    if len(stamps_s) < 2 or not (np.abs(stamps_s) < _LATEST_S).all():
        raise BadInput("it does not have a time for each of at least two samples")
    first_s, stamps_s = float(stamps_s[0]), stamps_s - stamps_s[0]
    stretches = [slice(*edges) for edges in pairwise([0, *_pauses(stamps_s), len(stamps_s)])]
    moments = np.array([_moments(stamps_s[rows]) for rows in stretches])
    period_s = moments[:, 0].sum() / max(moments[:, 1].sum(), 1e-30)
    if period_s < _FINEST_S:
        raise BadInput("its times do not rise")
    before_s = -np.inf
    for rows, (together, spread) in zip(stretches, moments, strict=True):
        count = rows.stop - rows.start
        step_s = together / spread if count >= _OWN_SLOPE and together > 0 else period_s
        line_s = stamps_s[rows].mean() + step_s * (np.arange(count) - (count - 1) / 2)
        line_s += _wander_s(stamps_s[rows] - line_s, step_s)
        stamps_s[rows] = line_s + max(0.0, before_s + period_s - line_s[0])
        before_s = stamps_s[rows.stop - 1]
    return Even(float(f"{1 / period_s:.7g}"), first_s + stamps_s[0], stamps_s - stamps_s[0])


def at_rate(rate_hz: float, stamps_s: Array) -> Even:
    """Return even times at `rate_hz`, with the timestamps' pauses, unless their rate differs."""
    stamped = even(stamps_s)
    too_short = stamped.times_s[-1] < _TO_JUDGE_RATE_S and not is_exact(stamps_s)
    if too_short or same_rate(rate_hz, stamped.rate_hz):
        steps = np.rint(np.diff(stamped.times_s, prepend=0.0) * stamped.rate_hz)
        return Even(rate_hz, stamped.start_s, steps.cumsum() / rate_hz)
    return stamped


def keeps_rate(times_s: Array, stamps_s: Array) -> bool:
    """Return whether the timestamps advance as fast as `times_s`, bursts and pauses aside."""
    if times_s[-1] < _TO_JUDGE_RATE_S and not is_exact(stamps_s):
        return True
    span = min(_SPAN, max(1, len(stamps_s) // 4))
    passed_s = float(np.median(times_s[span:] - times_s[:-span]))
    return abs(_usual_rise_s(stamps_s - times_s, span)) <= _SAME_RATE * passed_s


def same_rate(one_hz: float, other_hz: float) -> bool:
    return abs(other_hz - one_hz) <= _SAME_RATE * one_hz


def is_exact(stamps_s: Array) -> bool:
    """Return whether the timestamps are sampling times. Arrival times bunch up now and then."""
    steps_s = np.diff(stamps_s)
    return bool(len(steps_s) and steps_s.min() > np.median(steps_s) / 2)


def rate_of(numbers: Array, stamps_s: Array) -> float:
    """Return a first guess at the rate of numbered samples, unaffected by bursts and pauses."""
    span = min(_SPAN, max(1, len(stamps_s) // 4))
    counted = float(np.median(numbers[span:] - numbers[:-span]))
    return counted / max(_FINEST_S, _usual_rise_s(stamps_s, span))


def _pauses(stamps_s: Array) -> list[int]:
    """Return the index after each pause. A pause is a long step that is never caught up."""
    span = min(_SPAN, max(1, len(stamps_s) // 4))
    steps_s = np.diff(stamps_s)
    usual_s = float(np.median(steps_s))
    jitter_s = float(np.percentile(np.abs(steps_s - usual_s), 60))
    exact = is_exact(stamps_s)
    if exact:
        period_s = float(np.median(stamps_s[span:] - stamps_s[:-span])) / span
    else:
        period_s = _usual_rise_s(stamps_s, span) / span
    if exact and jitter_s < usual_s / 100:  # so that missing rows do not stretch the period
        period_s = usual_s
    if period_s < _FINEST_S or steps_s.min() < -max(1.0, 2 * period_s):
        raise BadInput("its times do not rise")
    least_s = period_s / 2 + 5 * float(np.percentile(np.abs(steps_s - period_s), 90))
    least_s += 0.0 if exact else _BUNCHING_S
    around = max(8, round(_AROUND_S / period_s))

    def lateness_s(first: int, end: int) -> float:
        own = stamps_s[first:end]
        return float((own - period_s * np.arange(first, first + len(own))).min())

    found = [0]
    for at in (1 + np.flatnonzero(steps_s > period_s + least_s)).tolist():
        if lateness_s(at, at + around) - lateness_s(max(found[-1], at - around), at) > least_s:
            found.append(at)
    return found[1:]


def _usual_rise_s(stamps_s: Array, span: int) -> float:
    """Return how much the timestamps usually rise over `span` samples.

    A rise covers a whole number of bursts, so a median could be out by one. A mean is used instead.
    """
    rises_s = stamps_s[span:] - stamps_s[:-span]
    middle_s = np.percentile(rises_s, 50, method="lower")
    return float(rises_s[np.abs(rises_s - middle_s) < BURST_S].mean())


def _wander_s(errors_s: Array, step_s: float) -> Array:
    """Return the slow part of the timestamps' distance from a line, or zero if it is slight."""
    size = max(8, round(_WANDER_OVER_S / step_s))
    if (parts := len(errors_s) // size) < 3:
        return np.zeros(1)
    means_s = errors_s[: parts * size].reshape(parts, size).mean(axis=1)
    gentle = np.abs(np.diff(means_s)).max() < size * step_s / 4  # so that no step seems a loss
    if np.abs(means_s).max() < _WANDER_S or not gentle:
        return np.zeros(1)
    middles = size * np.arange(parts) + (size - 1) / 2
    return np.asarray(np.interp(np.arange(len(errors_s)), middles, means_s))


def _moments(stamps_s: Array) -> tuple[float, float]:
    numbers = np.arange(len(stamps_s)) - (len(stamps_s) - 1) / 2
    return float(numbers @ (stamps_s - stamps_s[0])), float(numbers @ numbers)
