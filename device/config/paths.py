"""The paths in a configuration, which are relative to its file."""

from pathlib import Path
from typing import Any

from msgspec import Struct, structs

_PATHS = "model", "folder"
_PERHAPS_PATHS = "port", "api_config", "file"  # which may be left out, and a port may be a number
_PROGRAMS = "program", "voice", "offer_voice"  # a bare name is looked for on the PATH


def default_state_folder(path: Path) -> Path:
    return path.resolve().with_suffix(".state")


def state_folder(path: Path, name: str) -> str:
    return _beside(path, name) if name else str(default_state_folder(path))


def with_whole_paths(value: Any, path: Path, key: str = "") -> Any:
    """Return the `value` of a `key` in the file at `path`, with every path in it made absolute."""
    if isinstance(value, Struct):
        own = structs.asdict(value)
        return structs.replace(value, **{k: with_whole_paths(own[k], path, k) for k in own})
    if key == "state":
        return state_folder(path, value)
    if key in _PATHS or (key in _PERHAPS_PATHS and value and isinstance(value, str)):
        return _beside(path, value)
    if key in _PROGRAMS and value and "/" in value[0]:
        return _beside(path, value[0]), *value[1:]
    if isinstance(value, tuple):
        return tuple(with_whole_paths(each, path) for each in value)
    return value


def _beside(path: Path, name: str) -> str:
    """`name` as an absolute path, from the configuration's folder.

    A link in `name` is kept: a port's stable name may point elsewhere after each plugging in.
    """
    return str(path.resolve().parent / Path(name).expanduser())
