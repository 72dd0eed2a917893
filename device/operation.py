"""A device in operation: it starts again with each new model, beside its console and its view."""

import logging
import sys
from pathlib import Path

import trio

from actors.supervisor import BudgetSpent
from device import preflight
from device.config import Config
from device.state_folder import StateFolder
from device.terminal import Rows
from device.wiring import Device
from protocols import holds
from protocols import model as model_file
from protocols.errors import BadInput, DeviceFault
from protocols.model import Model

log = logging.getLogger(__name__)


async def operate(
    config: Config,
    model: Model | None,
    folder: StateFolder,
    arm: bool = False,
    speed: float = 1.0,
    practising: bool = False,
    more: Rows = tuple,
) -> None:
    """Run until cancelled. `more` gives further rows for the view in the terminal."""
    practising = practising or holds.is_practising(folder.path)
    while True:
        device = Device(config, model, folder, arm, speed, practising)
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(device.run)
                if model and sys.stdout.isatty():
                    from device.view import View

                    view = View(model, config.switched, more)
                    device.watch(view.inbox)
                    nursery.start_soon(view.run)
                await device.desk.reload_asked.wait()
                nursery.cancel_scope.cancel()
        except* BudgetSpent as group:
            raise DeviceFault(
                f"{group.exceptions[0]} The outputs are off, and the device is disarmed."
            ) from group
        arm, practising = device.permission.wanted, device.permission.practising
        model = _reloaded(config)


def _reloaded(config: Config) -> Model | None:
    try:
        preflight.check_model(config, model := model_file.load(Path(config.model)))
    except BadInput as error:
        log.error("Going on without a model: %s", error)
        return None
    log.info("Starting again with the new model.")
    return model
