"""Checks of the arguments that click does not check, above all those of the Python library."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields
from numbers import Real
from pathlib import Path
from typing import Any, get_args

from msgspec import structs

from device.training import methods
from device.training.training_set import BOUNDS, Options
from protocols import recordings
from protocols.errors import BadInput
from protocols.files.disk import check_writable
from protocols.messages import MAX_RATE_HZ, MIN_RATE_HZ, Cue, Modality, Quantity, Sensors
from protocols.model import Model
from protocols.model.eeg import Reference
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.recordings import Hints, Recording, hints
from protocols.sensors.channels import canonical

_LATEST_S = 1e9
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
    """Check the arguments of `read`. The messages use that function's argument names."""
    probe = given.probe
    _check_lists(channel_names=given.channels, streams=given.streams)
    for name, values, least, most in (
        ("rate_hz", [given.rate_hz], MIN_RATE_HZ, MAX_RATE_HZ),
        ("nirs_rate_hz", [given.nirs_rate_hz], MIN_RATE_HZ, MAX_RATE_HZ),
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
    if given.events and given.markers is not None:
        raise BadInput("events and markers both give the cues. Leave one of them out.")
    if not all(isinstance(name, str) for name in given.channels):
        raise BadInput("channel_names must all be text, as in ['C3', 'C4'].")
    names = [canonical(name) for name in given.channels if name]
    if len(set(names)) < len(names):
        raise BadInput("channel_names gives a name twice. Give each column its own.")


def options(paradigm: ParadigmName, given: Mapping[str, Any]) -> Options:
    """Check the keyword arguments of `train` and `study`, and return them as `Options`."""
    for name in given:
        if name not in (known_names := [field.name for field in fields(Options)][1:]):
            raise BadInput(f"Unknown option {name!r}. The options are {', '.join(known_names)}.")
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


def markers(given: Iterable[Any] | None) -> list[Cue] | None:
    """Return the markers that are given to `read`, as cues."""
    if given is None:
        return None
    cues = []
    for each in given if isinstance(given, Iterable) else [given]:
        parts = structs.astuple(each) if isinstance(each, Cue) else each
        if isinstance(parts, str) or not isinstance(parts, Collection) or len(parts) != 3:
            raise BadInput(
                f"One of markers is {each!r}. Give each as (time_s, duration_s, name), "
                "as in [(12.0, 4.0, 'press')]."
            )
        time_s, duration_s, name = parts
        check_range("A marker's time_s", time_s, 0, _LATEST_S)
        check_range("A marker's duration_s", duration_s, 0, _LATEST_S)
        cues.append(Cue(float(time_s), float(duration_s), str(name)))
    return cues


def estimators(classifier: Any) -> dict[Modality, Any]:
    """Return the estimator for each sensor, given one for both or a mapping from sensors."""
    given = classifier
    if not isinstance(given, Mapping) or not given:
        given = dict.fromkeys(get_args(Modality), classifier)
    for modality, each in given.items():
        check_choice("A sensor in classifier", modality, get_args(Modality))
        if isinstance(each, type):
            raise BadInput(f"classifier is a class. Give an instance, as in {each.__name__}().")
        outputs = "decision_function", "predict_proba", "predict"
        if not hasattr(each, "fit") or not any(hasattr(each, name) for name in outputs):
            raise BadInput(
                f"classifier is {each!r}. Give a scikit-learn classifier, such as "
                "sklearn.svm.LinearSVC()."
            )
    return dict(given)


def named_estimators(classifier: Any, classifiers: Any) -> dict[str, dict[Modality, Any]]:
    """Return the classifiers that are given to `study`, each under the name of its results."""
    from device.training.estimators import name_of

    if not isinstance(classifiers, Mapping | None):
        raise BadInput("classifiers needs a name for each, as in {'svm': LinearSVC()}.")
    named = [(str(name), estimators(each)) for name, each in (classifiers or {}).items()]
    if classifier is not None:
        named.insert(0, (name_of(own := estimators(classifier)), own))
    taken = [*methods.METHODS, *(name for name, _ in named)]
    if twice := [name for name, _ in named if taken.count(name) > 1]:
        raise BadInput(f"The name {twice[0]!r} is taken. Give that classifier another one.")
    return dict(named)


def beats(model: Model, beats_s: Iterable[float] | None, deliberate: bool) -> list[float] | None:
    """Check a replay's arguments, and return its beat times, sorted and without duplicates."""
    check_model(model)
    if deliberate:
        model.require_deliberate("deliberate=True")
    if beats_s is None:
        return None
    if not deliberate:
        raise BadInput("Beats are for deliberate acts. Add deliberate=True, or leave out beats_s.")
    for beat_s in (given := [*beats_s]):
        check_range("A beat", beat_s, 0, math.inf)
    return sorted({*map(float, given)})


def check_distinct(runs: Sequence[str | Recording]) -> None:
    """Check that a person has at least one recording, and that none is given twice."""
    if not runs:
        raise BadInput("No recording is given. Give at least one with cues.")
    if len({*map(_fingerprint, runs)}) < len(runs):
        raise BadInput(_TWICE)


def distinct_paths(names: Sequence[str]) -> list[Path]:
    """Return all the files that the recordings consist of, and refuse any that is given twice."""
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
        raise BadInput(f"{path} is not an earlier result, and would be lost. Choose another name.")


def _is_our_table(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(64).strip()
    return not start or start.startswith(
        (b"time_s,command", b"time_s,log_odds", b"Acceptance test", b"time_s,clock,kind", b"{")
    )


def _fingerprint(run: str | Recording) -> object:
    if isinstance(run, str):
        return tuple(path.resolve() for path in recordings.paths(run))
    return run.end_s, *(each and each.values[:1000].tobytes() for each in (run.eeg, run.nirs))


def _check_lists(**named: Any) -> None:
    for name, value in named.items():
        if isinstance(value, str | Real):
            example = value.split(",") if isinstance(value, str) else [value]
            raise BadInput(f"{name} is {value!r}. Give a list, as in {example!r}.")
