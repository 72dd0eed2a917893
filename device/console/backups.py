"""Downloading a backup or a support bundle from the console, and restoring a backup there."""

import os
import shutil
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import trio
from starlette.responses import Response, StreamingResponse

from device.backup import contents, merging, restoring
from device.backup.restoring import Unpacked
from device.calibration import model_store
from device.console import findings, keys
from device.console.controller import Controller
from device.support import bundle
from protocols.errors import BadInput
from protocols.files import leftovers, lockouts
from protocols.ipc.requests import Reload, Unlearnt
from protocols.troubles import for_carer

_RESERVE_BYTES = 40 << 20  # left free, so that the device can go on saving the wearer's things


def view(controller: Controller) -> dict[str, Any]:
    """Return what a backup would hold, or why none can be made. It reads the disk."""
    try:
        found = contents.of(_path(controller))
    except BadInput as error:
        return {"holds": None, "bytes": 0, "gaps": [for_carer(error)]}
    return {"holds": contents.summary(found.config), "bytes": found.size_bytes, "gaps": found.gaps}


async def download(controller: Controller) -> Response:
    found = await trio.to_thread.run_sync(contents.of, _path(controller))
    return StreamingResponse(found.blocks(), headers=_attachment("backup"))


async def support(controller: Controller) -> Response:
    config, found = controller.config, findings.parts(controller)
    known = keys.known(controller.setup.keys.carer, controller.state)
    given = _path(controller), config, found, controller.monitor.status, known
    data = await trio.to_thread.run_sync(bundle.encode, *given)
    return Response(data, headers=_attachment("support"))


async def restore(controller: Controller, upload: AsyncIterator[bytes]) -> dict[str, Any]:
    """Add an uploaded backup to the running device, and return what that held."""
    controller.check_free()
    state, in_thread = controller.state, trio.to_thread.run_sync
    stack = ExitStack()
    try:
        with _writing():
            path = stack.enter_context(leftovers.scratch_folder(state)) / "backup.zip"
            async with await trio.open_file(path, "wb") as file:
                async for part in upload:
                    if shutil.disk_usage(state).free < _RESERVE_BYTES:
                        raise BadInput("The device has no room for that backup.")
                    await file.write(part)
            opening = restoring.unpacked(path, path.parent, "That file")
            backup = await in_thread(stack.enter_context, opening)
            await in_thread(merging.check, controller.config, backup.config)
            with trio.CancelScope(shield=True):  # a browser that leaves must not leave it half done
                await controller.act("restore-backup", partial(_add, controller, backup))
            holds = await in_thread(contents.summary, backup.config)
    finally:
        with trio.CancelScope(shield=True):
            await in_thread(stack.close)
    return {"made": backup.manifest.made, "holds": holds, "gaps": backup.manifest.gaps}


async def _add(controller: Controller, backup: Unpacked) -> None:
    """Merge a backup into the device. It is then in Practice, or stopped if the backup was."""
    controller.check_free()
    if controller.calibrating.work == "training":
        raise BadInput("A model is being trained. Wait for it, and try again.")
    in_practice, theirs = model_store.in_practice, backup.config
    try:
        await trio.to_thread.run_sync(in_practice, controller.config, merging.add, theirs)
        await controller.change_model(in_practice, merging.take_model, theirs)
    finally:  # the device is to have whatever has been added, even if that is not all
        await controller.read_personal()
        await controller.ask(Reload(("pace", "board", "set-up", "uses")))
        await controller.ask(Unlearnt())
    await controller.calibrating.start_afresh()
    if lockouts.read(Path(theirs.state)) == "stop":
        await controller.stop_device()


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"The device cannot store that backup: {error.strerror}.") from error


def _path(controller: Controller) -> Path:
    return Path(os.fsdecode(controller.setup.path))


def _attachment(kind: str) -> dict[str, str]:
    name = f"brainswitch-{kind}-{date.today()}.zip"
    return {
        "content-type": "application/zip",
        "content-disposition": f'attachment; filename="{name}"',
    }
