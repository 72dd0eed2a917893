"""The alarm timer: a pure state machine that says when the alarm is due. The guard raises it."""

import math

from protocols.ipc.guard_link import SILENCE_S
from protocols.messages import Status
from protocols.notices import Alarm

_BACK_S = 4.0  # control that lasts less than this is too short for an attempt
_LED_S = 300.0  # how long a sign that somebody is leading a practice or calibration counts
_ATTENDED_S = 2.5  # how long a carer's sign from the console counts. One comes every second
_TEST_S = 60.0


def is_excused(status: Status) -> bool:
    """Return whether no control is expected: after a STOP, or before the first model."""
    return status.lockout == "stop" or any(each.code == "no-model" for each in status.troubles)


class AlarmTimer:
    """A timer of how long the wearer has had no way to act. The alarm is due after `after_s`."""

    def __init__(self, after_s: float, before: Alarm) -> None:
        """Carry on from `before`. An alarm that was ringing then is not counted again."""
        self._lost_s = before.lost_s  # since when the wearer has had no way to act
        self._silenced_until_s = before.silenced_until_s
        self._is_called = before.is_called  # by the wearer. Only a person can end a call
        self._is_overdue = before.is_ringing
        self._calls = self._other_causes = 0  # other causes are losses of control, and tests
        self._after_s = after_s
        self._back_s: float | None = None
        self._led_s = self._attended_s = -math.inf
        self._test_ends_s: float | None = None
        self._is_excused = self._is_stopped = False

    @property
    def state(self) -> Alarm:
        is_real, is_tested = self._is_overdue or self._is_called, self._test_ends_s is not None
        return Alarm(
            is_real or is_tested,
            self._is_called,
            self._calls + self._other_causes,
            self._calls,
            self._lost_s,
            self._silenced_until_s,
            is_tested and not is_real,
        )

    def note(self, status: Status | None, now_s: float, trusted: bool = True) -> None:
        """Update from the device's status, which is not `trusted` while an actor is down."""
        was_stopped, self._is_stopped = self._is_stopped, bool(status and status.lockout == "stop")
        self._is_excused = status is not None and is_excused(status)
        self._is_called &= not self._is_stopped
        if self._test_ends_s and (now_s >= self._test_ends_s or self._is_stopped > was_stopped):
            self._test_ends_s = None
        if status and status.in_control and trusted:
            self._back_s = now_s if self._back_s is None else self._back_s
        else:
            self._back_s = None
            self._lost_s = now_s if self._lost_s is None else self._lost_s
        is_back = self._back_s is not None and now_s >= self._back_s + _BACK_S
        practice = status is not None and status.state in ("practice", "uncalibrated")
        if is_back or self._is_excused or (practice and now_s < self._led_s + _LED_S):
            self._lost_s, self._silenced_until_s = None, 0.0
        elif now_s < self._attended_s + _ATTENDED_S and not self._is_overdue:
            self._lost_s = None  # but a ringing alarm must still be noticed and silenced
        was_overdue, self._is_overdue = self._is_overdue, now_s >= self._overdue_s(now_s)
        self._other_causes += self._is_overdue and not was_overdue

    def due_s(self, now_s: float) -> float:
        """Return when the alarm is due if nothing more is heard.

        The time is finite even while all is well, because this process may die.
        """
        return now_s - 1 if self._is_called or self._test_ends_s else self._overdue_s(now_s)

    def _overdue_s(self, now_s: float) -> float:
        if self._is_excused:
            return math.inf
        is_counting = self._back_s is None or self._is_overdue
        since_s = self._lost_s if self._lost_s is not None and is_counting else now_s
        return max(since_s + self._after_s, self._silenced_until_s)

    def note_calls(self, calls: int) -> None:
        """Update from the number of calls for help that the wearer has made in this run."""
        self._is_called |= calls > self._calls
        self._calls = calls

    def lead(self, now_s: float) -> None:
        self._led_s = now_s

    def attend(self, now_s: float) -> None:
        self._attended_s = now_s

    def test(self, now_s: float) -> None:
        """Ring for a minute, unless there is a real cause already."""
        if not (self._is_overdue or self._is_called):
            self._test_ends_s, self._other_causes = now_s + _TEST_S, self._other_causes + 1

    def silence(self, now_s: float) -> None:
        """End the alarm. Ending a test does not postpone a real alarm."""
        if self._lost_s is not None and not self.state.is_tested:
            self._silenced_until_s = now_s + SILENCE_S
        self._is_called, self._is_overdue, self._test_ends_s = False, False, None

    def take_over(self, due_s: float) -> None:
        """Adopt the due time from a guard whose main process died, unless a call explains it."""
        if self._lost_s is not None and not self._is_called:
            self._lost_s = min(self._lost_s, due_s - self._after_s)
