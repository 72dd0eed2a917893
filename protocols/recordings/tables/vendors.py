"""Read vendors' EEG tables that differ only in what they call their columns."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.files import text
from protocols.messages import Cue
from protocols.recordings import markers, signals
from protocols.recordings.tables import plain
from protocols.recordings.tables.layout import is_number
from protocols.recordings.tables.roles import Cues, Roles
from protocols.recordings.tables.sheet import Sheet


class Vendor(NamedTuple):
    """One vendor's layout. Each text except `unit` is a pattern for a whole title, in any case.

    A space in a pattern stands for an underscore too.
    """

    known_by: tuple[str, ...]  # titles that it always has
    eeg: str
    unit: str = "uV"
    time: str = ""
    counter: str = ""
    more_markers: str = ""  # marker columns that a plain table does not have
    not_markers: str = ""  # columns that only look like markers
    events: tuple[str, ...] = ()  # the columns that `cues` is given
    rate: str | float | None = None  # in Hz, or a pattern that finds it above the rows
    has_note_rows: bool = False
    cues: Cues | None = None


def _filled(column: Array) -> Array:
    return np.flatnonzero(column != "" if column.dtype == object else ~np.isnan(column))


def _notes(columns: Sequence[Array], times_s: Array, _: float) -> list[Cue]:
    """Return a marker for each cell that is filled."""
    names = columns[0]
    return [Cue(float(times_s[row]), 0.0, markers.named(names[row])) for row in _filled(names)]


def _joined_events(columns: Sequence[Array], times_s: Array, origin_s: float) -> list[Cue]:
    """Return cues from columns of names, dates and durations. Colons separate a row's events."""
    cues = []
    for row in _filled(columns[0]):
        named, *timing = (str(column[row]).replace(",", ".").split(":") for column in columns)
        for at, name in enumerate(named):
            cells = [each[at] if at < len(each) else "" for each in timing] + ["", ""]
            date_s, lasts_s = map(text.number, cells[:2])
            time_s = date_s - origin_s if math.isfinite(date_s) else float(times_s[row])
            cues.append(Cue(time_s, lasts_s, markers.named(name)))
    return cues


VENDORS = {
    "Mind Monitor": Vendor(
        ("timestamp", "raw tp9"),
        r"raw \w+",
        time="timestamp",
        events=("elements",),
        cues=_notes,
        has_note_rows=True,
    ),
    "EmotivPRO": Vendor(
        (r"eeg\.counter",),
        r"eeg\.([a-z]{1,3}(\d{1,2}|z))",
        time="timestamp",
        counter=r"eeg\.counter",
        more_markers=r"eeg\.markerhardware",
        not_markers="marker ?(index|type)",
        rate=r"sampling rate:\W*(?:eeg_)?(\d{2,5})",
    ),
    "Emotiv's older programs": Vendor(
        ("counter", "interpolated"),
        r"[a-z]{1,3}(\d{1,2}|z)",
        counter="counter",
        not_markers="marker ?(index|type)",
        rate=r"sampling:\W*(\d{2,5})",
    ),
    "Unicorn": Vendor(
        ("eeg ?8", "counter|cnt", "valid(ation indicator)?"),
        r"eeg ?\d",
        time="time(stamp)?s?",
        counter="counter|cnt",
        rate=250.0,
    ),
    "OpenViBE": Vendor(
        (r"time:[\d.]+ ?hz", "epoch"),
        r"(?!time:|epoch$|event (id|date|duration)$).+",
        unit="",
        time="time:.*",
        events=("event id", "event date", "event duration"),
        rate=r"time:(\d{1,5}(?:\.\d+)?) ?hz",
        cues=_joined_events,
    ),
}
# The Unicorn Recorder writes these titles only if it is asked to.
_UNICORN = [*(f"EEG {n}" for n in range(1, 9)), *["Motion"] * 6, "Battery", "Counter", "Valid"]


def knows(titles: Sequence[str]) -> bool:
    return _whose(titles) is not None


def roles(sheet: Sheet) -> Roles | None:
    """Return the roles of the columns, or None for a table from another program."""
    titles = sheet.header or (_UNICORN if _is_bare_unicorn(sheet) else [])
    if (name := _whose(titles)) is None:
        return None
    vendor = VENDORS[name]
    events = [at for pattern in vendor.events for at in _columns(titles, pattern)]
    unwanted = [*events, *_columns(titles, vendor.not_markers)]
    marked = [at for at, t in enumerate(titles) if plain.is_marker(t) and at not in unwanted]
    marked += _columns(titles, vendor.more_markers)
    first = sheet.sample[0] if sheet.sample else []
    texts = [at for at, cell in enumerate(first) if cell.isalpha() and not is_number(cell)]
    eeg = {at: titles[at] for at in _columns(titles, vendor.eeg) if at not in marked + texts}
    if not eeg:
        raise BadInput(f"it is from {name}, and has no raw EEG; export that too")
    time = min(_columns(titles, vendor.time), default=None)
    counter = min(_columns(titles, vendor.counter), default=None)
    used = {*eeg, *events, *marked, time, counter}
    unused = [title for at, title in enumerate(titles) if title and at not in used]
    signals.left_out(sheet.path, unused, "as not being EEG")
    return Roles(
        eeg,
        dict.fromkeys(eeg, vendor.unit),
        time,
        counter,
        markers=sorted({*marked}),
        untitled=[at for at in range(1, sheet.width) if not any(titles[at : at + 1])],
        rate_hz=_rate_hz(vendor.rate, sheet.preamble),
        has_note_rows=vendor.has_note_rows,
        events=events,
        cues=vendor.cues,
    )


def _whose(titles: Sequence[str]) -> str | None:
    fitting = (n for n, v in VENDORS.items() if all(_columns(titles, each) for each in v.known_by))
    return next(fitting, None)


def _columns(titles: Sequence[str], pattern: str) -> list[int]:
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    return [at for at, title in enumerate(titles) if title and fits(title.replace("_", " "))]


def _rate_hz(rate: str | float | None, preamble: str) -> float | None:
    if not isinstance(rate, str):
        return rate
    found = re.search(rate, preamble, re.IGNORECASE)
    return float(found[1]) if found else None


def _is_bare_unicorn(sheet: Sheet) -> bool:
    ends = [row[len(_UNICORN) - 2 : len(_UNICORN)] for row in sheet.sample[:-1]]
    if len(ends) < 10 or not all(len(end) == 2 for end in ends):
        return False
    counter, valid = np.array([[*map(text.number, end)] for end in ends]).T
    if not (np.isfinite(counter).all() and np.isin(valid, (0, 1)).all()):
        return False
    return bool(np.mean(np.diff(counter) == 1) > 0.9)
