"""The EEG tables of vendors' programs that differ only in what they call their columns."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import markers
from protocols.recordings.tables.layout import is_number
from protocols.recordings.tables.roles import Cues, Roles
from protocols.recordings.tables.sheet import Sheet
from protocols.sensors import kinds


class Vendor(NamedTuple):
    """A layout. Each text but `unit` is a pattern for a whole title, in any letter case."""

    known_by: tuple[str, ...]  # titles that it always has
    eeg: str
    unit: str = "uV"
    time: str = ""
    counter: str = ""
    markers: tuple[str, ...] = ()
    rate: str | float | None = None  # in Hz, or a pattern that finds it above the rows
    has_note_rows: bool = False
    cues: Cues | None = None


def _joined_events(columns: Sequence[Array], times_s: Array, origin_s: float) -> list[Cue]:
    """Columns of names, dates and durations. Colons join the events of one row."""
    cues = []
    names = columns[0]
    for row in np.flatnonzero(names != "" if names.dtype == object else ~np.isnan(names)):
        named, *timing = (str(column[row]).replace(",", ".").split(":") for column in columns)
        for at, name in enumerate(named):
            cells = [each[at] if at < len(each) else "" for each in timing] + ["", ""]
            date_s, lasts_s = (float(cell) if is_number(cell) else math.nan for cell in cells[:2])
            time_s = date_s - origin_s if math.isfinite(date_s) else float(times_s[row])
            cues.append(Cue(time_s, lasts_s, markers.named(name)))
    return cues


VENDORS = {
    "Mind Monitor": Vendor(
        ("timestamp", "raw_tp9"),
        r"raw_\w+",
        time="timestamp",
        markers=("elements",),
        has_note_rows=True,
    ),
    "EmotivPRO": Vendor(
        (r"eeg\.counter",),
        r"eeg\.([a-z]{1,3}(\d{1,2}|z))",
        time="timestamp",
        counter=r"eeg\.counter",
        markers=("markervalueint", r"eeg\.markerhardware"),
        rate=r"sampling rate:\W*(?:eeg_)?(\d{2,5})",
    ),
    "Unicorn": Vendor(
        ("eeg ?8", "counter|cnt", "valid(ation indicator)?"),
        r"eeg ?\d",
        time="time(stamp)?s?",
        counter="counter|cnt",
        markers=("status|trig(ger)?",),
        rate=250.0,
    ),
    "OpenViBE": Vendor(
        (r"time:[\d.]+ ?hz", "epoch"),
        r"(?!time:|epoch$|event (id|date|duration)$).+",
        unit="",
        time="time:.*",
        markers=("event id", "event date", "event duration"),
        rate=r"time:(\d{1,5}(?:\.\d+)?) ?hz",
        cues=_joined_events,
    ),
}
# The Unicorn Recorder writes these titles only if it is asked to.
_UNICORN = [*(f"EEG {n}" for n in range(1, 9)), *["Motion"] * 6, "Battery", "Counter", "Valid"]


def roles(sheet: Sheet) -> Roles | None:
    """The roles of the columns, or None for a table from another program."""
    titles = sheet.header or (_UNICORN if _is_bare_unicorn(sheet) else [])

    def columns(pattern: str) -> list[int]:
        return [at for at, t in enumerate(titles) if t and re.fullmatch(pattern, t, re.IGNORECASE)]

    for name, vendor in VENDORS.items():
        if all(map(columns, vendor.known_by)):
            eeg = {at: titles[at] for at in columns(vendor.eeg) if not kinds.is_trigger(titles[at])}
            if not eeg:
                raise BadInput(f"it is from {name}, and has no raw EEG; export that too")
            return Roles(
                eeg,
                dict.fromkeys(eeg, vendor.unit),
                time=min(columns(vendor.time), default=None),
                counter=min(columns(vendor.counter), default=None),
                markers=[at for pattern in vendor.markers for at in columns(pattern)],
                rate_hz=_rate_hz(vendor.rate, sheet.preamble),
                has_note_rows=vendor.has_note_rows,
                cues=vendor.cues,
            )
    return None


def _rate_hz(rate: str | float | None, preamble: str) -> float | None:
    if not isinstance(rate, str):
        return rate
    found = re.search(rate, preamble, re.IGNORECASE)
    return float(found[1]) if found else None


def _is_bare_unicorn(sheet: Sheet) -> bool:
    rows = [row for row in sheet.sample[:-1] if len(row) == len(_UNICORN) == sheet.width]
    if len(rows) < 10 or not all(is_number(cell) for row in rows for cell in row[-2:]):
        return False
    counter, valid = np.array([[sheet.number(cell, 0) for cell in row[-2:]] for row in rows]).T
    return bool(np.mean(np.diff(counter) == 1) > 0.9 and np.isin(valid, (0, 1)).all())
