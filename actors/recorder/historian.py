"""The historian actor: it notes what a carer will want to know of the day. A thread writes it."""

import logging
import queue
import threading
import time
from datetime import date
from pathlib import Path
from typing import Any

import trio

from actors.runtime.mailbox import Mailbox
from actors.runtime.supervisor import TICK_S, Actor, next_tick
from protocols.files import history
from protocols.files.history import Kind, Line
from protocols.files.journal import Dropped
from protocols.messages import Choice, Decision, Failure, Status

log = logging.getLogger(__name__)

_MOST_WAITING = 10_000
_LAST_WRITE_S = 1.0


class Historian(Actor):
    """The actor that keeps the history: choices, presses, alarms, and when there was control."""

    name = "historian"

    def __init__(self, folder: Path) -> None:
        self.inbox = Mailbox(1024, overflow=Dropped("the historian fell behind"))
        self.trouble: str | None = None
        self._folder = folder
        self._status = Status("starting", "waiting for signals")
        self._last_at = 0.0
        self._lines: queue.SimpleQueue[Line | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="history", daemon=True)
        self._thread.start()

    def expected(self) -> bool:
        return bool(self.inbox)

    async def run(self) -> None:
        while True:
            self._note_state()
            with trio.move_on_after(history.PULSE_S):
                while True:
                    await next_tick()
                    self.beat(TICK_S)
                    self._take_all()

    async def close(self) -> None:
        self._take_all()
        self._note("end")
        self._lines.put(None)
        with trio.CancelScope(shield=True):
            await trio.to_thread.run_sync(self._thread.join, _LAST_WRITE_S)

    def _take_all(self) -> None:
        while self.inbox:
            self._hear(self.inbox.take())

    def _hear(self, message: Status | Choice | Decision | Failure | Dropped) -> None:
        match message:
            case Status():
                before, self._status = self._status, message
                if (message.state, message.in_control) != (before.state, before.in_control):
                    self._note_state()
                if (message.alarm, message.rings) != (before.alarm, before.rings):
                    is_call = message.called and (message.in_control or not before.called)
                    self._note("alarm", "called" * is_call, on=message.alarm)
            case Choice() if message.undoes:
                self._note("undo", message.undoes)
            case Choice():
                self._note("choice", message.label, page=message.page, said=message.said)
            case Decision() if self._status.state != "practice":
                for command in filter(None, (message.activation, message.deliberate)):
                    woke = command == message.deliberate and self._status.state == "dozing"
                    self._note("press", command, state="dozing" * woke)
            case Failure() | Dropped():
                self._note("undelivered", message.reason)

    def _note_state(self) -> None:
        status = self._status
        state = "stopped" if status.lockout == "stop" else status.state
        self._note(
            "state", status.reason * (not status.in_control), state=state, on=status.in_control
        )

    def _note(self, kind: Kind, text: str = "", **more: Any) -> None:
        at = round(time.time(), 3)
        self._last_at = round(self._last_at + 0.001, 3) if 0 <= self._last_at - at < 1 else at
        if self._lines.qsize() < _MOST_WAITING:
            self._lines.put(Line(self._last_at, kind, text, **more))
        else:
            self.trouble = "the day's history is not being kept: the disk is too slow"

    def _write(self) -> None:
        pruned = None
        while line := self._lines.get():
            try:
                history.append(self._folder, line)
                if pruned != date.today():
                    history.prune(self._folder, pruned := date.today())
            except OSError as error:
                if self.trouble is None:
                    log.warning("The history cannot be written: %s.", error.strerror)
                self.trouble = f"the day's history is not being kept: {error.strerror}"
            else:
                self.trouble = None
