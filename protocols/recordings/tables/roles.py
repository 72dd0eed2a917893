"""What each column of a table is for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from protocols.arrays import Array
from protocols.messages import Cue
from protocols.sensors import units
from protocols.sensors.optodes import Column

# Makes cues from the event columns, each row's time, and the first row's time on the file's clock.
Cues = Callable[[Sequence[Array], Array, float], list[Cue]]


@dataclass
class Roles:
    """Which columns of a table, by index, hold the signals, time, counter and markers."""

    signals: dict[int, str] = field(default_factory=dict)  # each one's name, by column
    units: dict[int, str] = field(default_factory=dict)
    time: int | None = None
    counter: int | None = None
    markers: list[int] = field(default_factory=list)
    untitled: list[int] = field(default_factory=list)  # columns that may turn out to hold markers
    # Columns with few values, perhaps in rows of their own.
    seldom: list[int] = field(default_factory=list)
    optics: dict[int, Column] = field(default_factory=dict)  # for when titles alone do not tell
    rate_hz: float | None = None
    ragged: bool = False  # rows may differ in length
    has_note_rows: bool = False  # some rows hold a marker and no sample
    events: list[int] = field(default_factory=list)  # columns that hold more than levels
    cues: Cues | None = None  # turns the `events` columns into cues

    @property
    def others(self) -> list[int]:
        """Return the columns that are read in addition to the signals and the time."""
        counter = [] if self.counter is None else [self.counter]
        return [*self.markers, *self.untitled, *self.events, *self.seldom, *counter]


def split_unit(title: str) -> tuple[str, str]:
    """Return a column's name and unit, from `C3 (mV)`, `C3 [mV]`, `C3 in mV` or `C3_mV`."""
    title = " ".join(title.split())
    bracketed = re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", title)
    if bracketed and not re.search(r"\d", bracketed[2]):
        return bracketed[1], bracketed[2].strip()
    last = re.fullmatch(r"(.+?)(?: in | ?/ ?|[ _])([^\W_]+)", title)
    if last and (units.microvolts(last[2]) or units.seconds(last[2]) or units.micromolar(last[2])):
        return last[1], last[2]
    return title, ""
