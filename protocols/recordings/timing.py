"""From stamps as programs write them, with jitter, bursts and pauses, to even times."""

import logging
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput

log = logging.getLogger(__name__)

_SPAN = 512  # samples, over which a first guess at the period evens out bursts
_AROUND_S = 2.0
_BUNCHING_S = 0.1
_OWN_SLOPE = 200  # samples, from which a stretch has a rate of its own
_SAME_RATE = 0.05


class Even(NamedTuple):
    rate_hz: float
    start_s: float  # the first sample's time, on the file's clock
    times_s: Array  # from zero, with each pause kept


def even(stamps_s: Array) -> Even:
    """A straight line through each stretch between pauses."""
    stamps_s = np.asarray(stamps_s, float)
    if len(stamps_s) < 2 or not np.isfinite(stamps_s).all():
        raise BadInput("it does not have a time for each of at least two samples")
    first_s, stamps_s = float(stamps_s[0]), stamps_s - stamps_s[0]
    stretches = [slice(*edges) for edges in pairwise([0, *_pauses(stamps_s), len(stamps_s)])]
    moments = np.array([_moments(stamps_s[rows]) for rows in stretches])
    period_s = moments[:, 0].sum() / max(moments[:, 1].sum(), 1e-30)
    if period_s <= 0:
        raise BadInput("its times do not rise")
    before_s = -np.inf
    for rows, (together, spread) in zip(stretches, moments, strict=True):
        count = rows.stop - rows.start
        step_s = together / spread if count >= _OWN_SLOPE and together > 0 else period_s
        start_s = max(stamps_s[rows].mean() - step_s * (count - 1) / 2, before_s + period_s)
        stamps_s[rows] = start_s + step_s * np.arange(count)
        before_s = stamps_s[rows.stop - 1]
    return Even(float(f"{1 / period_s:.7g}"), first_s + stamps_s[0], stamps_s - stamps_s[0])


def at_rate(path: Path, rate_hz: float, stamps_s: Array) -> Even:
    """For a board with a crystal, whose stamps show only its pauses, unless they disagree."""
    stamped = even(stamps_s)
    if abs(stamped.rate_hz / rate_hz - 1) <= _SAME_RATE or stamped.times_s[-1] < 10:
        steps = np.rint(np.diff(stamped.times_s, prepend=0.0) * stamped.rate_hz)
        return Even(rate_hz, stamped.start_s, steps.cumsum() / rate_hz)
    warn_of_rate(path, rate_hz, stamped.rate_hz)
    return stamped


def warn_of_rate(path: Path, stated_hz: float, stamped_hz: float) -> None:
    if stated_hz and abs(stamped_hz / stated_hz - 1) > _SAME_RATE:
        log.warning("%s: going by its times, at %.4g Hz and not %.4g.", path, stamped_hz, stated_hz)


def _pauses(stamps_s: Array) -> list[int]:
    """A long step is a pause if the stamps stay late after it; after a burst they catch up."""
    span = min(_SPAN, max(1, len(stamps_s) // 4))
    period_s = float(np.median(stamps_s[span:] - stamps_s[:-span])) / span
    steps_s = np.diff(stamps_s)
    usual_s = float(np.median(steps_s))
    jitter_s = float(np.percentile(np.abs(steps_s - usual_s), 60))
    exact = steps_s.min() > usual_s / 2  # stamps of arrival bunch up now and then
    if exact and jitter_s < usual_s / 100:  # so that missing rows do not stretch the period
        period_s = usual_s
    if period_s <= 0 or steps_s.min() < -max(1.0, 2 * period_s):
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


def _moments(stamps_s: Array) -> tuple[float, float]:
    numbers = np.arange(len(stamps_s)) - (len(stamps_s) - 1) / 2
    return float(numbers @ (stamps_s - stamps_s[0])), float(numbers @ numbers)
