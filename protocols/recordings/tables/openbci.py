"""Identify the columns of the tables that the OpenBCI GUI saves."""

import math
import re

from protocols.errors import BadInput
from protocols.files import text
from protocols.recordings.tables import dates
from protocols.recordings.tables.layout import is_number
from protocols.recordings.tables.roles import Roles
from protocols.recordings.tables.sheet import Sheet

_CHANNEL_COUNTS = (4, 8, 16)


def roles(sheet: Sheet) -> Roles | None:
    """Return the roles of the columns, or None for a table from another program."""
    titles = [" ".join(title.split()) for title in sheet.titles]
    if re.search(r"%\s*(openbci|obci)", sheet.preamble, re.IGNORECASE) or "exg channel 0" in titles:
        return _gui(sheet, titles)
    return None


def _gui(sheet: Sheet, titles: list[str]) -> Roles:
    """Return the GUI's columns: a counter, channels, then extras. It names them from version 5."""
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
    times = (
        at for test in (Sheet.has_unix_time, _is_time_of_day) for at in later if test(sheet, at)
    )
    found.time = next(times, None)
    found.markers = [at for at, title in enumerate(titles) if title.startswith("marker")]
    found.rate_hz = text.number(rate[1]) if rate else None
    found.ragged = True  # a conversion from the SD card has accelerations in some rows only
    return found


def _channels(columns: list[int]) -> Roles:
    """Return roles for EEG columns after the counter, numbered from 1 as on the amplifier."""
    names = {at: str(n) for n, at in enumerate(columns, 1)}
    return Roles(names, dict.fromkeys(columns, "uV"), counter=None if 0 in columns else 0)


def _is_time_of_day(sheet: Sheet, at: int) -> bool:
    """Return whether a column holds times of day, which are the only times in version 3."""
    return all(math.isfinite(dates.seconds(cell)) for cell in sheet.cells(at))
