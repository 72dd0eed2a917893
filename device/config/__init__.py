"""Reading a configuration: all of it, or only the parts that a STOP or a failed start needs."""

import logging
from functools import partial
from pathlib import Path
from typing import Any

from msgspec import defstruct, field, structs

from actors.arbiter.permission import Wake
from actors.events.drivers import EVENTS
from device.config import checks, own_outputs, toml_file
from device.config.own_outputs import AlarmSettings
from device.config.paths import default_state_folder as default_state_folder
from device.config.paths import state_folder, with_whole_paths
from device.config.tables import Config as Config
from device.config.tables import ConsoleSettings as ConsoleSettings
from device.config.tables import Essentials
from device.config.tables import Target as Target
from protocols.errors import BadInput

log = logging.getLogger(__name__)


def load(path: Path) -> Config:
    written = toml_file.read(path, Config, partial(own_outputs.complete, path))
    if not (written.outputs or written.board):
        raise BadInput(
            f"{path} has no outputs, so the device could do nothing. Add an [[output]] table, or "
            "[board]."
        )
    config: Config = with_whole_paths(written, path)
    if config.board:
        config = structs.replace(config, wake=config.wake or Wake())
    checks.check(config, path)
    return _with_alarm(config)


def _with_alarm(config: Config) -> Config:
    """Give the configuration an alarm, unless its file says `enabled = false`."""
    alarm = config.alarm or AlarmSettings()
    return structs.replace(config, alarm=alarm if alarm.enabled else None)


def load_essentials(path: Path, level: int = logging.WARNING) -> Essentials:
    """Read only the outputs and the state folder.

    The outputs include the beat's, but not the alarm's, which `release` does not switch off. A
    mistake in `[beat]` is logged at this `level`.
    """
    found = toml_file.read(path, Essentials, _drop_events)
    try:
        beat = _read_part(path, "beat")
    except BadInput as error:
        log.log(level, "Leaving out the beat's output. %s", error)
        beat = None
    switched = (*found.outputs, beat.output) if beat else found.outputs
    outputs = with_whole_paths(switched, path)
    return Essentials(outputs, state_folder(path, found.state), found.has_events)


def _drop_events(tables: dict[str, Any]) -> None:
    given = tables.get("output", [])
    if isinstance(given, list):
        kept = [t for t in given if not (isinstance(t, dict) and str(t.get("driver")) in EVENTS)]
        tables |= {"output": kept, "has_events": kept != given or "board" in tables}


def load_state_folder(path: Path) -> Path:
    return Path(state_folder(path, _read_part(path, "state")))


def load_journal_folder(path: Path) -> Path:
    """Read only the journal's folder, so that a mistake elsewhere in the file cannot hide it."""
    return Path(with_whole_paths(_read_part(path, "journal"), path).folder)


def salvage(path: Path) -> Config:
    """Read enough of an invalid file for the device to start and report the mistake.

    The result has no source and no model.
    """
    found: dict[str, Any] = {"model": "", "outputs": ()}
    for name in ("state", "console", "outputs", "alarm"):
        try:
            found[name] = _read_part(path, name)
        except BadInput as error:
            log.debug("Running without `%s`. %s", name, error)
    config: Config = with_whole_paths(Config(**found), path)
    try:
        checks.check_outputs(config, path)
    except BadInput:  # an alarm on a command's relay would work that command
        alarm = config.alarm and AlarmSettings(enabled=config.alarm.enabled)
        config = structs.replace(config, outputs=(), alarm=alarm)
    return _with_alarm(config)


def _read_part(path: Path, name: str) -> Any:
    """Read one field of `Config`, ignoring any mistakes in the others."""
    (part,) = (each for each in structs.fields(Config) if each.name == name)
    default = () if part.required else part.default
    kind = defstruct("Part", [(name, part.type, field(name=part.encode_name, default=default))])
    own = [name] if name in ("beat", "alarm") else []
    return getattr(toml_file.read(path, kind, partial(own_outputs.complete, path, names=own)), name)
