"""`brainswitch replay`."""

import csv
import logging
from collections.abc import Sequence
from pathlib import Path

import click

from device import replay as replaying
from device.commands.parameters import PATH, check_output
from device.commands.reading import Supplied, reading_options
from device.scoring import Activation
from device.terminal import progress, say
from protocols import model as model_file
from protocols import recordings
from protocols.files import replacing
from protocols.model import Model
from protocols.tables import as_text

log = logging.getLogger(__name__)


@click.command()
@click.argument("name", metavar="REC")
@click.option("--model", "model_path", type=PATH, metavar="MODEL", required=True)
@click.option("--activations", type=PATH, metavar="FILE.csv", help="Write time_s,command here.")
@reading_options
def replay(name: str, model_path: Path, activations: Path | None, hints: Supplied) -> None:
    """Show when the device would have switched on, for a recording.

    A journal that was made with this model gives exactly the decisions of its live run.
    """
    model = model_file.load(model_path)
    if activations:
        check_output(activations, inputs=[model_path, *recordings.paths(name)])
    with progress("Replaying") as report:
        found = _activations(name, hints, model, report)
    if activations:
        _write(found, activations)
    else:
        for time_s, command in found:
            say(f"{time_s:9.2f} s  {command}")
    say(f"{len(found)} activation{'' if len(found) == 1 else 's'}.")


def _activations(
    name: str, hints: Supplied, model: Model, report: replaying.Progress
) -> list[Activation]:
    path, *others = recordings.paths(name)
    if not others and recordings.is_journal(path):
        try:
            return replaying.repeat_run(path, model, report)
        except replaying.NotRepeatable as reason:
            log.info("Replaying %s as a plain recording, armed throughout: %s.", path, reason)
    return replaying.activations(replaying.decisions(hints.load(name), model, progress=report))


def _write(found: Sequence[Activation], path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(Activation._fields)
        table.writerows((f"{time_s:.4f}", as_text(command)) for time_s, command in found)
