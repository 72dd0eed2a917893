"""The paths in a configuration, which are relative to its file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from msgspec import Struct, structs

_PATHS = "model", "folder"
_FILES = "api_config", "file"
_PERHAPS_PATHS = "port", *_FILES  # these may be missing, and a port may be a number
_PROGRAMS = "program", "voice", "offer_voice"  # a bare name is looked for on the PATH


class Named(NamedTuple):
    """A file or a folder that a configuration names."""

    steps: tuple[Any, ...]  # the keys and positions that lead to it in the file's tables
    written: str
    path: Path
    is_program: bool = False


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


def named_in(value: Any, path: Path, steps: tuple[Any, ...] = ()) -> Iterator[Named]:
    """Yield each path, other than a port, in the plain tables of the valid file at `path`."""
    key = steps[-1] if steps else ""
    if key in _PROGRAMS:
        if value and "/" in value[0]:
            yield Named((*steps, 0), value[0], Path(_beside(path, value[0])), is_program=True)
    elif isinstance(value, dict | list):
        for step, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from named_in(each, path, (*steps, step))
    elif key in ("state", *_PATHS, *_FILES) and value:
        yield Named(steps, value, Path(_beside(path, value)))


def _beside(path: Path, name: str) -> str:
    """Return `name` as an absolute path, starting from the configuration's folder.

    A symbolic link is not resolved, because a port's permanent name may point elsewhere each time
    it is plugged in.
    """
    return str(path.resolve().parent / Path(name).expanduser())
