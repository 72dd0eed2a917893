"""The model store: the model that the device uses, the one before, and all earlier ones."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from device.config import Config
from device.config.tables import CalibrationSettings
from device.live import control_client, preflight
from protocols import model as model_file
from protocols.errors import BadInput, DeviceFault
from protocols.files import leftovers, lockouts
from protocols.files.disk import replacing, stamp, write_whole
from protocols.files.lessons import name_of
from protocols.model import Model

log = logging.getLogger(__name__)


class Kept(NamedTuple):
    """A model that can be restored."""

    name: str
    made: float  # Unix time
    model: Model
    is_in_use: bool


def previous_path(config: Config) -> Path:
    return previous_of(Path(config.model))


def previous_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}.previous{path.suffix}")


def alone(config: Config, change: Callable[..., None], *given: object) -> None:
    """Run `change` under a lock, because both the console and the learner may change the model."""
    state = Path(config.state)  # without it, the learner has no model to put in use
    try:
        with leftovers.holding(state, alone=True) if state.is_dir() else nullcontext():
            change(config, *given)
    except OSError as error:
        raise BadInput(f"Cannot change the model {config.model}: {error.strerror}.") from error


def install(config: Config, model: Model) -> None:
    """Put a model in use, and keep the old one as the previous.

    Installing what is in use already leaves the previous model alone.
    """
    preflight.check_model(config, model)
    path = Path(config.model)
    try:
        old = path.read_bytes() if path.exists() else None
    except OSError as error:
        raise BadInput(f"Cannot keep the old model {path}: {error.strerror}.") from error
    with replacing(path) as scratch:  # the new model is written before any old one is replaced
        scratch.write_bytes(new := model_file.encode(model))
        if old not in (None, new):
            keep(config, previous_path(config))
            keep(config, path)
            write_whole(previous_path(config), old or b"")


def succeed(config: Config, model: Model) -> None:
    """Put a newly trained model in use, at the sensitivity that was chosen for the old one."""
    install(config, tuned_alike(config, model))


def in_use(config: Config) -> Model | None:
    return next((model for _, model, _ in _readable([Path(config.model)])), None)


def tuned_alike(config: Config, new: Model) -> Model:
    """Return `new`, tuned like the model in use wherever somebody has tuned that one."""
    old = in_use(config)
    if old is None or old.paradigm != new.paradigm:
        return new
    trained = (
        model for _, model, _ in _readable(_trained(config)) if name_of(model) == name_of(old)
    )
    as_trained, usual = next(trained, None), CalibrationSettings()
    if old.false_per_minute != (as_trained or usual).false_per_minute:
        strictest = min(each.false_per_minute for each in new.settings)
        new = new.tuned(max(strictest, old.false_per_minute))
    if old.deliberate and new.deliberate:
        before = as_trained.deliberate.setting if as_trained and as_trained.deliberate else usual
        if (chosen := old.deliberate.setting.false_per_hour) != before.false_per_hour:
            strictest = min(each.false_per_hour for each in new.deliberate.settings)
            new = new.tuned_deliberate(max(strictest, chosen))
    return new


def in_practice(config: Config, change: Callable[..., None], *given: object) -> None:
    """Change the running device's model, and leave the device in practice until a person arms it.

    If the change fails and the old model is still there, the device is left as it was.
    """
    state, path = Path(config.state), Path(config.model)
    was_practising, before = lockouts.is_practising(state), stamp(path)
    try:
        control_client.practise(state)
        change(config, *given)
    except (BadInput, DeviceFault):
        if not was_practising and stamp(path) == before:
            control_client.end_practice(state)
        raise


def restore(config: Config) -> None:
    """Swap the model in use with the previous one, so doing it again undoes it."""
    install(config, model_file.load(previous_path(config)))


def tune(config: Config, false_per_minute: float | None, false_per_hour: float | None) -> None:
    model = model_file.load(Path(config.model))
    model = model if false_per_minute is None else model.tuned(false_per_minute)
    model = model if false_per_hour is None else model.tuned_deliberate(false_per_hour)
    preflight.check_model(config, model)
    if all(name_of(each) != name_of(model) for _, each, _ in _readable(_copies(config))):
        try:
            keep(config, Path(config.model))  # only to keep its date, which saving would change
        except BadInput as error:
            log.warning("%s It will be listed under the date of this change.", error)
    model_file.save(model, Path(config.model))


def kept(config: Config) -> list[Kept]:
    """Return every model that can be restored, the newest first. A damaged file is left out."""
    path, found = Path(config.model), dict[str, Kept]()
    # Of the copies of one model, the first has the latest sensitivity, and the oldest its date.
    for each, model, made in _readable([path, previous_path(config), *_copies(config)]):
        first = found.setdefault(name := name_of(model), Kept(name, made, model, each == path))
        found[name] = first._replace(made=min(made, first.made))
    return sorted(found.values(), key=lambda each: -each.made)


def restore_named(config: Config, name: str) -> None:
    if (found := next((each for each in kept(config) if each.name == name), None)) is None:
        raise BadInput("That model is no longer there. Load this page again.")
    install(config, found.model)


def name_in(path: Path) -> str | None:
    """Return the name of the model in a file, or None if there is none that can be read."""
    return next((name_of(model) for _, model, _ in _readable([path])), None)


def _copies(config: Config) -> list[Path]:
    """Return the archived models, the newest first, and then each calibration's own model."""
    archived = sorted(archive_folder(config).glob("*.model"), reverse=True)
    return [*archived, *_trained(config)]


def _trained(config: Config) -> Iterator[Path]:
    return Path(config.calibration.folder).glob("*/trained.model")


def _readable(paths: Iterable[Path]) -> Iterator[tuple[Path, Model, float]]:
    """Yield the path, the model and the date of each file that holds a readable model."""
    for path in filter(Path.exists, paths):
        try:
            yield path, model_file.load(path), path.stat().st_mtime
        except (BadInput, OSError) as error:
            log.warning("%s", error)


def archive_folder(config: Config) -> Path:
    return Path(config.calibration.folder, "models")


def keep(config: Config, path: Path) -> None:
    """Copy a model that is about to be replaced into the archive, with its date."""
    if not path.exists():
        return
    try:
        data, facts = path.read_bytes(), path.stat()
        copy = archive_folder(config) / f"{facts.st_mtime_ns:020}.model"
        copy.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_whole(copy, data)
        os.utime(copy, ns=(facts.st_atime_ns, facts.st_mtime_ns))
    except OSError as error:
        raise BadInput(f"Cannot keep the old model {path}: {error.strerror}.") from error
