"""`brainswitch run`."""

import sys
import time
from contextlib import ExitStack
from pathlib import Path

import click

from actors.guard import process
from actors.guard.port import ports_of
from actors.supervisor import BudgetSpent
from device import config as configuration
from device import preflight, state_folder
from device.commands.parameters import PATH
from device.lifetime import Task, run_until_stopped
from device.terminal import show_times_in_log
from device.wiring import Device
from protocols import model as model_file
from protocols.errors import BadInput, DeviceFault


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--arm", is_flag=True, help="Arm once the signals are good. This undoes no STOP.")
def run(path: Path, arm: bool) -> None:
    """Run the device until Ctrl-C or SIGTERM."""
    with ExitStack() as stack:
        try:
            config = configuration.load(path)
            folder = stack.enter_context(state_folder.occupy(Path(config.state)))
            model = model_file.load(Path(config.model))
            preflight.check(config, model)
        except BadInput:
            _release(path)
            raise
        show_times_in_log()
        device = Device(config, model, folder, arm)
        tasks: list[Task] = [device.run]
        if sys.stdout.isatty():
            from device.view import View

            view = View(model, config.outputs)
            device.watch(view.inbox)
            tasks.append(view.run)
        try:
            run_until_stopped(*tasks)
        except BudgetSpent as error:
            raise DeviceFault(
                f"{error} The outputs are off, and the device is disarmed."
            ) from error


def _release(path: Path) -> None:
    """A start that fails still leaves the outputs off. It skips ports that a guard has."""
    try:
        outputs = configuration.load_essentials(path).outputs
    except BadInput:
        return  # the error on its way says what is wrong with the file
    process.release(ports_of(outputs), time.monotonic)
