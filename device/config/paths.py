"""The paths in a configuration, which are relative to its file."""

from pathlib import Path
from typing import Any

from msgspec import structs

from device.config.tables import Config


def default_state_folder(path: Path) -> Path:
    return path.resolve().with_suffix(".state")


def with_whole_paths(config: Config, path: Path) -> Config:
    def with_output(own: Any) -> Any:
        return own and structs.replace(own, output=with_paths(path, own.output))

    return structs.replace(
        config,
        model=_beside(path, config.model),
        state=state_folder(path, config.state),
        eeg=with_paths(path, config.eeg),
        nirs=with_paths(path, config.nirs),
        markers=with_paths(path, config.markers),
        outputs=tuple(with_paths(path, output) for output in config.outputs),
        beat=with_output(config.beat),
        alarm=(alarm := with_output(config.alarm))
        and structs.replace(alarm, also=tuple(with_paths(path, each) for each in alarm.also)),
        board=with_paths(path, config.board),
        journal=structs.replace(config.journal, folder=_beside(path, config.journal.folder)),
        calibration=structs.replace(
            config.calibration, folder=_beside(path, config.calibration.folder)
        ),
    )


def _beside(path: Path, name: str) -> str:
    """`name` as an absolute path, from the configuration's folder.

    A link in `name` is kept: a port's stable name may point elsewhere after each plugging in.
    """
    return str(path.resolve().parent / Path(name).expanduser())


def state_folder(path: Path, name: str) -> str:
    return _beside(path, name) if name else str(default_state_folder(path))


def with_paths(path: Path, settings: Any) -> Any:
    paths = {key: getattr(settings, key, None) for key in ("port", "api_config", "file")}
    whole: dict[str, Any] = {
        key: _beside(path, name) for key, name in paths.items() if name and isinstance(name, str)
    }
    for key in ("program", "voice", "offer_voice"):
        if (words := getattr(settings, key, None)) and "/" in words[0]:
            whole[key] = (_beside(path, words[0]), *words[1:])
    return settings and structs.replace(settings, **whole)
