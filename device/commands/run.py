"""`brainswitch run`."""

import sys
from pathlib import Path

import click

from actors.supervisor import BudgetSpent
from device import config as configuration
from device import preflight, state_folder
from device.commands.parameters import PATH
from device.lifetime import Task, run_until_stopped
from device.terminal import show_times_in_log
from device.wiring import Device
from protocols import model as model_file
from protocols.errors import DeviceFault


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--arm", is_flag=True, help="Arm once the signals are good. This undoes no STOP.")
def run(path: Path, arm: bool) -> None:
    """Run the device until Ctrl-C or SIGTERM."""
    config = configuration.load(path)
    model = model_file.load(Path(config.model))
    preflight.check(config, model)
    show_times_in_log()
    with state_folder.occupy(Path(config.state)) as folder:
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
