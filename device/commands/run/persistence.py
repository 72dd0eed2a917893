"""`run --persist`: keeps running where a plain run would refuse, and resumes after a crash."""

import logging
import os
import time
from functools import partial
from pathlib import Path

import trio
from msgspec import structs

from actors.runtime.lifetime import run_until_stopped
from actors.runtime.mailbox import Latest, Outlet
from device import config as configuration
from device.config import Config
from device.console.host import hosting
from device.learning.learner import learners
from device.live import control_client, preflight, state_folder
from device.live.loader import LOOK_AGAIN_S, load_model
from device.live.start import Start
from device.live.state_folder import StateFolder
from device.live.wiring import Device
from device.terminal.output import keeping_log
from protocols.errors import BadInput
from protocols.files import lockouts, run_note
from protocols.files.disk import stamp
from protocols.ipc.guard_link import SILENCE_S
from protocols.model import Model
from protocols.notices import Alarm, Standing, Troubles
from protocols.troubles import Trouble, cause, trouble

log = logging.getLogger(__name__)

_HOUR_S = 3600.0


def run(path: Path, arm: bool) -> None:
    """Run the device until a signal ends it.

    An invalid configuration is retried whenever its file changes.
    """
    while (armed := _run_once(path, arm)) is not None:
        log.info("The configuration has changed. Starting again.")
        arm = armed


def _run_once(path: Path, arm: bool) -> bool | None:
    """Run the device. If a change of the configuration ends it, return whether it was armed."""
    before, refusal, is_mended, standing = stamp(path), None, False, Latest()
    try:
        config = configuration.load(path)
    except BadInput as error:
        log.error("%s", error)
        config, refusal = configuration.salvage(path), cause(error)

    async def await_mending() -> None:
        nonlocal is_mended
        while not is_mended:
            await trio.sleep(LOOK_AGAIN_S)
            is_mended = before != await trio.to_thread.run_sync(stamp, path, abandon_on_cancel=True)

    with state_folder.occupy(Path(config.state), insist=True) as folder, keeping_log(folder.path):
        start = _resume(path, config, folder, arm, refusal)
        device = Device(config, start, further=learners(config))
        device.listen(standing, Standing)
        console = partial(_serve_console, path, config, device.outside)
        run_until_stopped(device.run, console, *[await_mending] * bool(refusal))
        run_note.remove(folder.path)
    return standing.get(Standing("starting")).is_armed if is_mended else None


def _resume(
    path: Path, config: Config, folder: StateFolder, arm: bool, refusal: Trouble | None
) -> Start:
    """Resume from a crashed run, if there was one.

    This run's note is written before anything can crash.
    """
    if folder.trouble:
        return Start.of(config, folder, refusal or _model(config))._replace(persists=True)
    # A run that could not read the key `state` may have saved a STOP in the default folder.
    stand_in = configuration.default_state_folder(path)
    if stand_in != folder.path.resolve() and os.access(stand_in, os.W_OK):
        _move_stop(stand_in, folder.path)
    note, now_s = structs.replace(run_note.blank(), armed=arm), time.monotonic()
    if crashed := run_note.read(folder.path):
        log.warning("The last run crashed.")
        recent_s = [each for each in crashed.crashes_s if each > now_s - _HOUR_S]
        lost_s = now_s if crashed.lost_s is None else crashed.lost_s
        until_s = now_s + SILENCE_S if crashed.silenced else crashed.silenced_until_s
        note = structs.replace(crashed, version=2, lost_s=lost_s, called=False, silenced=False)
        note = structs.replace(note, crashes_s=(*recent_s[-1:], now_s), silenced_until_s=until_s)
        if recent_s and (config.moves or not (config.outputs or config.board)):
            lockouts.note(folder.path, "faults")
    elif arm:
        lockouts.lift(folder.path, "practice")
    run_note.write(folder.path, note)
    start = Start.of(config, folder, refusal or _model(config), note.armed)
    is_called = start.alarm.is_called or bool(crashed and crashed.called)
    alarm = Alarm(
        note.ringing, is_called, lost_s=note.lost_s, silenced_until_s=note.silenced_until_s
    )
    return start._replace(alarm=alarm, note=note, persists=True, follows_crash=bool(crashed))


def _model(config: Config) -> Model | Trouble | None:
    """Return the model, or why it cannot be used.

    With a console, a missing model gives None instead, because the carer can calibrate there.
    """
    if config.console and not stamp(Path(config.model)):
        return None
    if isinstance(model := load_model(config), Model):
        preflight.warn(config, model)
    return model


def _move_stop(source: Path, target: Path) -> None:
    if lockouts.read(source) == "stop" and not control_client.is_occupied(source):
        lockouts.keep(target, "stop")
        lockouts.lift(source)


async def _serve_console(path: Path, config: Config, outlet: Outlet) -> None:
    while True:
        try:
            with hosting(path, config) as serve:
                outlet.update(Troubles("console"))
                await serve()
        except OSError as error:
            outlet.update(Troubles("console", (trouble("no-console", why=str(error.strerror)),)))
        except BadInput as error:
            outlet.update(Troubles("console", (cause(error),)))
        await trio.sleep(LOOK_AGAIN_S)
