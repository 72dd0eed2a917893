"""Erasing what was said: the history, the journal, what was learnt, and the device's memory."""

from pathlib import Path

import trio

from actors.recorder import quota
from device.console.controller import Controller
from protocols.errors import BadInput
from protocols.files import device_log, history, lessons, sayings, talk_file
from protocols.ipc.requests import Forget, Unlearnt

_LAST_WRITES_S = 1.0


async def erase(controller: Controller) -> None:
    """Erase the wearer's words from the disk and from the running device.

    On `Forget`, the recorder starts a new segment, so all earlier segments can be deleted. The
    learnt words are also deleted before that, or a forecast could put them into the new segment.
    """
    try:
        await trio.to_thread.run_sync(_delete_words, controller.state)
        await controller.ask(Unlearnt())
        await controller.ask(Forget())
        controller.monitor.forget_choices()
        segments = await trio.to_thread.run_sync(quota.unkept, controller.config.journal_folder)
        await trio.sleep(_LAST_WRITES_S * controller.setup.speed)
        await trio.to_thread.run_sync(_delete, controller.state, segments)
    except OSError as error:
        raise BadInput(f"Not all of the history could be erased: {error.strerror}.") from error


def _delete_words(state: Path) -> None:
    history.erase(history.folder_in(state))
    sayings.erase(state)


def _delete(state: Path, segments: list[Path]) -> None:
    _delete_words(state)
    lessons.erase(lessons.folder_in(state))
    talk_file.erase_unread(state)
    device_log.erase(state)  # the error of a bug could quote a word
    for path in segments:
        path.unlink(missing_ok=True)
