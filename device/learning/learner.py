"""The learner actor: it starts each round of learning, and takes a better model while dozing."""

import logging
import time

import msgspec
import trio

from actors.runtime.actor import Actor, Listener, in_thread
from actors.runtime.lifetime import sole_error
from device.calibration import model_store, worker
from device.config import Config
from device.learning import offer, record, rounds, syllabus
from device.learning.record import Record, Round
from protocols.aac.messages import Choice
from protocols.errors import BadInput
from protocols.files import lessons
from protocols.files.journal import Dropped, Entry
from protocols.ipc.requests import Forget, Reload
from protocols.messages import Beat, Status
from protocols.notices import NewModel, Preferred, Troubles
from protocols.troubles import cause, trouble

log = logging.getLogger(__name__)

_TO_SETTLE_S = lessons.AFTER_S + 3  # after a choice, until its lesson is on the disk
_AGAIN_S = 300.0  # after a worker has found too few settled choices
_BETWEEN_ROUNDS_S = 3600.0  # which spares the battery, and gives each exam more answers


def learners(config: Config) -> list[Actor]:
    """Return the learner, if this device has one."""
    return [Learner(config)] if config.learns else []


class Learner(Listener):
    """The actor that owns the record of learning. A worker process does the slow work."""

    name = "learner"
    hears = Status, Beat, Choice, NewModel, Preferred, Forget
    dispensable = True

    def __init__(self, config: Config) -> None:
        super().__init__()
        self._config, self._folder = config, offer.folder_of(config)
        self._known = Record()
        self._is_on = False  # until it hears that the carer has not switched it off
        self._state = "starting"
        self._file, self._in_use = b"", ""  # the model and its name, if it can learn
        self._is_installed = False  # the model's file is new, and the stages have the old model
        self._news, self._new_model, self._lull = trio.Event(), trio.Event(), trio.Event()
        self._round = trio.CancelScope()
        self._saving = trio.CapacityLimiter(1)

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(super().run)
            self._known = await in_thread(record.read, self._folder)
            nursery.start_soon(self._keep_noting)
            nursery.start_soon(self._keep_taking)
            await self._keep_learning()

    def hear(self, message: Entry) -> None:
        match message:
            case Status():
                if message.state == "dozing" != self._state:  # so Undo reaches no choice any more
                    self._news.set()
                self._state = message.state
            case Beat(quiet=True) if self._state == "dozing":
                self._lull.set()
            case Choice():
                self._news.set()
            case NewModel():
                model = lessons.learning_model(message.file)
                self._file = message.file or b""
                self._in_use = lessons.name_of(model) if model else ""
                self._new_model.set()
            case Preferred(is_learning=True):
                self._is_on = True
            case Preferred():
                self._is_on = False
                self._round.cancel()
                self._tell(None)
            case Forget() | Dropped():
                self._round.cancel()

    async def _keep_learning(self) -> None:
        while True:
            await self._news.wait()
            self._news = trio.Event()
            await trio.sleep(_TO_SETTLE_S)
            if self._is_on and self._in_use and await self._may_have_enough():
                await trio.sleep(_BETWEEN_ROUNDS_S if await self._learn() else _AGAIN_S)

    async def _may_have_enough(self) -> bool:
        """Return whether there may be enough lessons to start a worker.

        Only the worker can be sure, because it reads the history, which is slow.
        """
        found = await in_thread(lessons.found_in, self._folder)
        return syllabus.of(found, self._known, self._in_use) is not None

    async def _learn(self) -> bool:
        """Run a round of learning in a worker, and return whether there were enough lessons."""
        job, found, failure = rounds.Job(self._config, self._file), None, None
        with trio.CancelScope() as self._round:
            try:
                if self._is_on:
                    found = await worker.run(job, module=rounds.__name__)
            except* (BadInput, OSError) as group:
                failure = sole_error(group)
        self._tell(failure)
        if found is not None:
            done = msgspec.convert(found, Round)
            log.info(
                "A round of learning from %d choices has ended: %s.", done.choices, done.outcome
            )
            await self._save(self._known.with_round(done))
        return bool(found or failure)

    async def _keep_taking(self) -> None:
        """Install each better model during a quiet beat, since a change restarts the decoding."""
        tried = None
        while True:
            self._lull = trio.Event()
            await self._lull.wait()
            offered = self._known.offer(self._in_use)
            is_ours = not offer.needs_a_person(self._config, self._known, self._in_use)
            if self._is_installed:  # the disk may have taken long, so this is a later lull
                self._is_installed = False
                self.outlet.post(Reload(("model",)))
            elif self._is_on and is_ours and offered not in (None, tried):
                tried = offered
                try:
                    await in_thread(model_store.alone, self._config, offer.install)
                    self._is_installed = True
                except BadInput as error:
                    self._tell(error)

    async def _keep_noting(self) -> None:
        while True:
            if (known := self._known.with_use_of(self._in_use, time.time())) != self._known:
                log.info("A model that was learnt in use has taken over.")
                await self._save(known)
            await self._new_model.wait()
            self._new_model = trio.Event()

    async def _save(self, known: Record) -> None:
        self._known = known
        try:
            await in_thread(record.write, self._folder, known, limiter=self._saving)
        except BadInput as error:
            self._tell(error)
        else:
            self._tell(None)

    def _tell(self, failure: Exception | None) -> None:
        warnings = (trouble("not-learning", why=cause(failure)),) if failure else ()
        self.outlet.update(Troubles(self.name, warnings=warnings))
