"""The options that `train` and `study` share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from device.commands.parameters import (
    HOURLY_BUDGET,
    Number,
    assignments,
    cue_option,
    paradigm_option,
    sensors_option,
    with_options,
)
from device.training import methods
from device.training.training_set import BOUNDS, Options
from protocols.errors import BadInput

_OPTIONS = (
    paradigm_option,
    click.option(
        "--false-per-minute",
        type=Number(0, BOUNDS["false_per_minute"][1], min_open=True),
        default=1.0,
        show_default=True,
        help="How many false quick presses are allowed per minute, during a long rest.",
    ),
    click.option(
        "--false-per-hour",
        type=HOURLY_BUDGET,
        default=Options.false_per_hour,
        show_default=True,
        help="How many false deliberate acts are allowed per hour of rest.",
    ),
    cue_option("The command that a marker asks for, by default its own name. `rest` means idle."),
    click.option("--flicker", multiple=True, metavar="COMMAND=HZ", help="A target's flicker rate."),
    sensors_option,
    click.option("--channels", metavar="C3,C4", help="The EEG channels. By default, up to 16."),
    click.option(
        "--mains",
        type=click.Choice(["50", "60"]),
        help="The mains frequency to filter out, in Hz. By default, both are removed.",
    ),
    click.option(
        "--reference",
        type=click.Choice(["recorded", "average"]),
        default="recorded",
        help="The EEG's reference. By default, it stays as it was recorded.",
    ),
    click.option(
        "--age",
        type=Number(*BOUNDS["age_years"]),
        default=40.0,
        help="The wearer's age in years, which NIRS needs.",
    ),
)
_CHOICES = methods.choices()
_METHOD_OPTIONS = tuple(
    click.option(
        f"--{choice.name.replace('_', '-')}",
        type=click.Choice(choice.values),
        default=choice.values[0],
        show_default=True,
        help=f"For {method}: {choice.help}.",
    )
    for choice, method in _CHOICES.items()
)


def learning_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the shared options to a command, which gets them as its argument `options`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        mains = given.pop("mains")
        options = Options(
            given.pop("paradigm"),
            given.pop("false_per_minute"),
            cues=assignments(given.pop("cues"), "--cue", "MARKER=COMMAND"),
            flicker_hz=_rates(assignments(given.pop("flicker"), "--flicker", "COMMAND=HZ")),
            channels=[name for name in (given.pop("channels") or "").split(",") if name.strip()],
            mains_hz=(float(mains),) if mains else Options.mains_hz,
            reference=given.pop("reference"),
            age_years=given.pop("age"),
            false_per_hour=given.pop("false_per_hour"),
            method_options={choice.name: given.pop(choice.name) for choice in _CHOICES},
            sensors=given.pop("sensors"),
        )
        command(options=options, **given)

    return with_options(gathered, (*_OPTIONS, *_METHOD_OPTIONS))


def _rates(texts: dict[str, str]) -> dict[str, float]:
    try:
        return {name: float(text.lower().removesuffix("hz")) for name, text in texts.items()}
    except ValueError as error:
        raise BadInput(f"--flicker needs a number, as in left=7.5 ({error}).") from error
