"""Work out a table's rate and the time of each row, from its timestamps or counter if any."""

import logging
from pathlib import Path

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import MAX_RATE_HZ, MIN_RATE_HZ
from protocols.options import either
from protocols.recordings import counter, timing
from protocols.recordings.plausibility import SLOWEST_EEG_HZ
from protocols.recordings.tables.sheet import Sheet
from protocols.sensors import units

log = logging.getLogger(__name__)

_UNIX_S = 1.5e9
_FEW = 1e-3  # a share of the rows
_PAUSE = 5.0  # times the usual step


def times(
    sheet: Sheet,
    rate_hz: float | None,
    stamps_s: Array | None,
    counts: Array | None,
    rows: int,
    counts_samples: bool,
) -> tuple[float, Array]:
    """Return the rate and each row's time. Use `rate_hz` unless the timestamps clearly disagree.

    `counts_samples` is whether the counter is known to count samples, and not rows.
    """
    if rate_hz and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise BadInput(f"it states a rate of {rate_hz:g} Hz; correct that")
    counted = None if counts is None else counter.count(counts)
    if stamps_s is None:
        if not rate_hz:
            raise BadInput(f"it does not state its sampling rate; give it with {_rate()}")
        return rate_hz, _numbers(sheet.path, counted, rows) / rate_hz
    # A counter is more exact than arrival times, but one that never wraps or skips may only count
    # rows.
    is_telling = counted and (counts_samples or counted.lap or counted.lost)
    tells = is_telling and not timing.is_exact(stamps_s)
    if counted and tells and (found := counter.timed(counted, rate_hz, stamps_s)):
        return found
    if len(back := np.flatnonzero(np.diff(stamps_s) < -timing.BURST_S)):
        line = sheet.line_of(int(back[0]) + 1)
        raise BadInput(
            f"its times go backwards at line {line}; correct that, or split the file there"
        )
    even = timing.at_rate(rate_hz, stamps_s) if rate_hz else timing.even(stamps_s)
    return even.rate_hz, even.times_s


def _numbers(path: Path, counted: counter.Count | None, rows: int) -> Array:
    """Return each row's sample number in a table with no timestamps, where lost laps are unseen."""
    if counted is None or not counted.lost:
        return np.arange(rows)
    if counted.lap and counted.lost < _FEW * rows and np.diff(counted.numbers).max() == 2:
        log.info(
            f"{path} lacks {counted.lost} single rows, and has no times. Timing it by the rows "
            "that it has."
        )
        return np.arange(rows)
    log.warning("%s lacks %d rows, according to its sample counter.", path, counted.lost)
    return counted.numbers


def in_seconds(stamps: Array, unit: str, rate_hz: float | None, is_nirs: bool) -> Array | None:
    """Return the timestamps in seconds, or None if they only count rows or are too coarse."""
    if not (np.abs(stamps) < 1e20).all():
        raise BadInput("its times are too large for any clock; check that column")
    step = (stamps[-1] - stamps[0]) / max(1, len(stamps) - 1)
    if step == 0 or len(np.unique(stamps[:5000])) < min(len(stamps), 5000) / 200:
        return None
    if unit:
        if (second := units.seconds(unit)) is None:
            raise BadInput(f"its times are in '{unit}'; give them in s or ms")
        return stamps * second
    if np.mean(np.diff(stamps) == 1) > 0.95:
        return None
    for second in (1.0, 1e-3, 1e-6, 1e-9):
        as_unix = 0.5 < stamps[0] * second / _UNIX_S < 2
        if as_unix or 0.5 < step * second * (rate_hz or 0) < 2:
            return stamps * second
    if is_nirs:  # at 1 to 200 Hz, a step is under 1 in seconds and over 5 in milliseconds
        return stamps * (1.0 if step < 2 else 1e-3)
    if step > 1 / SLOWEST_EEG_HZ and rate_hz:  # they are ticks of the device's own clock
        changes = np.flatnonzero(np.diff(stamps, prepend=-np.inf))
        if (tick := _typical(np.diff(stamps[changes]), np.diff(changes))) > 0:
            return stamps / (rate_hz * tick)
    if step > 1 / SLOWEST_EEG_HZ:
        raise BadInput(
            f"its times rise by {step:.3g} per row, and it does not say in what unit; "
            f"give {_rate()}, or name the column as in 'time (ms)'"
        )
    return stamps


def _rate() -> str:
    return either("--rate HZ", "rate_hz=")


def _typical(ticks: Array, rows: Array) -> float:
    """Return the ticks that one row takes. Pauses do not count, and jitter averages out."""
    is_usual = np.abs(ticks) <= _PAUSE * np.median(np.abs(ticks) / rows) * rows
    return float(ticks[is_usual].sum() / rows[is_usual].sum())
