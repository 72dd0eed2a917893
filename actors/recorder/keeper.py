"""The keeper actor: it saves whatever has to outlast a restart, as soon as that changes."""

import logging
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import trio
from msgspec.structs import replace

from actors.runtime.actor import Listener
from protocols.aac.messages import Draft
from protocols.errors import BadInput
from protocols.files import lockouts, run_note, talk_file
from protocols.files.journal import Dropped
from protocols.files.run_note import RunNote
from protocols.files.talk_file import Kept
from protocols.messages import Lockout
from protocols.notices import Alarm, Standing, Troubles
from protocols.troubles import cause, trouble

log = logging.getLogger(__name__)

_AGAIN_S, _LAST_WRITE_S = 5.0, 2.0


class Keeper(Listener):
    """The actor that saves the lockout, talk file and run note. A slow disk gets the newest."""

    name = "keeper"
    hears = Standing, Draft, Alarm

    def __init__(
        self, folder: Path, lockout: Lockout | None, kept: Kept, note: RunNote | None
    ) -> None:
        """Start from what was found in the state `folder`. Only `run --persist` has a `note`."""
        super().__init__()
        self._folder, self._lockout, self._kept, self._note = folder, lockout, kept, note
        self._had_model = False
        self._unsaved: dict[Callable[[Path, Any], None], object] = {}  # keyed by the writer
        self._changed = trio.Event()
        self._turn = trio.CapacityLimiter(1)  # each write waits for the last, even an abandoned one

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_saving)
            await super().run()

    async def close(self, on_purpose: bool) -> None:
        self.catch_up()
        with trio.move_on_after(_LAST_WRITE_S) as waiting:
            await self._save()
        if waiting.cancelled_caught:
            log.error(
                "The disk is too slow to save the device's state, so the next start may not "
                "restore it."
            )

    def hear(self, message: Standing | Draft | Alarm | Dropped) -> None:
        lockout, kept, note, had_model = self._lockout, self._kept, self._note, self._had_model
        match message:
            case Standing():
                lockout, note = message.lockout, note and replace(note, armed=message.is_armed)
                had_model |= message.state != "uncalibrated"
            case Draft():
                kept = replace(kept, talk=message.talk)
            case Alarm():
                kept = replace(kept, called=message.is_called)
                note = note and replace(note, lost_s=message.lost_s, ringing=message.is_ringing)
                note = note and replace(note, silenced_until_s=message.silenced_until_s)
        for write, old, new in (
            (_write_lockout, self._lockout, lockout),
            (talk_file.write, self._kept, kept),
            (run_note.write, self._note, note),
            (_note_model, self._had_model, had_model),
        ):
            if new != old:
                self._unsaved[write] = new
                self._changed.set()
        self._lockout, self._kept, self._note, self._had_model = lockout, kept, note, had_model

    async def _keep_saving(self) -> None:
        while True:
            self._changed = trio.Event()
            await self._save()
            with trio.move_on_after(_AGAIN_S if self._unsaved else math.inf):
                await self._changed.wait()

    async def _save(self) -> None:
        failed = []
        for write in [*self._unsaved]:
            job = partial(write, self._folder, value := self._unsaved[write])
            try:
                await trio.to_thread.run_sync(job, abandon_on_cancel=True, limiter=self._turn)
            except BadInput as error:
                failed.append(trouble("not-kept", why=cause(error)))
            else:
                if self._unsaved[write] is value:
                    del self._unsaved[write]
        self.outlet.update(Troubles(self.name, tuple(failed)))


def _note_model(folder: Path, _: bool) -> None:
    try:
        lockouts.had_model(folder).touch(mode=0o600)
    except OSError as error:
        log.warning(
            "Cannot note that there is a model, so losing it would raise no alarm after a "
            "restart: %s.",
            error,
        )


def _write_lockout(folder: Path, lockout: Lockout | None) -> None:
    """Save a lockout, without retrying. Only sleep is lifted here, as `arm` lifts the others."""
    try:
        if lockout is None:
            lockouts.lift(folder, "sleep")
        else:
            lockouts.keep(folder, lockout)
    except OSError as error:
        log.error("A restart may undo this state, because it cannot be saved: %s.", error)
