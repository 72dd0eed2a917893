"""Mentalab's programs save the EEG as `NAME_ExG.csv`, and its markers as `NAME_Marker.csv`."""

import re
from pathlib import Path

from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import failures, limits, markers
from protocols.recordings.tables.lines import Lines
from protocols.recordings.tables.sheet import Sheet

_SIGNAL = re.compile(r"(.*)_ExG(\.csv)", re.IGNORECASE)


def cues_beside(path: Path) -> list[Cue]:
    """Return the markers that belong to a table, on the clock of its own timestamps."""
    named = _SIGNAL.fullmatch(path.name)
    if not named or not (beside := path.with_name(f"{named[1]}_Marker{named[2]}")).is_file():
        return []
    with failures.named(beside):
        sheet = Sheet(Lines(beside), is_header=any)
        if sheet.titles[:2] != ["timestamp", "code"]:
            raise BadInput("it needs the columns TimeStamp and Code")
        cues: list[Cue] = []
        for line, (stamp, code, *_) in sheet.rows():
            limits.check_markers(len(cues))
            cues.append(Cue(sheet.number(stamp, line), 0.0, markers.named(code)))
    return cues
