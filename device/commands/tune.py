"""`brainswitch tune`."""

from pathlib import Path

import click

from device import expectation
from device.commands.parameters import PATH, Number, check_output
from device.terminal import say
from protocols import model as model_file
from protocols.errors import BadInput


@click.command()
@click.argument("path", metavar="MODEL", type=PATH)
@click.option(
    "--false-per-minute", "budget", type=Number(0, 20, min_open=True), help="The new budget."
)
@click.option("--out", type=PATH, metavar="MODEL", help="By default, the model itself is changed.")
def tune(path: Path, budget: float | None, out: Path | None) -> None:
    """Change a model's sensitivity without training again, or list the choices."""
    model = model_file.load(path)
    if budget is None and out:
        raise BadInput("--out needs a budget. Add --false-per-minute.")
    if budget is None:
        for each in model.settings:
            mark = "*" if each.false_per_minute == model.false_per_minute else " "
            say(f"{mark} {each.false_per_minute:<5g} {expectation.in_brief(each.verdict)}")
        return
    check_output(out or path, inputs=[])
    model_file.save(model := model.tuned(budget), out or path)
    say(f"Wrote {out or path}, set for {model.false_per_minute:g} false activations a minute.")
    say(expectation.explain(model))
