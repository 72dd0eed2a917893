"""Map a device's sample numbers to the host's clock."""

from collections import deque

_BUCKET_S = 2.0
_BUCKETS = 60
_BUCKETS_FOR_OFFSET = 4
_BUCKETS_FOR_DRIFT = 12
_MAX_DRIFT = 0.02


class Timebase:
    """The time of each sample, from a straight line under the arrival times.

    A sample can arrive late but never early, so the earliest arrivals show the true timing and
    bursts do not disturb it. The earliest of every two seconds is kept, for two minutes.
    """

    def __init__(self, rate_hz: float) -> None:
        self._nominal_s = self.period_s = 1 / rate_hz
        self._bucket_size = max(1, round(_BUCKET_S * rate_hz))
        self._earliest: deque[tuple[int, float]] = deque(maxlen=_BUCKETS)
        self._anchor = (0, 0.0)

    def restart(self) -> None:
        """Start the numbering again. The period is kept, as the device's crystal is the same."""
        self._earliest.clear()

    def observe(self, index: int, arrival_s: float) -> None:
        point, earliest = (index, arrival_s), self._earliest
        if not earliest or index // self._bucket_size > earliest[-1][0] // self._bucket_size:
            self._estimate_period()
            earliest.append(point)
        elif self._lateness(point) < self._lateness(earliest[-1]):
            earliest[-1] = point
        else:
            return
        self._anchor = min(list(earliest)[-_BUCKETS_FOR_OFFSET:], key=self._lateness)

    def time_s(self, index: int) -> float:
        return self._anchor[1] + (index - self._anchor[0]) * self.period_s

    def _lateness(self, point: tuple[int, float]) -> float:
        return point[1] - point[0] * self.period_s

    def _estimate_period(self) -> None:
        if len(self._earliest) < _BUCKETS_FOR_DRIFT:
            return
        points, third = list(self._earliest), len(self._earliest) // 3
        old, new = (min(part, key=self._lateness) for part in (points[:third], points[-third:]))
        period_s = (new[1] - old[1]) / (new[0] - old[0])
        if abs(period_s / self._nominal_s - 1) <= _MAX_DRIFT:
            self.period_s = period_s
