"""The options that supply what a recording lacks. Every command that takes REC has them."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import click

from device.commands.parameters import PATH, Number, with_options
from protocols import recordings
from protocols.errors import BadInput
from protocols.messages import MAX_RATE_HZ, MIN_RATE_HZ, Quantity
from protocols.recordings import Hints, Recording, hints
from protocols.sensors.channels import canonical
from protocols.sensors.optodes import Probe

_OPTIONS = (
    click.option(
        "--rate",
        type=Number(MIN_RATE_HZ, MAX_RATE_HZ),
        help="The sampling rate in Hz, if the file gives none or a doubtful one.",
    ),
    click.option(
        "--channel-names",
        metavar="C3,,C4",
        help="Names for the EEG columns, in order. Leave a name empty to skip that column.",
    ),
    click.option(
        "--unit",
        type=click.Choice(hints.EEG_UNITS, case_sensitive=False),
        help="The unit of the EEG, if the file gives none or a wrong one.",
    ),
    click.option(
        "--wavelengths",
        metavar="760,850",
        help="The NIRS wavelengths in nm, if the file gives none.",
    ),
    click.option(
        "--pairs",
        metavar="S1_D1=30,...",
        help="The NIRS pairs, each with its distance from source to detector in mm. If the file's "
        "columns have no names, list the pairs in column order.",
    ),
    click.option(
        "--distance",
        type=Number(*hints.DISTANCE_MM),
        help="The distance from source to detector in mm, for NIRS pairs that have none. If the "
        "file's distances cannot be right, give that of a typical pair.",
    ),
    click.option(
        "--quantity",
        type=click.Choice(get_args(Quantity), case_sensitive=False),
        default="light",
        help="What the NIRS columns measure, if the file does not say. By default, light.",
    ),
    click.option(
        "--haemoglobin-unit",
        type=click.Choice(hints.HAEMOGLOBIN_UNITS, case_sensitive=False),
        help="The unit of haemoglobin, if the file gives none or one that cannot be right.",
    ),
    click.option(
        "--stream",
        multiple=True,
        metavar="NAME",
        help="The stream to read from an XDF file, or the group to read from a SNIRF file.",
    ),
    click.option(
        "--events",
        type=PATH,
        multiple=True,
        metavar="FILE.tsv",
        help="A BIDS table of cues to use instead of the file's markers. Give one for each REC, in "
        "order.",
    ),
    click.option(
        "--cue-seconds",
        type=Number(*hints.CUE_S),
        help="How long a cue lasts, in seconds, if its marker has no duration.",
    ),
)


@dataclass(frozen=True)
class Supplied:
    """The reading options as given: hints for all recordings, and an events table for each."""

    common: Hints
    events: Sequence[Path]

    def for_each(self, names: Sequence[str]) -> dict[str, Hints]:
        if not self.events:
            return dict.fromkeys(names, self.common)
        if len(self.events) != len(names):
            raise BadInput(
                f"There are {len(names)} recordings and {len(self.events)} tables of events. "
                "Give --events once for each, in the same order."
            )
        return {n: replace(self.common, events=e) for n, e in zip(names, self.events, strict=True)}

    def load(self, name: str) -> Recording:
        return recordings.load(name, self.for_each([name])[name])


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reading options to a command, which gets them as its argument `hints`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        pairs, wavelengths_nm = _pairs(given.pop("pairs")), _wavelengths(given.pop("wavelengths"))
        probe = Probe(pairs, given.pop("distance"), wavelengths_nm, given.pop("quantity"))
        names = _listed(given.pop("channel_names"))
        if len({canonical(name) for name in names if name}) < len([*filter(None, names)]):
            raise BadInput("--channel-names gives a name twice. Give each column a different name.")
        rate_hz, unit, cue_s = given.pop("rate"), given.pop("unit"), given.pop("cue_seconds")
        haemoglobin_unit, streams = given.pop("haemoglobin_unit"), given.pop("stream")
        common = Hints(rate_hz, names, unit, probe, haemoglobin_unit, streams, cue_s=cue_s)
        command(hints=Supplied(common, given.pop("events")), **given)

    return with_options(gathered, _OPTIONS)


def _listed(text: str | None) -> list[str]:
    return [part.strip() for part in text.split(",")] if text else []


def _wavelengths(text: str | None) -> list[float]:
    return [_number(nm, "--wavelengths", *hints.WAVELENGTH_NM) for nm in _listed(text)]


def _pairs(text: str | None) -> dict[str, float | None]:
    pairs: dict[str, float | None] = {}
    for name, _, mm in (part.replace(":", "=").partition("=") for part in _listed(text)):
        if not (name := name.strip()) or name in pairs or name.isdecimal():
            raise BadInput(
                "--pairs needs a different name for each pair, as in S1_D1=30,S1_D2=8.5."
            )
        pairs[name] = _number(mm, "--pairs", *hints.DISTANCE_MM) if mm else None
    return pairs


def _number(text: str, option: str, least: float, most: float) -> float:
    try:
        number = float(text.lower().removesuffix("mm").removesuffix("nm"))
    except ValueError:
        number = math.nan
    if not least <= number <= most:
        raise BadInput(f"{option} needs a number from {least:g} to {most:g}, not '{text}'.")
    return number
