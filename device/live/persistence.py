"""`run --persist`: staying up through what a plain run refuses, and coming back after a crash."""

import logging
import os
import time
from functools import partial
from pathlib import Path

import trio
from msgspec import structs

from device import config as configuration
from device.config import Config
from device.console.host import hosting
from device.live import preflight, run_note, state_folder
from device.live.lifetime import run_until_stopped
from device.live.operation import load_model, operate
from device.live.run_note import RunNote
from device.live.state_folder import StateFolder
from device.live.wiring import Carryover, Device
from protocols.errors import BadInput
from protocols.files import lockouts

log = logging.getLogger(__name__)

_LOOK_AGAIN_S, _NOTE_EVERY_S = 2.0, 0.1
_HOUR_S = 3600.0

_Stamp = tuple[int, int] | None  # it differs once a file has changed


def run(path: Path, arm: bool) -> None:
    """Run the device until a signal. A refused configuration is tried again whenever it changes."""
    while (mended := _Run(path, arm).until_stopped()) is not None:
        log.info("The configuration has changed. Starting again.")
        arm = mended.armed


class _Run:
    def __init__(self, path: Path, arm: bool) -> None:
        self._path, self._arm, self._stamp = path, arm, _stamp(path)
        self._note, self._is_mended, self._refusal = run_note.blank(), False, ""
        self._model_stamp: _Stamp = None
        try:
            self._config = configuration.load(path)
        except BadInput as error:
            log.error("%s", error)
            self._config, self._refusal = configuration.salvage(path), str(error).rstrip(".")
        self._carryover = Carryover.of(self._config, persists=True)

    def until_stopped(self) -> RunNote | None:
        """Run the device. Returns its `RunNote` if it ended because the configuration changed."""
        config, carryover, model = self._config, self._carryover, None
        with state_folder.occupy(Path(config.state), insist=True) as folder:
            self._resume(folder)
            self._model_stamp = _stamp(Path(config.model))
            if self._refusal:
                carryover.no_model = self._refusal
            elif self._model_stamp or not config.console:
                model = load_model(config, carryover)
            if model:
                preflight.warn(config, model)
            device = partial(operate, config, model, folder, self._note.armed, carryover=carryover)
            run_until_stopped(
                partial(device, beside=self._attend),
                partial(_serve_console, config, carryover),
                self._await_mending if self._refusal else trio.sleep_forever,
            )
            run_note.remove(folder.path)
        return self._note if self._is_mended else None

    def _resume(self, folder: StateFolder) -> None:
        """Carry on from any crashed run, and write this run's note before anything can crash."""
        self._note = structs.replace(self._note, armed=self._arm)
        if folder.trouble:
            self._carryover.minor["state"] = folder.trouble.rstrip(".")
            return
        # A run that could not read `state` had this folder, and may have been stopped in it.
        stand_in = configuration.default_state_folder(self._path)
        if stand_in != folder.path.resolve() and os.access(stand_in, os.W_OK):
            _move_stop(stand_in, folder.path)
        now_s, alarm_timer = time.monotonic(), self._carryover.alarm_timer
        if crashed := run_note.read(folder.path):
            recent_s = [each for each in crashed.crashes_s if each > now_s - _HOUR_S]
            lost_s = now_s if crashed.lost_s is None else crashed.lost_s
            self._note = structs.replace(crashed, crashes_s=(*recent_s[-1:], now_s), lost_s=lost_s)
            log.warning("The last run crashed.")
            self._carryover.crashed = True
            if recent_s and (
                self._config.moves or not (self._config.outputs or self._config.board)
            ):
                lockouts.note(folder.path, "faults")
            if alarm_timer:
                alarm_timer.lost_s, alarm_timer.is_silenced = lost_s, crashed.silenced
                alarm_timer.is_called = crashed.called
        elif self._arm:
            lockouts.lift(folder.path, "practice")
        run_note.write(folder.path, self._note)

    async def _attend(self, device: Device) -> None:
        async with trio.open_nursery() as nursery:
            if device.model is None and not self._refusal:
                nursery.start_soon(self._await_model, device)
            while True:
                await trio.sleep(_NOTE_EVERY_S)
                if (note := self._note_of(device)) != self._note:
                    self._note = note
                    await trio.to_thread.run_sync(run_note.write, Path(self._config.state), note)

    def _note_of(self, device: Device) -> RunNote:
        alarm_timer = self._carryover.alarm_timer
        return structs.replace(
            self._note,
            armed=device.permission.listening,
            lost_s=alarm_timer.lost_s if alarm_timer else None,
            silenced=bool(alarm_timer and alarm_timer.is_silenced),
            called=bool(alarm_timer and alarm_timer.is_called),
        )

    async def _await_model(self, device: Device) -> None:
        self._model_stamp = await _changed(Path(self._config.model), self._model_stamp)
        device.control.reload_asked.set()

    async def _await_mending(self) -> None:
        await _changed(self._path, self._stamp)
        self._is_mended = True


def _move_stop(source: Path, target: Path) -> None:
    if lockouts.read(source) == "stop" and not state_folder.is_occupied(source):
        lockouts.keep(target, "stop")
        lockouts.lift(source)


async def _serve_console(config: Config, carryover: Carryover) -> None:
    while True:
        try:
            with hosting(config) as serve:
                carryover.minor.pop("console", None)
                await serve()
        except OSError as error:
            carryover.minor["console"] = f"the console cannot start ({error.strerror})"
        except BadInput as error:
            carryover.minor["console"] = str(error).rstrip(".")
        await trio.sleep(_LOOK_AGAIN_S)


def _stamp(path: Path) -> _Stamp:
    try:
        found = path.stat()
    except OSError:
        return None  # whoever reads it says why it cannot
    return found.st_ino, found.st_ctime_ns


async def _changed(path: Path, before: _Stamp) -> _Stamp:
    while (now := await trio.to_thread.run_sync(_stamp, path, abandon_on_cancel=True)) == before:
        await trio.sleep(_LOOK_AGAIN_S)
    return now
