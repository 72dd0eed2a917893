"""The columns of the tables that the OpenBCI GUI and BrainFlow save."""

import math
import re

from protocols.errors import BadInput
from protocols.files import text
from protocols.options import option
from protocols.recordings.hints import Hints
from protocols.recordings.tables import dates
from protocols.recordings.tables.layout import is_number
from protocols.recordings.tables.roles import Roles
from protocols.recordings.tables.sheet import Sheet

_CHANNEL_COUNTS = (4, 8, 16)
# BrainFlow's tables have no header. By their width: a Ganglion, a Cyton, and one with a Daisy.
_BRAINFLOW = {15: (4, 200.0), 24: (8, 250.0), 32: (16, 125.0)}


def roles(sheet: Sheet, hints: Hints) -> Roles | None:
    """The roles of the columns, or None for a table from another program."""
    titles = [" ".join(title.split()) for title in sheet.titles]
    if re.search(r"%\s*(openbci|obci)", sheet.preamble, re.IGNORECASE) or "exg channel 0" in titles:
        return _gui(sheet, titles)
    if sheet.header is None and sheet.width > 3 and _is_unix_time(sheet, sheet.width - 2):
        return _brainflow(sheet, hints)
    return None


def _gui(sheet: Sheet, titles: list[str]) -> Roles:
    """The GUI's columns: a counter, the channels, then extras. Version 5 began naming them."""
    rate = re.search(r"sample\s*rate\s*=\s*(\d+(?:[.,]\d+)?)", sheet.preamble, re.IGNORECASE)
    count = re.search(r"number\s*of\s*channels\s*=\s*(\d+)", sheet.preamble, re.IGNORECASE)
    rows = sheet.sample[:-1] or sheet.sample  # the last may be cut short
    numbers = min((sum(map(is_number, row)) for row in rows), default=1)
    fitting = max((size for size in _CHANNEL_COUNTS if size < numbers), default=numbers - 1)
    columns = [at for at, title in enumerate(titles) if title.startswith(("exg", "eeg"))]
    columns = columns or list(range(1, 1 + (int(count[1][:6]) if count else fitting)))
    if max(columns, default=0) >= sheet.width:
        raise BadInput("its rows have fewer channels than its header says")
    later = range(max(columns, default=0) + 1, sheet.width)
    found = _channels(columns)
    times = (at for test in (_is_unix_time, _is_time_of_day) for at in later if test(sheet, at))
    found.time = next(times, None)
    found.markers = [at for at, title in enumerate(titles) if title.startswith("marker")]
    found.rate_hz = text.number(rate[1]) if rate else None
    found.ragged = True  # a conversion from the SD card has accelerations in some rows only
    return found


def _brainflow(sheet: Sheet, hints: Hints) -> Roles:
    count, rate_hz = _BRAINFLOW.get(sheet.width, (len(hints.channels), None))
    if not 0 < count < sheet.width - 2:
        raise BadInput(
            "it is from a BrainFlow board other than a Ganglion, Cyton or Daisy; name the EEG "
            f"columns that follow its counter with {option('--channel-names')}"
        )
    found = _channels(list(range(1, count + 1)))
    found.time, found.markers, found.rate_hz = sheet.width - 2, [sheet.width - 1], rate_hz
    return found


def _channels(columns: list[int]) -> Roles:
    """Roles for EEG columns that follow the counter, numbered from 1 as on the amplifier."""
    names = {at: str(n) for n, at in enumerate(columns, 1)}
    return Roles(names, dict.fromkeys(columns, "uV"), counter=None if 0 in columns else 0)


def _is_unix_time(sheet: Sheet, at: int) -> bool:
    stamps = map(text.number, _cells(sheet, at))
    return all(1e9 < stamp < 4e9 or 1e12 < stamp < 4e12 for stamp in stamps)


def _is_time_of_day(sheet: Sheet, at: int) -> bool:
    """Version 3 has no other time."""
    return all(math.isfinite(dates.seconds(cell)) for cell in _cells(sheet, at))


def _cells(sheet: Sheet, at: int) -> list[str]:
    return [row[at] if at < len(row) else "" for row in sheet.sample[:-1] or sheet.sample]
