"""Checking the arguments of offline work, where click has not: above all those of the library."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields
from numbers import Real
from pathlib import Path
from typing import Any, get_args

from device.training import methods
from device.training.training_set import BOUNDS, Options
from protocols import recordings
from protocols.errors import BadInput
from protocols.files.disk import check_writable
from protocols.messages import MAX_RATE_HZ, MIN_RATE_HZ, Quantity, Sensors
from protocols.model import Model
from protocols.model.eeg import Reference
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.recordings import Hints, Recording, hints
from protocols.sensors.channels import canonical

_TWICE = "A recording is given twice, which would flatter the result. Give it once."


def check_range(name: str, value: Any, least: float, most: float) -> None:
    if not isinstance(value, Real) or not least <= float(value) <= most:
        raise BadInput(f"{name} is {value!r}. Give a number from {least:g} to {most:g}.")


def check_choice(name: str, value: Any, allowed: Collection[Any]) -> None:
    if value not in list(allowed):
        raise BadInput(f"{name} is {value!r}. Choose from {', '.join(map(repr, allowed))}.")


def check_model(model: object) -> None:
    if not isinstance(model, Model):
        raise BadInput(f"The model is a {type(model).__name__}. Get one from train or load_model.")


def check_hints(given: Hints) -> None:
    """For `read`, whose argument names the messages use."""
    probe = given.probe
    _check_lists(channel_names=given.channels, streams=given.streams)
    for name, values, least, most in (
        ("rate_hz", [given.rate_hz], MIN_RATE_HZ, MAX_RATE_HZ),
        ("One of wavelengths_nm", probe.wavelengths_nm, *hints.WAVELENGTH_NM),
        ("A distance", [probe.distance_mm, *probe.pairs.values()], *hints.DISTANCE_MM),
        ("cue_s", [given.cue_s], *hints.CUE_S),
    ):
        for value in values:
            if value is not None:
                check_range(name, value, least, most)
    check_choice("unit", given.unit, (*hints.EEG_UNITS, None))
    check_choice("haemoglobin_unit", given.haemoglobin_unit, (*hints.HAEMOGLOBIN_UNITS, None))
    check_choice("quantity", probe.quantity, get_args(Quantity))
    names = [canonical(name) for name in given.channels if name]
    if len(set(names)) < len(names):
        raise BadInput("channel_names gives a name twice. Give each column its own.")


def options(paradigm: ParadigmName, given: Mapping[str, Any]) -> Options:
    """For `train` and `study`."""
    for name in given:
        check_choice("An option", name, [field.name for field in fields(Options)][1:])
    found = Options(paradigm, **given)
    check_choice("paradigm", paradigm, PARADIGMS)
    check_choice("reference", found.reference, get_args(Reference))
    check_choice("sensors", found.sensors, (*get_args(Sensors), None))
    for name, bounds in BOUNDS.items():
        check_range(name, getattr(found, name), *bounds)
    _check_lists(channels=found.channels, mains_hz=found.mains_hz)
    for hz in found.mains_hz:
        check_choice("One of mains_hz", hz, (50, 60))
    known = {choice.name: choice.values for choice in methods.choices()}
    for name, value in found.method_options.items():
        check_choice("A method's option", name, known)
        check_choice(name, value, known[name])
    return found


def beats(beats_s: Iterable[float] | None, deliberate: bool) -> list[float] | None:
    """Return the beat times, sorted and without duplicates."""
    if beats_s is None:
        return None
    if not deliberate:
        raise BadInput("Beats are for deliberate acts. Add deliberate=True, or leave out beats_s.")
    for beat_s in (given := [*beats_s]):
        check_range("A beat", beat_s, 0, math.inf)
    return sorted({*map(float, given)})


def check_distinct(runs: Sequence[str | Recording]) -> None:
    """One person's recordings must be at least one, and none may be there twice."""
    if not runs:
        raise BadInput("No recording is given. Give at least one with cues.")
    if len({*map(_fingerprint, runs)}) < len(runs):
        raise BadInput(_TWICE)


def distinct_paths(names: Sequence[str]) -> list[Path]:
    """All the files that the recordings consist of."""
    paths = [path for name in names for path in recordings.paths(name)]
    if len(set(map(Path.resolve, paths))) < len(paths):
        raise BadInput(_TWICE)
    return paths


def check_output(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse to write over a recording or a configuration, as `--out *.edf` would."""
    check_writable(path)
    if not path.exists():
        return
    precious = recordings.is_recording(path) or path.suffix.lower() == ".toml"
    if (precious and not _is_our_table(path)) or any(path.samefile(each) for each in inputs):
        raise BadInput(f"{path} is not a result of ours, and would be lost. Choose another name.")


def _is_our_table(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(64).strip()
    return not start or start.startswith((b"time_s,command", b"time_s,log_odds", b"{"))


def _fingerprint(run: str | Recording) -> object:
    if isinstance(run, str):
        return tuple(path.resolve() for path in recordings.paths(run))
    return run.end_s, *(each and each.values[:1000].tobytes() for each in (run.eeg, run.nirs))


def _check_lists(**named: Any) -> None:
    for name, value in named.items():
        if isinstance(value, str | Real):
            raise BadInput(f"{name} is {value!r}. Give a list, as in [{value!r}].")
