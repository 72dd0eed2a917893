"""Keeping a better model after its exam, until the learner or a person puts it in use."""

from pathlib import Path

from device.calibration import model_store
from device.config import Config
from device.learning import record
from device.learning.record import Record
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import lessons
from protocols.model import Model


def folder_of(config: Config) -> Path:
    return lessons.folder_in(Path(config.state))


def keep(config: Config, model: Model) -> None:
    model_file.save(model, _path(config))


def needs_a_person(config: Config, known: Record, in_use: str) -> bool:
    """Return whether a better model is only offered, and never taken by the device itself."""
    return config.moves or known.is_restored(in_use)


def install(config: Config) -> None:
    """Put the offered model in use, with the sensitivity settings of the current model."""
    old = model_file.load(Path(config.model))
    offered = record.read(folder_of(config)).offer(lessons.name_of(old))
    if offered is None or model_store.name_in(_path(config)) != offered.model:
        raise BadInput("That model is no longer on offer. Load this page again.")
    new = model_file.load(_path(config)).tuned(old.false_per_minute)
    per_hour = old.require_deliberate("[board]").setting.false_per_hour
    model_store.install(config, new.tuned_deliberate(per_hour))


def _path(config: Config) -> Path:
    return folder_of(config) / "offer.model"
