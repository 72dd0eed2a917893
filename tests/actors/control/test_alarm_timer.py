"""Calls for help. `test_honest_state.py` has the loss of control, on the whole device."""

from actors.control.alarm_timer import AlarmTimer
from protocols.messages import Status

WELL, LOST = Status("dozing", "", in_control=True), Status("suspended", "")


def test_a_call_that_nobody_has_silenced_hides_no_later_cause():
    timer, rings = AlarmTimer(60), []
    for now_s, status, calls in (
        (0, WELL, 1),
        (99, WELL, 0),
        (100, WELL, 1),
        (110, LOST, 0),
        (171, LOST, 0),
    ):
        if calls:
            timer.call()
        timer.note(status, now_s)
        assert timer.is_ringing and timer.due_s(now_s) < now_s
        rings.append(timer.rings)
    assert rings == [1, 1, 2, 2, 3]


def test_a_stop_ends_a_call():
    (timer := AlarmTimer(60)).call()
    timer.note(Status("disarmed", "", "stop"), 0)
    assert not timer.is_ringing
