"""Kinds of command-line parameter that several commands share."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, get_args

import click

from protocols.errors import BadInput
from protocols.messages import Sensors
from protocols.paradigms import PARADIGMS

PATH = click.Path(path_type=Path)
PORT = click.IntRange(1, 65535)
PARADIGM = click.Choice(list(PARADIGMS), case_sensitive=False)


class Number(click.FloatRange):
    """A finite number in a range. click's own range lets "nan" through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


HOURLY_BUDGET = Number(0.001, 60)


def with_options(command: Callable[..., None], options: Sequence[Any]) -> Callable[..., None]:
    for option in reversed(options):
        command = option(command)
    return command


paradigm_option = click.option(
    "--paradigm",
    type=PARADIGM,
    required=True,
    help="The kind of control: one movement (switch), several movements (motor), "
    "or looking at flickering targets (ssvep).",
)


def driver_option(name: str, drivers: Iterable[str], default: str) -> Callable[..., Any]:
    def only(_: click.Context, __: click.Parameter, given: Sequence[str]) -> str:
        if len({*given}) > 1:
            raise BadInput(f"{name} was given as both {given[0]} and {given[-1]}. Keep only one.")
        return given[0]

    kind = click.Choice(list(drivers))
    return click.option(
        name,
        type=kind,
        default=[default],
        show_default=True,
        multiple=True,
        callback=only,
        help="The make of that device.",
    )


def cue_option(purpose: str) -> Callable[..., Any]:
    return click.option("--cue", "cues", multiple=True, metavar="MARKER=COMMAND", help=purpose)


def assignments(texts: Sequence[str], option: str, form: str) -> dict[str, str]:
    """Parse an option's NAME=VALUE texts into a dictionary. Errors show the expected `form`."""
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise BadInput(f"{option} {text} must have the form {form}.")
        if found.setdefault(name, value) != value:
            raise BadInput(f"{option} gives '{name}' two different values. Keep one.")
    return found


sensors_option = click.option(
    "--sensors",
    type=click.Choice(get_args(Sensors), case_sensitive=False),
    help="The signals that the model uses. By default, all that were recorded.",
)
strength_option = click.option(
    "--strength",
    type=Number(0, 10),
    default=1.0,
    show_default=True,
    help="How strong the simulated person's brain responses are: 1 is a good user, and 0 is no "
    "response at all.",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    show_default=True,
    help="The random seed. Each seed gives a different simulated person.",
)
