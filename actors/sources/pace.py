"""Time streams that have no steady clock, whose own timestamps say how fast they run."""

from collections import deque
from collections.abc import Sequence

import numpy as np

_FIRST_LOOK_S, _LATER_LOOKS_S = 2.0, 20.0
# A short look is enough if the timestamps' steps differ by less than this share.
_STEADY_LOOK_S, _STEADY = 1.0, 0.02
_LEAST_STAMPS = 4
_PAUSE_S = 0.5
_AS_STATED, _AS_BEFORE = 0.05, 0.15

_POINTS = 80
_INERTIA = 200.0  # the weight of the former period, equal to that of 13 points
_MOST_WANDER = 1.5


class RateMeter:
    """A meter of the rate to decode a stream at: the stated one, unless timestamps disagree.

    A new rate interrupts the decoder and splits a journal. So once a rate is chosen, small changes
    are ignored.
    """

    def __init__(self) -> None:
        self._rate_hz: float | None = None
        self._stated_hz = 0.0
        self._stamps_s: list[float] = []

    def connect(self, stated_hz: float) -> None:
        """Start a connection. An earlier measurement is kept if the stated rate is the same."""
        self._stamps_s = []
        if stated_hz != self._stated_hz:
            self._stated_hz, self._rate_hz = stated_hz, None

    def rate_hz(self, stamps_s: Sequence[float]) -> float | None:
        """Take these timestamps, and return the rate. It is None for the first second or two."""
        for stamp_s in stamps_s:
            if not self._continues(stamp_s):
                self._stamps_s = []
            self._stamps_s.append(stamp_s)
        if self._has_seen_enough():
            seen_s, self._stamps_s = np.array(self._stamps_s) - self._stamps_s[0], []
            found_hz = 1 / float(np.polyfit(np.arange(len(seen_s)), seen_s, 1)[0])
            if self._rate_hz is None:
                as_stated = abs(self._stated_hz / found_hz - 1) <= _AS_STATED
                self._rate_hz = self._stated_hz if as_stated else float(f"{found_hz:.3g}")
            elif abs(self._rate_hz / found_hz - 1) > _AS_BEFORE:
                self._rate_hz = None  # that look may have mixed two rates, so measure again
        return self._rate_hz

    def _continues(self, stamp_s: float) -> bool:
        seen_s = self._stamps_s
        if len(seen_s) < 2:
            return not seen_s or stamp_s >= seen_s[0]
        usual_s = (seen_s[-1] - seen_s[0]) / (len(seen_s) - 1)
        return -_PAUSE_S < stamp_s - seen_s[-1] < _PAUSE_S + usual_s

    def _has_seen_enough(self) -> bool:
        if len(self._stamps_s) < _LEAST_STAMPS:
            return False
        span_s = self._stamps_s[-1] - self._stamps_s[0]
        if self._rate_hz is not None:
            return span_s >= _LATER_LOOKS_S
        steps_s = np.diff(self._stamps_s)
        steady = np.ptp(steps_s) < _STEADY * steps_s.mean()
        return span_s >= (_STEADY_LOOK_S if steady else _FIRST_LOOK_S)


class StampLine:
    """A substitute for `Timebase`: a line through the latest timestamps, to remove jitter."""

    def __init__(self, rate_hz: float) -> None:
        self._nominal_s = self._former_s = self.period_s = 1 / rate_hz
        self._points: deque[tuple[int, float]] = deque(maxlen=_POINTS)
        self._middle = (0.0, 0.0)

    def restart(self) -> None:
        self._points.clear()
        self._former_s = self.period_s

    def observe(self, index: int, stamp_s: float) -> None:
        if self._points and index <= self._points[-1][0]:
            return
        self._points.append((index, stamp_s))
        points = np.array(self._points)
        middle = points.mean(axis=0)
        numbers, times_s = (points - middle).T
        period_s = (numbers @ times_s + _INERTIA * self._former_s) / (numbers @ numbers + _INERTIA)
        least_s, most_s = self._nominal_s / _MOST_WANDER, self._nominal_s * _MOST_WANDER
        self.period_s = min(max(float(period_s), least_s), most_s)
        self._middle = float(middle[0]), float(middle[1])

    def time_s(self, index: int) -> float:
        return self._middle[1] + (index - self._middle[0]) * self.period_s
