"""Noticing that a signal which seems to work has been keeping the wearer's attempts out."""

import math

from msgspec import Struct

from protocols.troubles import Trouble, trouble

_MEMORY_S = 6.0
# Shares of the time that artefacts hide. Ordinary blinking stays under the first.
_PASSING, _LASTING, _DISABLING = 0.25, 0.4, 0.6
_STUCK_S = 30.0  # the longest hold, and the blood flow after it
_LONGEST_STEP_S = 2.0


class Hindrance(Struct):
    """How much artefacts have lately hidden, and for how long the trigger has been stuck."""

    hidden: float = 0.0  # the recent share of the time
    is_lasting: bool = False
    free_s: float = math.inf  # when an attempt could last have begun
    time_s: float = math.inf

    def note(self, time_s: float, hidden: bool, free: bool) -> None:
        step_s = min(max(0.0, time_s - self.time_s), _LONGEST_STEP_S)
        self.hidden += (hidden - self.hidden) * -math.expm1(-step_s / _MEMORY_S)
        self.is_lasting = self.hidden > (_PASSING if self.is_lasting else _LASTING)
        self.free_s, self.time_s = time_s if free else min(self.free_s, time_s), time_s

    @property
    def troubles(self) -> list[Trouble]:
        return [trouble("hidden")] * self.is_lasting + [trouble("stuck")] * self._is_stuck

    @property
    def is_disabling(self) -> bool:
        return self.hidden > _DISABLING or self._is_stuck

    @property
    def _is_stuck(self) -> bool:
        return self.time_s > self.free_s + _STUCK_S
