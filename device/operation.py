"""A device in operation: it starts again with each new model, beside its console and its view."""

import logging
import sys
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

import trio

from actors.supervisor import BudgetSpent
from device import preflight
from device.config import Config
from device.lifetime import noting_crash, sole_error
from device.state_folder import StateFolder
from device.terminal import Rows
from device.wiring import Device, Standing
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
    standing: Standing | None = None,
    beside: Callable[[Device], Awaitable[None]] | None = None,
) -> None:
    """Run until cancelled. `more` gives further rows for the view in the terminal.

    A task `beside` is started with each device.
    """
    standing = standing or Standing.of(config)
    practising = practising or (not folder.trouble and holds.is_practising(folder.path))
    while True:
        device = Device(config, model, folder, arm, speed, practising, standing)
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(device.run)
                if beside:
                    nursery.start_soon(noting_crash, partial(beside, device))
                if model and sys.stdout.isatty():
                    from device.view import View

                    view = View(model, config.switched, more)
                    device.watch(view.inbox)
                    nursery.start_soon(noting_crash, view.run)
                await device.desk.reload_asked.wait()
                nursery.cancel_scope.cancel()
        except* BudgetSpent as group:
            disarmed = ", and the device is disarmed" * (holds.read(folder.path) == "faults")
            raise DeviceFault(f"{sole_error(group)} The outputs are off{disarmed}.") from group
        arm, practising = device.permission.wanted, device.permission.practising
        standing.hold = device.permission.hold
        if model := load_model(config, standing):
            log.info("Starting again with the new model.")


def load_model(config: Config, standing: Standing) -> Model | None:
    """None if it cannot be used, and then the device's state will say why."""
    standing.no_model = None
    try:
        preflight.check_model(config, model := model_file.load(Path(config.model)))
    except BadInput as error:
        log.error("Going on without a model: %s", error)
        standing.no_model = str(error).rstrip(".")
        return None
    return model
