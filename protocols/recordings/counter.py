"""Time a table's rows by the amplifier's sample counter, when timestamps show only arrival."""

from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.recordings import timing

_BYTE = 256
_REGULAR = 0.7  # the share of steps that must be the usual one
_AROUND_S = 2.0  # long enough to include the end of a burst, where a timestamp is on time
_PAUSE_S = 0.6  # a burst cannot make the last rows of a file this late
_MOST_OF_A_LAP = 0.75  # a wait this long may hide a whole lap of the counter
_EARLY_S = 0.1  # jitter cannot make a row this early


class Count(NamedTuple):
    """The sample numbers that a counter gives to a table's rows."""

    numbers: Array  # each row's sample number, from zero, counting lost samples too
    lap: int  # how many samples until the counter wraps, or zero if it never does

    @property
    def lost(self) -> int:
        return int(self.numbers[-1]) + 1 - len(self.numbers)


def count(counter: Array) -> Count | None:
    """Unwrap a counter that rises in equal steps (2 for a Daisy). Return None for any other."""
    if counter.dtype == object or len(counter) < 2 or not (np.abs(counter) < 2**40).all():
        return None
    steps = np.diff(counter).astype(np.int64)
    usual = int(np.median(steps))
    if usual < 1 or np.mean(steps == usual) < _REGULAR or (counter % 1).any():
        return None
    backs = np.sort(steps[steps < -8 * usual])
    modulus = usual - int(backs[(len(backs) - 1) // 2]) if len(backs) else 0
    if len(backs) == 1 and counter.max() < _BYTE:  # samples may be lost at its only wrap
        modulus = int(np.ptp(counter)) + usual
    steps = steps % modulus if modulus else steps
    return Count(np.append(0, (steps // usual).clip(1).cumsum()), modulus // usual)


def timed(counted: Count, rate_hz: float | None, stamps_s: Array) -> tuple[float, Array] | None:
    """Return the rate and each row's time from zero, or None if the counter and `rate_hz` clash.

    The timestamps add only what the counter cannot show: whole laps that were lost, pauses in which
    it stood still or restarted, and the rate if none is stated.
    """
    numbers, stamps_s = counted.numbers.copy(), stamps_s - stamps_s[0]
    if rate_hz and not timing.keeps_rate(numbers / rate_hz, stamps_s):
        return None
    own_hz = rate_hz or timing.rate_of(numbers, stamps_s)
    if not 0 < stamps_s[-1] * own_hz < 2**40:
        return None
    _add_pauses(numbers, stamps_s, own_hz, counted.lap)
    if not rate_hz:
        own_hz = float(f"{_fitted_hz(numbers, stamps_s) or own_hz:.7g}")
    return own_hz, numbers / own_hz


def _fitted_hz(numbers: Array, stamps_s: Array) -> float:
    centred = numbers - numbers.mean()
    together = float(centred @ stamps_s)
    return float(centred @ centred) / together if together > 0 else 0.0


def _add_pauses(numbers: Array, stamps_s: Array, rate_hz: float, lap: int) -> None:
    """Add to `numbers`, in place, the laps and pauses that only the timestamps show.

    The counter's jumps are handled first, because a timestamp jumps only when the next burst
    begins.
    """
    around = max(1, round(_AROUND_S * rate_hz))
    steps_s = np.diff(stamps_s)
    pause_s = min(_PAUSE_S, _MOST_OF_A_LAP * lap / rate_hz) if lap else _PAUSE_S
    if (steps_s > pause_s).sum() > stamps_s[-1] / _AROUND_S:  # the bursts are as long as a lap
        pause_s = _PAUSE_S
    jumps, waits = np.diff(numbers) > 1, steps_s > pause_s

    def lateness_s(first: int, end: int) -> float:
        return float((stamps_s[first:end] - numbers[first:end] / rate_hz).min())

    for at in (1 + np.append(np.flatnonzero(jumps), np.flatnonzero(waits & ~jumps))).tolist():
        lost = int(numbers[at] - numbers[at - 1]) - 1
        late_s = lateness_s(at, at + around) - lateness_s(max(0, at - around), at)
        restarted = at > around and lost / rate_hz > _EARLY_S and late_s < -_EARLY_S
        if late_s > pause_s or restarted:
            unseen = round(late_s * rate_hz)
            laps = lap and lap * round(unseen / lap)
            unseen = laps if laps and abs(unseen - laps) < _EARLY_S * rate_hz else unseen
            numbers[at:] += max(unseen, -lost)
