"""Identify the columns of BrainFlow's tables. They have no header, so we go by their width."""

from typing import NamedTuple

from protocols.errors import BadInput
from protocols.files import text
from protocols.options import option
from protocols.recordings.hints import Hints
from protocols.recordings.tables.roles import Roles
from protocols.recordings.tables.sheet import Sheet


class Layout(NamedTuple):
    """The column positions of one or several boards. Negative positions count from the end."""

    boards: str
    channels: int
    rate_hz: float | None = None  # None if the boards differ, or if their rate can be changed
    names: str = ""  # only for headsets with fixed electrodes
    first: int = 1
    counter: int = 0
    time: int = -2
    marker: int = -1


_MUSE = "TP9 AF7 AF8 TP10"

# By the number of columns, as BrainFlow 5.24 describes its boards.
LAYOUTS = {
    4: [Layout("Callibri or Synchroni Uno", 1)],
    6: [Layout("Synchroni Trio", 2)],
    7: [Layout("Muse 2016 or Enophone", 4)],
    8: [Layout("Muse 2, Muse S, BrainBit or Explore", 4)],
    11: [
        Layout("Muse S Athena", 4, 256, _MUSE),
        Layout("Synchroni Octo", 7),
        Layout("PiEEG, OB5000 or Synchroni Pento", 8),
    ],
    12: [Layout("BrainBit", 4, 250, "T3 T4 O1 O2"), Layout("Notion, Crown or Explore", 8)],
    13: [Layout("Knight or BioListener", 8)],
    14: [Layout("ANT Neuro", 8)],
    15: [Layout("Ganglion", 4, 200)],
    17: [Layout("AAVAA", 8), Layout("BrainAlive", 8, time=-1, marker=-2)],
    19: [Layout("Unicorn", 8, 250, "Fz C3 Cz C4 Pz PO7 Oz PO8", first=0, counter=15)],
    22: [Layout("Knight", 8), Layout("ANT Neuro", 16)],
    24: [Layout("Cyton", 8, 250)],
    25: [Layout("Ganglion with WiFi", 4), Layout("NTL", 8)],
    27: [Layout("OB3000", 23)],
    29: [Layout("Galea", 16, first=9)],
    32: [Layout("Cyton with a Daisy", 16, 125)],
    34: [Layout("ANT Neuro", 24)],
    35: [Layout("FreeEEG32 or IronBCI", 32)],
    36: [Layout("Explore", 32)],
    38: [Layout("ANT Neuro", 32)],
    62: [Layout("ANT Neuro", 32)],
    70: [Layout("ANT Neuro", 64)],
    94: [Layout("ANT Neuro", 64)],
    131: [Layout("FreeEEG128", 128)],
}


def roles(sheet: Sheet, hints: Hints) -> Roles | None:
    """Return the roles of the columns, or None for a table from another program."""
    width = sheet.width
    if sheet.header is not None or width <= 3:
        return None
    known = [each for each in LAYOUTS.get(width, ()) if sheet.has_unix_time(width + each.time)]
    if not known and not sheet.has_unix_time(width - 2):
        return None
    layout = _which(known or [Layout("", len(hints.channels))], len(hints.channels))
    is_counted = all(text.number(cell).is_integer() for cell in sheet.cells(layout.counter))
    if not (is_counted and 0 < layout.channels < width - 2):
        raise BadInput(
            "it has times like BrainFlow's, but not the columns of any board that we know; add a "
            "first line that names each column, as in 'C3,C4,time,marker'"
        )
    names = layout.names.split() or [str(number) for number in range(1, layout.channels + 1)]
    signals = dict(enumerate(names, layout.first))
    found = Roles(signals, dict.fromkeys(signals, "uV"), width + layout.time, layout.counter)
    found.markers, found.rate_hz = [width + layout.marker], layout.rate_hz
    return found


def _which(layouts: list[Layout], named: int) -> Layout:
    """Choose among boards of the same width, by how many channel names the user gave."""
    fitting = layouts if len(layouts) == 1 else [each for each in layouts if each.channels == named]
    if not fitting:
        choices = ", or ".join(f"{each.channels} from a {each.boards}" for each in layouts)
        raise BadInput(
            f"it is from BrainFlow, and its EEG channels may be {choices}; name them all with "
            f"{option('--channel-names')}"
        )
    return fitting[0]
