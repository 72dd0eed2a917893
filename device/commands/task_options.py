"""The options of `calibrate` and `train` that say what the wearer does for each command."""

from collections.abc import Callable, Sequence

import click

from device.calibration import tasks
from device.commands.parameters import with_options
from device.config.toml_file import advice
from protocols.errors import BadInput
from protocols.paradigms import ParadigmName
from protocols.tasks import KINDS, Task, TaskName

_NAMED: dict[str, TaskName] = {name: name for name in KINDS if name != "own"}
_OPTIONS = (
    click.option(
        "--task",
        "task_names",
        multiple=True,
        metavar="[COMMAND=]TASK",
        help=f"What the wearer does: {', '.join(_NAMED)}.",
    ),
    click.option(
        "--sentence",
        "sentences",
        multiple=True,
        metavar="[COMMAND=]TEXT",
        help="Your own task, as the words that each cue shows.",
    ),
)


def task_options(command: Callable[..., None]) -> Callable[..., None]:
    return with_options(command, _OPTIONS)


def given_tasks(
    names: Sequence[str], sentences: Sequence[str], paradigm: ParadigmName, commands: Sequence[str]
) -> tuple[Task, ...] | None:
    """Return the tasks that the options ask for, or None if they ask for none."""
    found = [Task(command, "own", text) for command, text in _split(sentences, commands)]
    for command, name in _split(names, commands):
        if (known := _NAMED.get(name.lower())) is None:
            raise BadInput(
                f"There is no task '{name}'. {advice(name, [*_NAMED])} For a task in your own "
                "words, use --sentence."
            )
        found.append(Task(command, known))
    return tasks.checked(found, paradigm, commands) if found else None


def _split(texts: Sequence[str], commands: Sequence[str]) -> list[tuple[str, str]]:
    """Split each `[COMMAND=]TEXT` into its command and text. The text may contain "=" too."""
    found = []
    for text in texts:
        command, sign, rest = (part.strip() for part in text.partition("="))
        if sign and command in commands:
            found.append((command, rest))
        elif len(commands) == 1:
            found.append((commands[0], text.strip()))
        else:
            raise BadInput(
                f"Say which command '{text}' is for, as in {commands[0]}=feet. The commands are "
                f"{', '.join(commands)}."
            )
    return found
