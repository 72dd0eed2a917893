"""`brainswitch tune`."""

from pathlib import Path

import click

from device.commands.parameters import HOURLY_BUDGET, PATH, Number
from device.judging import expectation
from device.library.arguments import check_output
from device.terminal.output import say
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.model import Model
from protocols.wording import counted


@click.command()
@click.argument("path", metavar="MODEL", type=PATH)
@click.option(
    "--false-per-minute",
    "budget",
    type=Number(0, 20, min_open=True),
    help="How many false quick presses to allow per minute of rest.",
)
@click.option(
    "--false-per-hour",
    "hourly",
    type=HOURLY_BUDGET,
    help="How many false deliberate acts to allow per hour of rest.",
)
@click.option(
    "--out",
    type=PATH,
    metavar="MODEL",
    help="Write the tuned model to this file. By default, MODEL itself is changed.",
)
def tune(path: Path, budget: float | None, hourly: float | None, out: Path | None) -> None:
    """Change a model's sensitivity, without training it again.

    With no options, this lists the settings that you can choose from.
    """
    model, changes = model_file.load(path), []
    if budget is not None:
        model = model.tuned(budget)
        changes.append(counted(model.false_per_minute, "false activation") + " a minute")
    if hourly is not None:
        model = model.tuned_deliberate(hourly)
        setting = model.require_deliberate("--false-per-hour").setting
        changes.append(counted(setting.false_per_hour, "false deliberate act") + " an hour")
    if not changes:
        if out:
            raise BadInput(
                "--out needs a new setting to save. Add --false-per-minute or --false-per-hour."
            )
        _list(model)
        return
    check_output(out or path, inputs=[])
    model_file.save(model, out or path)
    say(f"Wrote {out or path}, set for {' and '.join(changes)}.")
    say(expectation.explain(model))


def _list(model: Model) -> None:
    say("Quick presses, for each value of --false-per-minute (* marks the one in use):")
    for at, each in enumerate(model.settings):
        mark = "*" if at == model.chosen else " "
        say(f"{mark} {each.false_per_minute:<5g} {expectation.in_brief(each.verdict)}")
    if deliberate := model.deliberate:
        say("Deliberate acts, for each value of --false-per-hour:")
        for at, own in enumerate(deliberate.settings):
            mark = "*" if at == deliberate.chosen else " "
            say(f"{mark} {own.false_per_hour:<5g} {expectation.deliberate_in_brief(own.verdict)}")
