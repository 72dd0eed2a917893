"""The alarm actor. It owns the alarm's state, and tells the guard when to raise its output."""

import logging
import math

import trio

from actors.alarm.timer import AlarmTimer
from actors.runtime import supervisor
from actors.runtime.actor import TICK_S, Listener, next_tick
from protocols.aac.messages import Draft
from protocols.files.journal import Entry
from protocols.ipc.guard_link import Handover
from protocols.ipc.requests import AlarmTest, Attended, Prompt, Silence
from protocols.messages import Control, Status
from protocols.notices import Alarm, AlarmDue, Troubles

log = logging.getLogger(__name__)

# The due time is renewed this many times within `after_s`. If renewals stop, the guard raises the
# alarm by itself.
_RENEWALS = 60


class AlarmActor(Listener):
    name = "alarm"
    hears = Status, Troubles, Draft, Control, Prompt, Attended, AlarmTest, Silence, Handover

    def __init__(self, after_s: float, before: Alarm) -> None:
        """If `after_s` is infinite, only a call for help raises the alarm."""
        super().__init__()
        self._timer, self._slack_s = AlarmTimer(after_s, before), min(1.0, after_s / _RENEWALS)
        self._status: Status | None = None
        self._is_trusted = True
        self._told, self._due_s = Alarm(), math.inf

    async def run(self) -> None:
        while True:
            self.catch_up()
            self._advance()
            self.beat(TICK_S)
            await next_tick()

    async def close(self, on_purpose: bool) -> None:
        self.catch_up()

    def expected(self) -> bool:
        return True

    def hear(self, message: Entry) -> None:
        match message:
            case Status():
                self._status = message
            case Troubles(supervisor.TOPIC):
                self._is_trusted = not message.disabling
            case Draft():
                self._timer.note_calls(message.calls)
            case Prompt() | Control("practise"):
                self._timer.lead(trio.current_time())
            case Attended():
                self._timer.attend(trio.current_time())
            case AlarmTest():
                self._timer.test(trio.current_time())
            case Silence():
                self._timer.silence(trio.current_time())
            case Handover():
                self._timer.take_over(message.alarm_s)
        self._advance()

    def _advance(self) -> None:
        self._timer.note(self._status, now_s := trio.current_time(), self._is_trusted)
        state, due_s = self._timer.state, self._timer.due_s(now_s)
        if self.outlet.update(state) or not math.isclose(due_s, self._due_s, abs_tol=self._slack_s):
            self._due_s = due_s
            self.outlet.post(AlarmDue(due_s))
        before, self._told = self._told, state
        if (state.is_ringing, state.rings) != (before.is_ringing, before.rings):
            why = ", by a call" if state.is_called else ", as a test" * state.is_tested
            log.warning("The alarm is %s.", f"on{why}" if state.is_ringing else "off")
