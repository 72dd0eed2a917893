"""The alarm timer: a pure state machine that says when the alarm is due. The guard raises it."""

import math

from protocols.messages import Status

_BACK_S = 4.0  # control that lasts less than this has not been long enough for an attempt
_ATTENDED_S = 300.0  # after a sign of somebody leading a practice or a calibration


class AlarmTimer:
    """Times how long the wearer has had no way to act. The alarm is due after `after_s`."""

    def __init__(self, after_s: float) -> None:
        self.lost_s: float | None = None  # since when the wearer has had no way to act
        self.is_silenced = False
        self.is_called = False  # by the wearer. Only a person ends that
        self.rings = 0  # calls, and losses of control that have lasted
        self._is_overdue = False
        self._after_s = after_s
        self._back_s: float | None = None
        self._attended_s = -math.inf
        self._stopped = False

    @property
    def is_ringing(self) -> bool:
        return self._is_overdue or self.is_called

    def note(self, status: Status, now_s: float) -> None:
        """Update from the device's status. Called several times a second."""
        self._stopped = status.lockout == "stop"
        self.is_called &= not self._stopped
        if status.in_control:
            self._back_s = now_s if self._back_s is None else self._back_s
        else:
            self._back_s = None
            self.lost_s = now_s if self.lost_s is None else self.lost_s
        is_back = self._back_s is not None and now_s >= self._back_s + _BACK_S
        practice = status.state in ("practice", "uncalibrated")
        if is_back or self._stopped or (practice and now_s < self._attended_s + _ATTENDED_S):
            self.lost_s, self.is_silenced = None, False
        was_overdue, self._is_overdue = self._is_overdue, now_s >= self._overdue_s(now_s)
        self.rings += self._is_overdue and not was_overdue

    def due_s(self, now_s: float) -> float:
        """When the alarm is due if nothing more is heard.

        It is finite even while all is well, as this process may die.
        """
        return now_s - 1 if self.is_called else self._overdue_s(now_s)

    def _overdue_s(self, now_s: float) -> float:
        if self._stopped or self.is_silenced:
            return math.inf
        if self.lost_s is None or (self._back_s is not None and not self._is_overdue):
            return now_s + self._after_s
        return self.lost_s + self._after_s

    def call(self) -> None:
        self.is_called, self.rings = True, self.rings + 1

    def attend(self, now_s: float) -> None:
        self._attended_s = now_s

    def silence(self) -> None:
        self.is_silenced = self.lost_s is not None
        self.is_called = self._is_overdue = False

    def take_over(self, due_s: float) -> None:
        """Adopt the due time from a guard whose main process died."""
        if self.lost_s is not None:
            self.lost_s = min(self.lost_s, due_s - self._after_s)
