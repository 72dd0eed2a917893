"""The historian actor: it notes what a carer will want to know of the day. A thread writes it."""

import logging
import queue
import threading
import time
from collections import deque
from datetime import date
from pathlib import Path
from typing import Any

import trio

from actors.runtime.actor import TICK_S, Listener, next_tick
from protocols.aac.messages import Choice
from protocols.files import history
from protocols.files.history import Kind, Line
from protocols.files.journal import Dropped, Entry
from protocols.messages import Decision, Status
from protocols.notices import Preferred, Troubles, Undelivered
from protocols.troubles import Trouble, trouble

log = logging.getLogger(__name__)

_MOST_WAITING = 10_000
_LAST_WRITE_S = 1.0


class Historian(Listener):
    """The actor that keeps the history: choices, presses, alarms, and when there was control."""

    name = "historian"
    dispensable = True

    def __init__(self, folder: Path, has_board: bool) -> None:
        """With a board, the history records the wearer's choices instead of the decisions."""
        super().__init__(1024)
        self.hears = Status, Undelivered, Preferred, Choice if has_board else Decision
        self._why_not: str | None = None  # why the history is not being kept
        self._folder = folder
        self._status: Status | None = None
        self._is_on = False  # until it hears that the carer has not switched it off
        self._last_at = 0.0
        self._choices = deque[tuple[float, float]](maxlen=100)  # each one's time, and its line's
        self._lines: queue.Queue[Line | None] = queue.Queue()
        self._thread = threading.Thread(target=self._write, name="history", daemon=True)
        self._thread.start()

    async def run(self) -> None:
        while True:
            self._note_state()
            with trio.move_on_after(history.PULSE_S):
                while True:
                    await next_tick()
                    self.beat(TICK_S)
                    self.catch_up()
                    why = [trouble("no-history", why=self._why_not)] if self._why_not else []
                    self.outlet.update(Troubles(self.name, tuple(why)))

    async def close(self, on_purpose: bool) -> None:
        self.catch_up()
        self._note("end")
        self._lines.put(None)
        await trio.to_thread.run_sync(self._thread.join, _LAST_WRITE_S)

    def hear(self, message: Entry) -> None:
        state = self._status and self._status.state
        match message:
            case Status():
                before, self._status = self._status, message
                if not before or _line_of(message) != _line_of(before):
                    self._note_state()
                self._note_alarm(before, message)
            case Preferred(keeps_history=True):
                self._is_on = True
                self._note_state()
            case Preferred():
                self._note("end", state=history.PRIVATE)
                self._is_on = False
            case Choice() if message.undoes:
                self._note("undo", message.undoes, choice_s=message.time_s)
            case Choice():
                facts = {"page": message.page, "said": message.said, "corrects": message.corrects}
                facts["is_composed"] = message.is_composed
                self._note("choice", message.label, choice_s=message.time_s, **facts)
                self._choices.append((message.time_s, self._last_at))
            case Decision() if state != "practice":
                for command in filter(None, (message.activation, message.deliberate)):
                    woke = command == message.deliberate and state == "dozing"
                    self._note("press", command, state="dozing" * woke)
            case Undelivered():
                of = next((at for time_s, at in self._choices if time_s == message.choice_s), 0.0)
                self._note("undelivered", of=of, troubles=(message.trouble,))
            case Dropped():
                self._note("undelivered", troubles=(trouble("behind", part=self.name),))

    def _note_alarm(self, before: Status | None, now: Status) -> None:
        """Note each new cause of the alarm. One that began in the last run was noted then."""
        calls = now.calls - (before.calls if before else 0)
        losses = now.rings - (before.rings if before else 0) - calls
        for text in ["called"] * calls + ["test" * now.tested] * losses:
            self._note("alarm", text, on=True)
        if not now.alarm and (calls or losses or (before and before.alarm)):
            self._note("alarm")

    def _note_state(self) -> None:
        if status := self._status:
            state, in_control, troubles = _line_of(status)
            self._note("state", state=state, on=in_control, troubles=troubles)

    def _note(self, kind: Kind, text: str = "", **more: Any) -> None:
        if not self._is_on:
            return
        at = round(time.time(), 3)
        self._last_at = round(self._last_at + 0.001, 3) if 0 <= self._last_at - at < 1 else at
        if self._lines.qsize() < _MOST_WAITING:
            self._lines.put(Line(self._last_at, kind, text, **more))
        else:
            self._why_not = "the disk is too slow"

    def _write(self) -> None:
        pruned = None
        while line := self._lines.get():
            try:
                history.append(self._folder, line)
                if pruned != date.today():
                    history.prune(self._folder, pruned := date.today())
            except OSError as error:
                if self._why_not is None:
                    log.warning("The history cannot be written: %s.", error.strerror)
                self._why_not = error.strerror
            else:
                self._why_not = None
            self._lines.task_done()


def _line_of(status: Status) -> tuple[str, bool, tuple[Trouble, ...]]:
    """Return what the history notes of a state: its name, any control, and the reasons for none."""
    state = "stopped" if status.lockout == "stop" else status.state
    return state, status.in_control, () if status.in_control else status.troubles
