"""Read and write tables of cues in BIDS form: `onset`, `duration` (seconds) and `trial_type`."""

import csv
import logging
import math
import re
from collections.abc import Iterable
from pathlib import Path

from protocols.errors import BadInput
from protocols.files.tables import as_text, from_text
from protocols.messages import Cue
from protocols.recordings import limits, markers
from protocols.recordings.tables.layout import Row
from protocols.recordings.tables.lines import Lines
from protocols.recordings.tables.roles import split_unit
from protocols.recordings.tables.sheet import Sheet
from protocols.sensors import units

log = logging.getLogger(__name__)

_ONSETS = ("onset", "time")
_NAMES = ("trial_type", "value", "command", "description", "name", "marker", "label", "event_type")


def read(path: Path, unnamed: str = "") -> list[Cue]:
    """Return the table's cues. If no column names them, they are all called `unnamed`."""
    try:
        sheet = Sheet(Lines(path), is_header=lambda row: any(n in _ONSETS for n in _titles(row)))
    except BadInput as error:
        raise BadInput(f"{error}; it needs the columns onset, duration and trial_type") from error
    titles = _titles(header := sheet.header or [])
    if (onset := next((titles.index(name) for name in _ONSETS if name in titles), None)) is None:
        raise BadInput("it needs the columns onset, duration and trial_type")
    names = [titles.index(name) for name in _NAMES if name in titles]
    if not names and not unnamed:
        raise BadInput("no column names the cues; give that column the title trial_type")

    def seconds(row: Row, at: int, line: int) -> float:
        unit = split_unit(header[at])[1] or "s"
        if (second := units.seconds(unit)) is None:
            raise BadInput(f"its column '{header[at]}' is not in seconds or milliseconds")
        return sheet.number(row[at], line) * second

    cues: list[Cue] = []
    for line, row in sheet.rows():
        limits.check_markers(len(cues))
        name = next((row[at] for at in names if row[at].lower() not in ("", "n/a")), "")
        name = name if names else unnamed
        if name and row[onset].lower() == "n/a":
            log.warning("%s: leaving out line %d, whose onset is not known.", path, line)
            continue
        duration_s = seconds(row, titles.index("duration"), line) if "duration" in titles else 0.0
        if name and (not math.isfinite(onset_s := seconds(row, onset, line)) or duration_s < 0):
            raise BadInput(f"line {line} has no onset, or a negative duration; correct it")
        if name:
            cues.append(Cue(onset_s, duration_s, markers.named(from_text(name))))
    others, last = {cue.name for cue in cues[:-1]}, cues[-1].name if cues else ""
    begun = last not in others and any(name.startswith(last) for name in others)
    if begun and not path.read_bytes().rstrip(b"\0").endswith((b"\n", b"\r")):
        log.warning("%s ends in the middle of a row; keeping the whole ones.", path)
        cues.pop()
    return cues


def write(path: Path, cues: Iterable[Cue]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, delimiter="\t", lineterminator="\n")
        table.writerow(("onset", "duration", "trial_type"))
        for cue in cues:
            name = re.sub(r"[\t\r\n]", " ", cue.name)
            table.writerow((f"{cue.time_s:.6f}", f"{cue.duration_s:.6f}", as_text(name)))


def _titles(row: Row) -> list[str]:
    return [re.sub(r"[ -]+", "_", split_unit(title)[0].lower()) for title in row]
