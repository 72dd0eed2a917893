"""A device in operation: it starts again with each new model, beside its console and its view."""

import logging
import sys
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

import trio

from actors.runtime.supervisor import BudgetSpent
from device.config import Config
from device.live import preflight
from device.live.lifetime import noting_crash, sole_error
from device.live.state_folder import StateFolder
from device.live.wiring import Carryover, Device
from device.terminal.output import Rows
from protocols import model as model_file
from protocols.errors import BadInput, DeviceFault
from protocols.files import lockouts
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
    carryover: Carryover | None = None,
    beside: Callable[[Device], Awaitable[None]] | None = None,
) -> None:
    """Run until cancelled. `more` gives further rows for the view in the terminal.

    A task `beside` is started with each device.
    """
    carryover = carryover or Carryover.of(config)
    practising = practising or (not folder.trouble and lockouts.is_practising(folder.path))
    while True:
        device = Device(config, model, folder, arm, speed, practising, carryover)
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(device.run)
                if beside:
                    nursery.start_soon(noting_crash, partial(beside, device))
                if model and sys.stdout.isatty():
                    from device.terminal.view import View

                    view = View(model, config.switched, more)
                    device.watch(view.inbox)
                    nursery.start_soon(noting_crash, view.run)
                await device.control.reload_asked.wait()
                nursery.cancel_scope.cancel()
        except* BudgetSpent as group:
            disarmed = ", and the device is disarmed" * (lockouts.read(folder.path) == "faults")
            raise DeviceFault(f"{sole_error(group)} The outputs are off{disarmed}.") from group
        arm, practising = device.permission.wanted, device.permission.practising
        carryover.lockout = device.permission.lockout
        if model is None and not Path(config.model).is_file():
            continue  # only the board or a setting has changed, before the first calibration
        if model := load_model(config, carryover):
            log.info("Starting again with the new model or settings.")


def load_model(config: Config, carryover: Carryover) -> Model | None:
    """The configured model, or None if it cannot be used. The device's state then says why."""
    carryover.no_model = None
    try:
        preflight.check_model(config, model := model_file.load(Path(config.model)))
    except BadInput as error:
        log.error("Going on without a model: %s", error)
        carryover.no_model = str(error).rstrip(".")
        return None
    return model
