"""The history of what the wearer did and when they had no control, with one file for each day.

A line is one JSON object, appended in one write. So the device and its console can both add to a
day, and a power cut costs at most the last line.
"""

import logging
import os
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Literal

import msgspec

from protocols.aac.talk import MOST_UNDOS
from protocols.files.disk import write_whole
from protocols.troubles import Trouble

log = logging.getLogger(__name__)

VERSION = 2
PULSE_S = 60.0  # a running device repeats its state this often; a longer silence means it was off

PRIVATE = "private"  # the `state` of an "end" at which the history was switched off
_KEPT = timedelta(days=90)
_LEAP = timedelta(days=180)  # a jump this long between two days of history may be a wrong clock
_DAYS_TO_TRUST = 7  # days of history that must follow such a leap
_MAX_BYTES = 32 << 20
_NO_UNDO = "dozing", "asleep", "stopped", "disarmed", "practice"  # states that close the board

Kind = Literal["state", "end", "choice", "undo", "press", "alarm", "undelivered", "mistake"]


class Line(msgspec.Struct, frozen=True, omit_defaults=True):
    """One thing that happened."""

    at: float  # Unix time, which also identifies the line
    kind: Kind
    text: str = ""  # a cell's label or a command. Version 1 also had its troubles here, in words
    page: str = ""
    said: str = ""
    state: str = ""
    on: bool = False  # for a state: the wearer has control. For an alarm or mistake: it applies
    of: float = 0.0  # the line that a mistake or a failure is about
    troubles: tuple[Trouble, ...] = ()  # why there was no control, or something was not delivered
    # The time of a choice or an undo, on the device's own clock. The choice's lesson has the same
    # time.
    choice_s: float = 0.0
    corrects: int = 0  # as in `Choice`
    is_composed: bool = False  # as in `Choice`


def folder_in(state: Path) -> Path:
    return state / "history"


def append(folder: Path, line: Line, day: date | None = None) -> None:
    """Add a line to its own day, or to `day`. A missing state folder is not created again."""
    folder.mkdir(mode=0o700, exist_ok=True)
    path = _path(folder, day or datetime.fromtimestamp(line.at).date())
    with path.open("ab", buffering=0) as file:
        file.write(b"\n" + msgspec.json.encode(line))  # so a cut line cannot spoil the next
        if line.kind != "state":
            os.fsync(file.fileno())


def read(folder: Path, day: date) -> list[Line]:
    """Return a day's lines, in the order that they were written. Damaged ones are left out."""
    texts: list[bytes] = []
    for path in filter(Path.exists, (_path(folder, day, 1), _path(folder, day))):
        with path.open("rb") as file:
            texts += file.read(_MAX_BYTES).split(b"\n")
    lines, decoder = [], msgspec.json.Decoder(Line)
    for text in filter(None, texts):
        try:
            lines.append(decoder.decode(text))
        except (msgspec.MsgspecError, UnicodeDecodeError) as error:
            log.debug("A line of the history of %s is damaged: %s.", day, error)
    return lines


def mistakes(lines: list[Line]) -> set[float]:
    """Return the times of the lines that the wearer undid, or a carer marked as mistakes."""
    standing: dict[float, bool] = {}
    choices: dict[str, list[float]] = defaultdict(list)  # not undone yet, by their label
    for line in lines:
        if line.kind == "choice":
            choices[line.text].append(line.at)
        elif line.kind == "mistake":
            standing[line.of] = line.on
        elif line.kind == "undo" and choices[line.text]:
            standing[choices[line.text].pop()] = True
    return {at for at, stands in standing.items() if stands}


def settled(folder: Path) -> set[float]:
    """Return `choice_s` of each choice that was not a mistake and can no longer be undone."""
    days = sorted({*_days(folder).values()})
    lines = [line for day in days for line in read(folder, day)]
    wrong, recent, found = mistakes(lines), list[Line](), list[Line]()
    for line in lines:
        if line.kind == "choice":
            wrong.update(each.at for each in recent[::-1][: line.corrects])
            recent.append(line)
            found += recent[:-MOST_UNDOS]
            del recent[:-MOST_UNDOS]
        elif line.kind == "undo":
            found.append(line)
            del recent[-1:]
        elif line.kind == "state" and line.state in _NO_UNDO:
            found += recent
            recent.clear()
    return {line.choice_s for line in found if line.at not in wrong}


def prune(folder: Path, today: date) -> None:
    """Delete days that are 90 days old, without trusting a clock that has just jumped.

    Until a week of history has followed a jump, ages count from the last day before it. A few days
    that lie far in the future come from a wrong clock. They are deleted too, as they would
    otherwise stay for years.
    """
    days = _days(folder)
    latest = sorted({today, *(day for day in days.values() if day < today)})[-_DAYS_TO_TRUST:]
    trusted = next((day for day, then in pairwise(latest) if then - day > _LEAP), today)
    ahead = {day for day in days.values() if day - today > _LEAP}
    is_ahead_wrong = trusted == today and len(ahead) < len(latest) == _DAYS_TO_TRUST
    for path, day in days.items():
        if trusted - day >= _KEPT or (is_ahead_wrong and day in ahead):
            path.unlink(missing_ok=True)


def sizes(folder: Path) -> dict[date, int]:
    """Return each day's size in bytes, earliest day first. A day's size never shrinks."""
    found: dict[date, int] = defaultdict(int)
    for path, day in sorted(_days(folder).items(), key=lambda each: each[1]):
        with suppress(FileNotFoundError):  # it has just been pruned or erased
            size = path.stat().st_size
            found[day] += size
    return dict(found)


def merge(folder: Path, other: Path) -> None:
    """Add the lines of an `other`, earlier history. In each day, they go before our own."""
    for source in _days(other):
        folder.mkdir(mode=0o700, exist_ok=True)
        theirs, path = source.read_bytes().split(b"\n"), folder / source.name
        ours = path.read_bytes().split(b"\n") if path.exists() else []
        if {*theirs} - {*ours}:
            write_whole(path, b"\n".join(dict.fromkeys([*theirs, *ours])))


def erase(folder: Path) -> None:
    for path in folder.glob("v[0-9]-*.jsonl"):
        path.unlink(missing_ok=True)


def _days(folder: Path) -> dict[Path, date]:
    return {path: day for path in folder.glob("v[0-9]-*.jsonl") if (day := _day_of(path))}


def _day_of(path: Path) -> date | None:
    try:
        return date.fromisoformat(path.stem.partition("-")[2])
    except ValueError:
        return None  # it is somebody's copy, and not our file


def _path(folder: Path, day: date, version: int = VERSION) -> Path:
    return folder / f"v{version}-{day.isoformat()}.jsonl"
