"""The places of a configuration's files in a backup, which are all inside one folder."""

import os
import re
import tomllib
from functools import reduce
from itertools import count
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import tomli_w

from device.config import Config, paths, toml_file
from device.config.paths import Named

_STRING = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'""")


class Layout(NamedTuple):
    """A configuration that needs nothing outside its own folder, except its ports."""

    text: bytes
    is_rewritten: bool
    places: dict[Path, Path]  # for each file or folder here, its place in that folder
    files: list[Path]  # named besides the model: a board, a stream's settings or a script
    programs: list[Path]  # that are installed elsewhere on this computer, and so stay behind


def of(path: Path, config: Config) -> Layout:
    """Return the layout of the configuration at `path`.

    Paths inside the configuration's folder stay as they are. Other files move into that folder.
    """
    home, table = path.resolve().parent, toml_file.read(path, dict[str, Any])
    named = [*paths.named_in(table, path)]
    installed = [each for each in named if each.is_program and _is_installed(each, home)]
    named = [each for each in named if each not in installed]
    own = config.state, config.calibration.folder, config.journal.folder
    everything = dict.fromkeys([*(each.path for each in named), *map(Path, own)])
    places = {each: place for each in everything if (place := _within(each, home))}
    for each in (each for each in everything if each not in places):
        places[each] = _free_place(each, {path.resolve().name, *map(_top, places.values())})
    moved = {
        each: f"./{places[each.path]}" if each.is_program else str(places[each.path])
        for each in named
        if Path(each.written) != places[each.path]
    }
    text = _rewritten(path, table, moved).encode() if moved else path.read_bytes()
    files = [each.path for each in named if each.path not in map(Path, (config.model, *own))]
    return Layout(text, bool(moved), places, files, [each.path for each in installed])


def _is_installed(program: Named, home: Path) -> bool:
    return Path(program.written).expanduser().is_absolute() and not _within(program.path, home)


def _within(path: Path, home: Path) -> Path | None:
    """Return `path` relative to `home`, or None if it is outside.

    A link inside `home` counts as inside, wherever it leads.
    """
    for each in (Path(os.path.normpath(path)), path.resolve()):
        if each.is_relative_to(home):
            return each.relative_to(home)
    return None


def _top(place: Path) -> str:
    return "".join(place.parts[:1])


def _free_place(path: Path, taken: set[str]) -> Path:
    name = Path(os.path.normpath(path)).name or "folder"
    names = (f"{number}-{name}" if number > 1 else name for number in count(1))
    return Path(next(each for each in names if each not in taken))


def _rewritten(path: Path, table: dict[str, Any], moved: dict[Named, str]) -> str:
    """Return the file's text with the new paths.

    The comments are kept, unless a path is written over several lines.
    """
    text: str | None = toml_file.text_of(path)
    for each, new in moved.items():
        reduce(getitem, each.steps[:-1], table)[each.steps[-1]] = new
        text = text and _with_one_change(text, each.written, new, table, path)
    return text or tomli_w.dumps(table)


def _with_one_change(text: str, old: str, new: str, wanted: object, path: Path) -> str | None:
    """Replace the one string `old` that makes the text parse to `wanted`, or return None.

    Another key may have the same string as its value, so each candidate is tried.
    """
    for found in _STRING.finditer(text):
        if old in found[0]:
            tried = text[: found.start()] + msgspec.json.encode(new).decode() + text[found.end() :]
            try:
                if toml_file.tidied(tomllib.loads(tried), path) == wanted:
                    return tried
            except tomllib.TOMLDecodeError:
                continue  # it was a part of a longer string
    return None
