"""`brainswitch run`."""

import logging
import time
from contextlib import ExitStack
from pathlib import Path

import click

from actors.guard.port import ports_of, release
from actors.health.notifier import Notifier
from actors.runtime.lifetime import run_until_stopped
from device import config as configuration
from device.commands.parameters import PATH
from device.commands.run import persistence
from device.console.host import hosting
from device.learning.learner import learners
from device.live import preflight, state_folder
from device.live.start import Start
from device.live.wiring import Device
from device.terminal.output import keeping_log, show_times_in_log
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import lockouts


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option(
    "--arm",
    is_flag=True,
    help="Arm the device as soon as the signals are good. This does not clear a STOP.",
)
@click.option(
    "--persist",
    is_flag=True,
    help="Keep running even if a port is missing or a file is damaged. After a crash, arm the "
    "device again if it was armed before.",
)
def run(path: Path, arm: bool, persist: bool) -> None:
    """Run the device until Ctrl-C or SIGTERM.

    If CONFIG has a [console] table, the device starts even without a model, so that you can
    calibrate in the console.
    """
    with ExitStack() as stack:
        if persist:
            show_times_in_log()
            stack.callback(Notifier().send, "STOPPING=1")
            persistence.run(path, arm)
            return
        try:
            config, model = configuration.load(path), None
            folder = stack.enter_context(state_folder.occupy(Path(config.state)))
            stack.enter_context(keeping_log(folder.path))
            if config.console and not Path(config.model).exists():
                preflight.check_ports(config, list(config.sources))
            else:
                preflight.check(config, model := model_file.load(Path(config.model)))
            console = stack.enter_context(hosting(path, config))
        except BadInput:
            _release(path)
            raise
        if arm:
            lockouts.lift(folder.path, "practice")
        show_times_in_log()
        stack.callback(Notifier().send, "STOPPING=1")
        device = Device(config, Start.of(config, folder, model, arm), further=learners(config))
        run_until_stopped(device.run, console)


def _release(path: Path) -> None:
    """Switch the outputs off after a failed start, except on ports that a guard has open."""
    try:
        outputs = configuration.load_essentials(path, logging.DEBUG).outputs
    except BadInput:
        return  # the caller raises the error that says what is wrong with the file
    release(ports_of(outputs), time.monotonic)
