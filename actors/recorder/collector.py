"""The collector actor: it keeps the signals of each choice on the board as a lesson."""

import logging
import math
from collections import deque
from collections.abc import Callable
from datetime import datetime
from functools import partial
from itertools import takewhile
from pathlib import Path

import trio

from actors.runtime.actor import Listener, in_thread, next_tick
from actors.runtime.mailbox import Mailbox
from protocols.aac.messages import Choice
from protocols.errors import BadInput
from protocols.files import lessons
from protocols.files.journal import Dropped, Entry
from protocols.ipc.requests import Forget
from protocols.messages import Beat, Cue
from protocols.notices import NewModel, Preferred, Troubles
from protocols.troubles import Trouble, cause, trouble

log = logging.getLogger(__name__)

_LONGEST_S = 240.0  # of one choice. Before that, the wearer may have wanted another cell, or none
_GATHER_S, _PRUNE_S = 1.0, 3600.0
_MOST_WAITING = 8  # lessons, for a disk that stalls


class Collector(Listener):
    """The actor that holds the last few minutes of signal, and saves those of each choice.

    Whether a choice was a mistake is looked up in the history, when the lesson is used.
    """

    name = "collector"
    hears = Beat, Choice, NewModel, Preferred, Forget
    dispensable = True

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.signals = Mailbox(4096, Dropped("the collector fell behind"))  # for `Samples`
        self._folder, self._run = folder, datetime.now().astimezone().isoformat()
        self._is_on = False  # until it hears that the carer has not switched it off
        self._model: tuple[str, str] | None = None  # its ID and command, if it can learn
        self._batches = deque[tuple[float, list[bytes]]]()  # still packed, each with its time
        self._beats = deque[Beat](maxlen=64)
        self._chosen = deque[tuple[float, str, list[Cue]]]()  # their blood flow is still to come
        self._unwritten = deque[Callable[[], Path]](maxlen=_MOST_WAITING)
        self._forgettings = 0

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_gathering)
            nursery.start_soon(self._keep_writing)
            await super().run()

    def hear(self, message: Entry) -> None:
        match message:
            case Beat():
                self._beats.append(message)
            case Choice() if self._is_on and self._model:
                if cues := self._cues(message, self._model[1]):
                    self._chosen.append((message.time_s, self._model[0], cues))
            case NewModel():
                model = lessons.learning_model(message.file)
                self._model = (lessons.name_of(model), model.commands[0]) if model else None
            case Preferred():
                self._is_on = message.is_learning
                if not self._is_on:
                    self._forget()
            case Forget() | Dropped():  # what was dropped may have been a `Forget`
                self._forget()

    def _cues(self, choice: Choice, command: str) -> list[Cue]:
        """Return a cue for each of the choice's last beats, back to the latest unanswered one."""
        answers = {s: is_yes for s, is_yes in choice.answers if s > choice.time_s - _LONGEST_S}
        beats = [*takewhile(lambda beat: beat.time_s in answers, reversed(self._beats))]
        return [
            Cue(beat.time_s, beat.attempt_s, command if answers[beat.time_s] else lessons.IGNORED)
            for beat in reversed(beats)
        ]

    def _forget(self) -> None:
        self._forgettings += 1
        self.signals.replace()
        for each in (self._batches, self._beats, self._chosen, self._unwritten):
            each.clear()

    async def _keep_gathering(self) -> None:
        while True:
            await trio.sleep(_GATHER_S)
            await next_tick()
            now_s, batch = trio.current_time(), self.signals.replace()
            if batch and self._is_on and self._model:
                self._batches.append((now_s, batch))
            while self._chosen and now_s > self._chosen[0][2][-1].time_s + lessons.AFTER_S:
                choice_s, model, cues = self._chosen.popleft()
                own = [b for at_s, b in self._batches if at_s > cues[0].time_s - lessons.BEFORE_S]
                given = self._folder, choice_s, self._run, model, cues, own
                self._unwritten.append(partial(lessons.write, *given))
            oldest_s = now_s - (lessons.BEFORE_S + _LONGEST_S + lessons.AFTER_S)
            while self._batches and self._batches[0][0] < oldest_s:
                self._batches.popleft()

    async def _keep_writing(self) -> None:
        pruned_s = -math.inf
        while True:
            await trio.sleep(_GATHER_S)
            await next_tick()
            try:
                if self._unwritten:
                    await self._write(self._unwritten.popleft())
                    self._tell()
                elif trio.current_time() > pruned_s + _PRUNE_S:
                    pruned_s = trio.current_time()
                    await in_thread(lessons.prune, self._folder)
            except (BadInput, OSError) as error:
                why = cause(getattr(error, "strerror", None) or error)
                log.warning("A lesson cannot be kept: %s", why)
                self._tell(trouble("not-learning", why=why))
            if not self._is_on:
                self._tell()

    async def _write(self, write: Callable[[], Path]) -> None:
        before = self._forgettings
        path = await in_thread(write)
        if self._forgettings != before:  # the history was erased during the write
            await in_thread(partial(path.unlink, missing_ok=True))

    def _tell(self, *warnings: Trouble) -> None:
        self.outlet.update(Troubles(self.name, warnings=warnings))
