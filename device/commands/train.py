"""`brainswitch train`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
from msgspec import structs

from device.commands.learning import learning_options
from device.commands.parameters import PATH
from device.commands.reading import Supplied, reading_options
from device.commands.task_options import given_tasks, task_options
from device.judging import expectation
from device.library.arguments import check_output, distinct_paths
from device.terminal.output import progress, say
from device.training.methods import METHODS
from device.training.training_set import Options, TrainingSet
from protocols import model as model_file
from protocols import recordings


@click.command()
@click.argument("names", metavar="REC...", nargs=-1, required=True)
@click.option("--out", type=PATH, metavar="MODEL", required=True, help="The model file to write.")
@click.option(
    "--method",
    type=click.Choice(list(METHODS), case_sensitive=False),
    default="auto",
    help="How to decode the signals. By default, auto. The others follow published studies.",
)
@click.option(
    "--earlier",
    multiple=True,
    metavar="REC",
    help="Also learn from this calibration of an earlier day. Repeat the option for each one.",
)
@task_options
@learning_options
@reading_options
def train(
    names: Sequence[str],
    out: Path,
    method: str,
    earlier: Sequence[str],
    task_names: Sequence[str],
    sentences: Sequence[str],
    options: Options,
    hints: Supplied,
) -> None:
    """Train a model on recordings of the wearer following cues.

    REC is a file, a NIRx folder, a journal, or EEG_FILE+NIRS_FILE for two files of one run.
    """
    check_output(out, inputs=distinct_paths([*names, *earlier]))
    loaded = [recordings.load(*each) for each in hints.for_each([*names, *earlier]).items()]
    today, before = loaded[: len(names)], loaded[len(names) :]
    commands = TrainingSet(today, options, before).commands
    tasks = given_tasks(task_names, sentences, options.paradigm, commands) or ()
    with progress("Training") as report:
        from device.training import eeg, trainer

        channels = options.channels or eeg.channels_for(tasks, today[0], options.paradigm)
        model = trainer.train(today, replace(options, channels=channels), method, report, before)
    model = structs.replace(model, tasks=tasks)
    model_file.save(model, out)
    say(f"Wrote {out}, with the commands {', '.join(model.commands)}.")
    say(expectation.explain(model))
