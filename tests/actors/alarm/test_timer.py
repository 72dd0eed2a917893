"""Calls for help. `test_honest_state.py` has the loss of control, on the whole device."""

from actors.alarm.timer import AlarmTimer
from protocols.messages import Status
from protocols.notices import Alarm

WELL, LOST = Status("dozing", "", in_control=True), Status("suspended", "")


def test_a_call_that_nobody_has_silenced_hides_no_later_cause():
    timer, rings = AlarmTimer(60, Alarm()), []
    for now_s, status, calls in (
        (0, WELL, 1),
        (99, WELL, 1),
        (100, WELL, 2),
        (110, LOST, 2),
        (171, LOST, 2),
    ):
        timer.note_calls(calls)
        timer.note(status, now_s)
        assert timer.state.is_ringing and timer.due_s(now_s) < now_s
        rings.append(timer.state.rings)
    assert rings == [1, 1, 2, 2, 3]


def test_a_stop_ends_a_call():
    (timer := AlarmTimer(60, Alarm())).note_calls(1)
    timer.note(Status("disarmed", "", "stop"), 0)
    assert not timer.state.is_ringing
