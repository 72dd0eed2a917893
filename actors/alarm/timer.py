"""The alarm timer: a pure state machine that says when the alarm is due. The guard raises it."""

import math

from protocols.messages import Status
from protocols.notices import Alarm

_BACK_S = 4.0  # control that lasts less than this has not been long enough for an attempt
_ATTENDED_S = 300.0  # after a sign of somebody leading a practice or a calibration


class AlarmTimer:
    """Times how long the wearer has had no way to act. The alarm is due after `after_s`."""

    def __init__(self, after_s: float, before: Alarm) -> None:
        """It carries on from `before`, without counting again what was ringing then."""
        self._lost_s = before.lost_s  # since when the wearer has had no way to act
        self._is_silenced = before.is_silenced
        self._is_called = before.is_called  # by the wearer. Only a person ends that
        self._is_overdue = before.is_ringing
        self._calls = self._losses = 0  # of control, that have lasted
        self._after_s = after_s
        self._back_s: float | None = None
        self._attended_s = -math.inf
        self._stopped = False

    @property
    def state(self) -> Alarm:
        called, rings = self._is_called, self._calls + self._losses
        is_ringing = self._is_overdue or called
        return Alarm(is_ringing, called, rings, self._calls, self._lost_s, self._is_silenced)

    def note(self, status: Status | None, now_s: float, trusted: bool = True) -> None:
        """Update from the device's status, which is not `trusted` while an actor is down."""
        self._stopped = status is not None and status.lockout == "stop"
        self._is_called &= not self._stopped
        if status and status.in_control and trusted:
            self._back_s = now_s if self._back_s is None else self._back_s
        else:
            self._back_s = None
            self._lost_s = now_s if self._lost_s is None else self._lost_s
        is_back = self._back_s is not None and now_s >= self._back_s + _BACK_S
        practice = status is not None and status.state in ("practice", "uncalibrated")
        if is_back or self._stopped or (practice and now_s < self._attended_s + _ATTENDED_S):
            self._lost_s, self._is_silenced = None, False
        was_overdue, self._is_overdue = self._is_overdue, now_s >= self._overdue_s(now_s)
        self._losses += self._is_overdue and not was_overdue

    def due_s(self, now_s: float) -> float:
        """When the alarm is due if nothing more is heard.

        It is finite even while all is well, as this process may die.
        """
        return now_s - 1 if self._is_called else self._overdue_s(now_s)

    def _overdue_s(self, now_s: float) -> float:
        if self._stopped or self._is_silenced:
            return math.inf
        if self._lost_s is None or (self._back_s is not None and not self._is_overdue):
            return now_s + self._after_s
        return self._lost_s + self._after_s

    def note_calls(self, calls: int) -> None:
        """Update from the number of calls for help that the wearer has made in this run."""
        self._is_called |= calls > self._calls
        self._calls = calls

    def attend(self, now_s: float) -> None:
        self._attended_s = now_s

    def silence(self) -> None:
        self._is_silenced = self._lost_s is not None
        self._is_called = self._is_overdue = False

    def take_over(self, due_s: float) -> None:
        """Adopt the due time from a guard whose main process died, unless a call explains it."""
        if self._lost_s is not None and not self._is_called:
            self._lost_s = min(self._lost_s, due_s - self._after_s)
