"""Kinds of command-line parameter that several commands share."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

import click

from protocols import recordings
from protocols.errors import BadInput
from protocols.files import check_writable
from protocols.model import Paradigm

PATH = click.Path(path_type=Path)
PARADIGM = click.Choice(get_args(Paradigm), case_sensitive=False)


class Number(click.FloatRange):
    """click's own range lets "nan" through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


def check_output(path: Path, inputs: Iterable[Path]) -> None:
    """A slip of the hand, such as `--out *.edf`, must not cost anybody a recording."""
    check_writable(path)
    precious = recordings.is_recording(path) or path.suffix.lower() == ".toml"
    if path.exists() and (precious or any(path.samefile(each) for each in inputs)):
        raise BadInput(f"{path} is not a result of ours, and would be lost. Choose another name.")


strength_option = click.option(
    "--strength",
    type=Number(0, 10),
    default=1.0,
    show_default=True,
    help="The size of the simulated person's responses: 1 is a good user, and 0 none at all.",
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="Which simulated person."
)
