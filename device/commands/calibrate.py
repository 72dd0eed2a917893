"""`brainswitch calibrate`."""

import logging
import shlex
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click
import trio
from msgspec import structs

from actors.runtime.lifetime import Task, run_until_stopped
from device import config as configuration
from device.calibration import model_store, plan, terminal, wording
from device.calibration.folder import Calibration
from device.calibration.session import Session
from device.calibration.tasks import placement
from device.commands.parameters import PATH, Number, paradigm_option, sensors_option
from device.commands.task_options import given_tasks, task_options
from device.config import Config
from device.console.host import hosting
from device.judging import expectation
from device.live import control_client, preflight, state_folder
from device.live.start import Start
from device.live.wiring import Device
from device.terminal.output import say
from protocols.errors import BadInput
from protocols.ipc.requests import Reload
from protocols.model import Model
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.troubles import sentence

log = logging.getLogger(__name__)


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@paradigm_option
@task_options
@click.option(
    "--preset",
    type=click.Choice([*dict.fromkeys(each.name for each in plan.PRESETS)], case_sensitive=False),
    default="short",
    help="The plan of the session. By default, short. A top-up takes two minutes, and adds to the "
    "earlier calibrations. The others follow published studies.",
)
@click.option(
    "--trials", type=click.IntRange(5, 200), help="The number of trials for each command."
)
@click.option(
    "--idle-seconds",
    "idle_s",
    type=Number(0, 3600),
    help="How many seconds of free time to record, in which the wearer attempts nothing. By "
    "default, 100 to 120.",
)
@click.option(
    "--feedback/--no-feedback",
    default=True,
    help="Show the wearer a bar that says how well each attempt is going. By default, it is shown.",
)
@click.option(
    "--terminal",
    "here",
    is_flag=True,
    help="Give the cues in this terminal, even if CONFIG has a [console].",
)
@click.option(
    "--more",
    is_flag=True,
    help="Add trials to the latest calibration, and train on all of its trials.",
)
@sensors_option
def calibrate(path: Path, paradigm: ParadigmName, here: bool, more: bool, **choices: Any) -> None:
    """Record the wearer following cues, and train a model.

    Without --task or --sentence, the wearer keeps the same task as before. The first time, the task
    is to try to move a hand.

    If CONFIG has a [console] table, the calibration takes place on the console's web page.
    Afterwards, the outputs stay off until somebody arms the device.
    """
    named = choices.pop("task_names"), choices.pop("sentences")
    config = configuration.load(path).with_sensors(choices.pop("sensors"))
    request = plan.PlanRequest(paradigm, **choices)
    commands = plan.commands(config, paradigm)
    tops_up = plan.preset_of(request).tops_up
    request = structs.replace(request, tasks=given_tasks(*named, paradigm, commands))
    if PARADIGMS[paradigm].flickers:
        rates = ", ".join(f"{name} at {hz:g} Hz" for name, hz in plan.flicker_hz(config).items())
        say(f"{wording.FLICKER_WARNING}\nThe targets are {rates}.")
    state, on_page = Path(config.state), config.console and not (here or more)
    with ExitStack() as stack:
        tasks: list[Task] = []
        if not control_client.is_occupied(state):
            folder = stack.enter_context(state_folder.occupy(state))
            preflight.check_ports(config, list(config.sources))
            tasks.append(Device(config, Start.of(config, folder, None, practising=True)).run)
        elif on_page:
            raise BadInput("The device is running. Calibrate on its console, or add --terminal.")
        if on_page:
            run_until_stopped(*tasks, stack.enter_context(hosting(path, config, request=request)))
            return
        if more:
            calibration = _latest(config, request, commands)
            say(f"Adding to {calibration.path}. Trials so far: {calibration.trials()}.")
        else:
            calibration = Calibration.new(config, paradigm, tops_up, request.tasks)
        for line in placement(config, calibration.notes.tasks):
            say(line)
        trained: list[Model] = []

        async def run_session() -> None:
            await terminal.lead(Session(config, calibration, request), state)
            for each in (await trio.to_thread.run_sync(calibration.survey)).troubles:
                say(sentence(each))
            say("Training the model.")
            trained.append(await calibration.train(config))

        run_until_stopped(*tasks, run_session)
    if not trained:
        if kept := calibration.trials():
            words = ["brainswitch", *sys.argv[1:], *["--more"] * (not more)]
            say(f"\n{kept} trial{'s are' if kept > 1 else ' is'} kept in {calibration.path}.")
            say(f"To go on, with a full set of further trials, run: {shlex.join(words)}")
        sys.exit(1)
    _conclude(config, calibration, trained[0])
    _report(config, calibration)


def _latest(config: Config, request: plan.PlanRequest, commands: tuple[str, ...]) -> Calibration:
    found = Calibration.latest(config)
    if found is None or (found.notes.paradigm, found.commands) != (request.paradigm, commands):
        raise BadInput(
            "There is nothing to add to: the latest calibration is missing, or had another "
            "paradigm or other commands. Leave out --more."
        )
    if request.tasks not in (None, found.notes.tasks):
        raise BadInput(
            "The latest calibration had another task. Leave out --more to start a new calibration, "
            "or leave out the task."
        )
    return found


def _conclude(config: Config, calibration: Calibration, model: Model) -> None:
    say(expectation.explain(model := model_store.tuned_alike(config, model)))
    had_one = Path(config.model).exists()
    if had_one and preflight.unusable_ways(config, model):
        say(
            "The old model stays in use, because the new one is not usable on this device. The new "
            f"one is saved as {calibration.model_path}."
        )
        return
    if running := control_client.is_occupied(state := Path(config.state)):
        # It may be armed by now, and it may be learning.
        model_store.alone(config, model_store.in_practice, model_store.install, model)
    else:
        model_store.install(config, model)
    old = f" The old model is kept as {model_store.previous_path(config)}." if had_one else ""
    say(f"Wrote {config.model}.{old}")
    if running:
        control_client.ask(state, Reload(("model",)))
    say("The outputs stay off until you run `brainswitch arm`, or `brainswitch run --arm`.")


def _report(config: Config, calibration: Calibration) -> None:
    """Write the report. This comes last, because it is slow and the model does not need it."""
    say("Writing the report. Press Ctrl-C to skip it.")
    try:
        run_until_stopped(partial(calibration.report, config))
    except BadInput as error:
        log.warning("The report could not be written: %s", error)
    if calibration.report_path.exists():
        say(f"Wrote {calibration.report_path}.")
