"""The sayings: each message that the wearer has said, and how often. Prediction learns from them.

They are derived from the history, so an undo or a carer's mark is recorded only there. Unlike the
history, they are kept for longer than 90 days. The file has one JSON object on each line, so damage
loses only the lines that it hits. The device and its console both update it, and use a lock to take
turns.
"""

import fcntl
import hashlib
import logging
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import accumulate, takewhile
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from protocols.files import history
from protocols.files.disk import write_whole

log = logging.getLogger(__name__)

MOST, MOST_CHARACTERS = 2000, 50_000
_NAME = "v1-sayings.jsonl"
_LONGEST = 600  # characters of one saying
_MAX_BYTES = 4 << 20
_ALL = "all"  # used in place of one saying's name
# Sayings count as this much newer for each doubling of their use, and if the wearer composed them.
_FOR_TWICE_S, _FOR_COMPOSED_S = 30 * 86_400, 365 * 86_400

_Count = Annotated[int, Meta(ge=0, le=10**9)]


class Saying(Struct, frozen=True, tag=True, omit_defaults=True):
    text: str
    last_at: float  # Unix time
    is_composed: bool = False  # the wearer put it together; it is not just one cell's words
    days: dict[date, _Count] = {}  # how often it was said on each day that the history still has
    earlier: _Count = 0  # and how often before those

    @property
    def times(self) -> int:
        return self.earlier + sum(self.days.values())

    @property
    def name(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]


class _Day(Struct, frozen=True, tag="Day", omit_defaults=True):
    """How far a day of the history has been read."""

    day: date
    # This day's and the next day's size when it was read. Empty for the last two days.
    sizes: tuple[int, ...] = ()
    said: _Count = 0  # how many of its lines say something
    removed: dict[str, _Count] = {}  # by saying's name: how many first lines it ignores


class Sayings:
    """The contents of the file."""

    def __init__(self, data: bytes = b"") -> None:
        self._sayings, self._days = dict[str, Saying](), dict[date, _Day]()
        self.is_damaged = False
        decoder = msgspec.json.Decoder(Saying | _Day)
        for text in filter(None, data.split(b"\n")):
            try:
                line = decoder.decode(text)
            except (msgspec.MsgspecError, UnicodeDecodeError):
                self.is_damaged = True
            else:
                if isinstance(line, Saying):
                    self._sayings[line.text] = line
                else:
                    self._days[line.day] = line

    def __iter__(self) -> Iterator[Saying]:
        """Iterate over the sayings, latest first."""
        return iter(sorted(self._sayings.values(), key=lambda each: (-each.last_at, each.text)))

    def weights(self) -> dict[str, int]:
        """Return each saying's weight for prediction. One that has its own cell is seldom spelt."""
        return {each.text: each.times if each.is_composed else 1 for each in self}

    def remove(self, name: str | None) -> None:
        """Forget one saying, or with None all of them, until the wearer says it again."""
        gone = [each for each in self if name in (None, each.name)]
        for saying in gone:
            del self._sayings[saying.text]
        for day, read in self._days.items():
            if name is None:
                self._days[day] = replace(read, removed={_ALL: read.said})
            elif any(day in each.days for each in gone):
                self._days[day] = replace(read, removed=read.removed | {name: read.said})

    def absorb(self, other: "Sayings") -> None:
        """Add another file's sayings. What either file removed from a day stays removed."""
        for text, saying in other._sayings.items():
            own = self._sayings.get(text, saying)
            self._sayings[text] = replace(own, earlier=max(own.earlier, saying.earlier))
        for day, read in other._days.items():
            own_removed = self._days.get(day, read).removed
            self._days[day] = _Day(day, removed=read.removed | own_removed)

    def encode(self) -> bytes:
        # The days come last, so that they are read again if the file is cut short.
        lines = *self, *(self._days[day] for day in sorted(self._days))
        return b"".join(msgspec.json.encode(line) + b"\n" for line in lines)

    def follow(self, folder: Path) -> None:
        """Read the days of the history in `folder` that have changed."""
        sizes = history.sizes(folder)
        for saying in [*self._sayings.values()]:
            if saying.days.keys() - sizes.keys():
                left = {day: times for day, times in saying.days.items() if day in sizes}
                earlier = saying.times - sum(left.values())
                self._sayings[saying.text] = replace(saying, days=left, earlier=earlier)
        self._days = {day: read for day, read in self._days.items() if day in sizes}
        days, ahead = [*sizes], dict[date, list[history.Line]]()
        for at, day in enumerate(days):
            read, both = self._days.get(day, _Day(day)), days[at : at + 2]
            stamp = tuple(sizes[each] for each in both) if at < len(days) - 2 else ()
            if self.is_damaged or not stamp or stamp != read.sizes:
                ahead = {each: ahead.get(each) or history.read(folder, each) for each in both}
                # An Undo may come after midnight.
                wrong = history.mistakes([line for lines in ahead.values() for line in lines])
                self._count(replace(read, sizes=stamp), ahead[day], wrong)
                self._trim()

    def _count(self, read: _Day, lines: list[history.Line], wrong: set[float]) -> None:
        said, day = [line for line in lines if line.kind == "choice" and line.said], read.day
        self._days[day] = replace(read, said=len(said))
        for saying in [each for each in self._sayings.values() if day in each.days]:
            others = {each: times for each, times in saying.days.items() if each != day}
            self._sayings[saying.text] = replace(saying, days=others)
        for number, line in enumerate(said):
            new = Saying(" ".join(line.said.split()), line.at)
            removed = max(read.removed.get(_ALL, 0), read.removed.get(new.name, 0))
            if number >= removed and line.at not in wrong and 0 < len(new.text) <= _LONGEST:
                old = self._sayings.get(new.text, new)
                self._sayings[new.text] = replace(
                    old,
                    last_at=max(old.last_at, line.at),
                    is_composed=old.is_composed or line.is_composed,
                    days=dict(sorted((old.days | {day: old.days.get(day, 0) + 1}).items())),
                )

    def _trim(self) -> None:
        """Keep the most valuable sayings: recent ones, frequent ones, and the wearer's own."""
        ranked = sorted((each for each in self if each.times), key=_worth_s, reverse=True)[:MOST]
        lengths = accumulate(len(each.text) for each in ranked)
        count = sum(1 for _ in takewhile(lambda total: total <= MOST_CHARACTERS, lengths))
        self._sayings = {each.text: each for each in ranked[:count]}


def _worth_s(saying: Saying) -> float:
    bonus_s = _FOR_TWICE_S * math.log2(saying.times) + _FOR_COMPOSED_S * saying.is_composed
    return saying.last_at + bonus_s


def folder_in(state: Path) -> Path:
    return state / "prediction"


@contextmanager
def opened(state: Path, saves: bool = True) -> Iterator[Sayings]:
    """Yield the sayings, up to date with the history, and afterwards save whatever has changed.

    It raises `OSError` if they cannot be read, and `BadInput` if they cannot be saved.
    """
    with _locked(state) as folder:
        data, path = b"", folder / _NAME
        if path.exists():
            with path.open("rb") as file:
                data = file.read(_MAX_BYTES)
        if (sayings := Sayings(data)).is_damaged:
            log.warning("Some lines of %s are damaged. They are rebuilt from the history.", path)
        sayings.follow(history.folder_in(state))
        yield sayings
        if saves and (new := sayings.encode()) != data:
            write_whole(path, new)


def merge(state: Path, other: Path) -> None:
    """Add the sayings of an `other` state folder, whose history has been added already."""
    if folder_in(other).is_dir():
        with opened(other, saves=False) as theirs, opened(state) as ours:
            ours.absorb(theirs)
            ours.follow(history.folder_in(state))


def erase(state: Path) -> None:
    """Erase the sayings. Erase the history first, or they will be rebuilt from it."""
    if not folder_in(state).exists():
        return
    with _locked(state) as folder:
        for path in folder.iterdir():
            if path.is_dir():  # left by a write that a power cut interrupted
                shutil.rmtree(path)
            else:
                path.unlink()


@contextmanager
def _locked(state: Path) -> Iterator[Path]:
    (folder := folder_in(state)).mkdir(mode=0o700, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield folder
    finally:
        os.close(descriptor)
