"""The history: what the wearer did and when they had no control, as a file of lines for each day.

A line is one JSON object, appended in one write. So the device and its console can both add to a
day, and a power cut costs at most the last line.
"""

import logging
import os
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal

import msgspec

log = logging.getLogger(__name__)

VERSION = 1
PULSE_S = 60.0  # a running device repeats its state so often, so a longer silence means it was off

_KEPT_DAYS = 90
_MAX_BYTES = 32 << 20

Kind = Literal["state", "end", "choice", "undo", "press", "alarm", "undelivered", "mistake"]


class Line(msgspec.Struct, frozen=True, omit_defaults=True):
    """One thing that happened."""

    at: float  # Unix time. It also names the line
    kind: Kind
    text: str = ""  # a cell's label, a command, or a reason
    page: str = ""
    said: str = ""
    state: str = ""
    on: bool = False  # of a state: the wearer has control. Of an alarm or a mistake: it stands
    of: float = 0.0  # the line that a mistake is about


def folder_in(state: Path) -> Path:
    return state / "history"


def append(folder: Path, line: Line, day: date | None = None) -> None:
    """Add a line to its own day, or to another. A state folder that is gone is not made again."""
    folder.mkdir(mode=0o700, exist_ok=True)
    path = _path(folder, day or datetime.fromtimestamp(line.at).date())
    with path.open("ab", buffering=0) as file:
        file.write(b"\n" + msgspec.json.encode(line))  # so that half a line spoils no other
        if line.kind != "state":
            os.fsync(file.fileno())


def read(folder: Path, day: date) -> list[Line]:
    """A day's lines, in the order in which they were written. Damaged ones are left out."""
    try:
        with _path(folder, day).open("rb") as file:
            texts = file.read(_MAX_BYTES).split(b"\n")
    except FileNotFoundError:
        return []
    lines, decoder = [], msgspec.json.Decoder(Line)
    for text in filter(None, texts):
        try:
            lines.append(decoder.decode(text))
        except (msgspec.MsgspecError, UnicodeDecodeError) as error:
            log.debug("A line of the history of %s is damaged: %s.", day, error)
    return lines


def mistakes(lines: list[Line]) -> set[float]:
    """The times of the lines that were mistakes: by the wearer's undo, or by a carer's mark."""
    standing: dict[float, bool] = {}
    choices: list[Line] = []
    for line in lines:
        if line.kind == "choice":
            choices.append(line)
        elif line.kind == "mistake":
            standing[line.of] = line.on
        elif line.kind == "undo" and (undone := [c for c in choices if c.text == line.text]):
            choices.remove(undone[-1])
            standing[undone[-1].at] = True
    return {at for at, stands in standing.items() if stands}


def prune(folder: Path, today: date) -> None:
    """Delete all but the newest days. It goes by their number, as a board's clock may be wrong."""
    for path in sorted(folder.glob(f"v{VERSION}-*.jsonl"))[:-_KEPT_DAYS]:
        if path < _path(folder, today - timedelta(_KEPT_DAYS)):
            path.unlink()


def _path(folder: Path, day: date) -> Path:
    return folder / f"v{VERSION}-{day.isoformat()}.jsonl"
