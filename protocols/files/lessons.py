"""Lessons: the signals of one choice on the board, with a cue for each of its beats.

A lesson is one segment of a journal, in a file called `NUMBER_TIME.journal`. `TIME` is that of the
choice, and is used to look up in the history whether the choice was a mistake. A lesson holds no
words, but the order of its answers could reveal them, so it is as private as the history.
"""

import errno
import logging
import re
import shutil
import time
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from protocols import arrays
from protocols.errors import BadInput
from protocols.files import journal, leftovers
from protocols.files.disk import write_whole
from protocols.files.journal import Header
from protocols.messages import Cue
from protocols.model import Model, decode, digest

log = logging.getLogger(__name__)

IGNORED = "rest"  # the cue of a beat that did not offer the chosen cell
BEFORE_S = 30.0  # of signal before the first beat, for the filters to settle
AFTER_S = 17.0  # of signal after the last beat, for its blood flow to return

_MOST_LESSONS, _MOST_BYTES, _KEPT_S = 100, 200 << 20, 30 * 86_400.0
_RESERVE_BYTES = 40 << 20  # left free, for the journal and for models
_NAME = re.compile(rf"(\d{{1,12}})_(\d+\.\d+){re.escape(journal.SUFFIX)}")


class Lesson(NamedTuple):
    """What a lesson's file says, apart from its samples. Times are on the device's own clock."""

    path: Path
    choice_s: float
    run: str  # lessons of the same run of the device have the same clock
    model: str  # the ID of the model that was in use
    cues: tuple[Cue, ...]


def folder_in(state: Path) -> Path:
    return state / "learning"


def name_of(model: Model) -> str:
    """Return the model's ID, which does not change when its sensitivity is tuned."""
    return digest(model.untuned)[:16]


def can_learn(model: Model) -> bool:
    """Return whether choices can teach this model.

    Flicker has no beats, and with several movements a "yes" does not tell which one was attempted.
    A published method stays as its paper has it.
    """
    return model.kind.has_one_command and model.method == "auto" and model.deliberate is not None


def learning_model(file: bytes | None) -> Model | None:
    """Return the model of a `NewModel`, if it can learn."""
    model = decode(file, "the model") if file else None
    return model if model and can_learn(model) else None


def write(
    folder: Path,
    choice_s: float,
    run: str,
    model: str,
    cues: Sequence[Cue],
    batches: Iterable[Sequence[bytes]],
) -> Path:
    """Add a lesson, whole or not at all. `batches` are packed `Samples`, in order of time."""
    header = arrays.pack(Header(journal.FORMAT, journal.VERSION, run, model))
    records = map(journal.batch, [[*map(arrays.pack, cues)], *batches])
    data = b"".join([journal.record(header), *records])
    folder.mkdir(mode=0o700, exist_ok=True)  # a missing state folder is not created again
    if shutil.disk_usage(folder).free < _RESERVE_BYTES + len(data):
        raise OSError(errno.ENOSPC, "the disk is full")
    number = 1 + max(map(_number, _paths(folder)), default=0)
    write_whole(path := folder / f"{number:06}_{choice_s!r}{journal.SUFFIX}", data)
    prune(folder)
    return path


def found_in(folder: Path) -> list[Lesson]:
    """Return the lessons, the oldest first. One that cannot be read is left out."""
    return [lesson for path in _paths(folder) if (lesson := _open(path))]


def prune(folder: Path) -> None:
    """Delete the lessons that are a month old, or that exceed the limits on number and size."""
    total_bytes = 0
    for count, path in enumerate(reversed(_paths(folder)), 1):
        try:
            facts = path.stat()
        except FileNotFoundError:
            continue  # the history has just been erased
        total_bytes += facts.st_size
        is_old = abs(time.time() - facts.st_mtime) > _KEPT_S
        if is_old or count > _MOST_LESSONS or total_bytes > _MOST_BYTES:
            path.unlink(missing_ok=True)


def erase(folder: Path) -> None:
    leftovers.sweep(folder)
    for path in _paths(folder):
        path.unlink(missing_ok=True)


def _open(path: Path) -> Lesson | None:
    try:
        with path.open("rb") as file:
            entries = journal.read_segment(file, str(path))
            header = next(entries, None)
            cues = (*takewhile(lambda entry: isinstance(entry, Cue), entries),)
    except (BadInput, OSError) as error:
        log.warning("Leaving out the lesson %s: %s", path, error)
        return None
    if not (isinstance(header, Header) and cues):
        log.warning("Leaving out the lesson %s, which is damaged.", path)
        return None
    choice_s = float(path.stem.partition("_")[2])
    own = tuple(cue for cue in cues if isinstance(cue, Cue))
    return Lesson(path, choice_s, header.started, header.model, own)


def _paths(folder: Path) -> list[Path]:
    return sorted((path for path in folder.glob("*") if _NAME.fullmatch(path.name)), key=_number)


def _number(path: Path) -> int:
    return int(path.name.partition("_")[0])
