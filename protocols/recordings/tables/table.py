"""Read signals from a table: find out which program wrote it, then read each column by its role."""

import logging
import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import limits, markers, plausibility, signals
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording
from protocols.recordings.signals import Signal
from protocols.recordings.tables import (
    brainflow,
    dates,
    hitachi,
    mentalab,
    openbci,
    oxysoft,
    plain,
    row_times,
    shimadzu,
    vendors,
)
from protocols.recordings.tables.layout import is_number
from protocols.recordings.tables.lines import Lines
from protocols.recordings.tables.roles import Roles
from protocols.recordings.tables.sheet import Sheet
from protocols.sensors import kinds, optodes
from protocols.sensors.optodes import Column

log = logging.getLogger(__name__)

# Each has KNOWN_BY for its preamble, HEADER for the line of titles, and `roles`.
_NIRS_PROGRAMS = shimadzu, oxysoft, hitachi
_KNOWN_WITHIN, _HEADER_WITHIN = 60, 5000  # lines
_LABELS = re.compile("label|class|cue|annotation|condition", re.IGNORECASE)
_LONGEST_CODE_LIST = 64
_SELDOM = 0.25  # a share of the rows


def read(path: Path, hints: Hints) -> Recording:
    sheet, roles = _opened(path, hints)
    if not roles.signals:
        raise BadInput("none of its columns holds a signal")
    values, stamps, found = sheet.columns(roles)
    others = dict(zip(roles.others, found, strict=True))
    values, is_sample = _without_notes(path, roles, values, others)
    if not len(values):
        raise BadInput("it holds no samples")
    columns = _optics(roles, hints)
    given_hz, is_stated = roles.rate_hz or hints.rate_hz, roles.rate_hz is not None
    stamps = None if stamps is None else stamps[is_sample]
    stamps_s = _stamps_s(sheet, roles, stamps, given_hz, is_nirs=any(columns))
    counts = None if roles.counter is None else others[roles.counter][is_sample]
    rate_hz, times_s = row_times.times(sheet, given_hz, stamps_s, counts, len(values), is_stated)
    levels = {at: others[at][is_sample] for at in (*roles.markers, *roles.untitled)}
    cues = _cues(sheet, roles, levels, times_s)
    if roles.cues and roles.events:
        rows_s = times_s[(is_sample.cumsum() - 1).clip(0)]
        origin_s = 0.0 if stamps_s is None else float(stamps_s[0])
        cues += roles.cues([others[at] for at in roles.events], rows_s, origin_s)
    if stamps_s is not None:
        cues += _on_own_times(mentalab.cues_beside(path), stamps_s, times_s)
    limits.check_markers(len(cues))

    named = [Signal(name, roles.units.get(at, "")) for at, name in roles.signals.items()]
    eeg = nirs = None
    if any(columns):
        nirs = signals.nirs(path, hints, columns, {}, rate_hz, times_s, values)
        kept = _electrodes(path, named, columns)
        named, values = [named[at] for at in kept], values[:, kept]
    if named:
        eeg = signals.eeg(path, hints, named, rate_hz, times_s, values)
    recording = Recording(str(path), eeg, nirs, tuple(cues))
    is_stamped = stamps_s is not None
    return plausibility.at_settled_rate(path, hints, recording, roles.rate_hz or 0.0, is_stamped)


def _opened(path: Path, hints: Hints) -> tuple[Sheet, Roles]:
    lines = Lines(path)
    start = "".join(line for _, line in islice(lines, _KNOWN_WITHIN)).replace("\u00a0", " ")
    for program in (each for each in _NIRS_PROGRAMS if each.KNOWN_BY.search(start)):
        above: list[str] = []
        for number, line in islice(lines, _HEADER_WITHIN):
            if program.HEADER.match(line):
                sheet = Sheet(lines, is_header=any, begin=number)
                return sheet, program.roles(sheet, above, hints)
            above.append(line[:20_000].replace("\u00a0", " "))
    sheet = Sheet(lines, known=vendors.knows)
    known = openbci.roles(sheet) or brainflow.roles(sheet, hints) or vendors.roles(sheet)
    return sheet, known or plain.roles(sheet)


def _without_notes(
    path: Path, roles: Roles, values: Array, others: dict[int, Array]
) -> tuple[Array, Array]:
    """Return the samples, and which rows they are. Other rows hold only notes or slow values.

    A column that is seldom filled is not a signal, unless it names a sensor. Such a column is
    removed from `roles`.
    """
    is_filled = ~np.isnan(values)
    shares = is_filled.mean(axis=0)
    is_slow = (shares > 0) & (shares < _SELDOM) & (shares.max() > 1 - _SELDOM)
    for at, (column, name) in enumerate([*roles.signals.items()]):
        is_slow[at] &= not (roles.optics or kinds.is_electrode(name) or optodes.from_label(name))
        if is_slow[at]:
            log.warning("%s: leaving out '%s', which has a value in only a few rows.", path, name)
            del roles.signals[column]
    is_note = is_filled[:, is_slow].any(axis=1) | roles.has_note_rows
    for cells in (others[at] for at in roles.seldom):
        is_note |= cells != "" if cells.dtype == object else ~np.isnan(cells)
    is_sample = np.asarray(is_filled[:, ~is_slow].any(axis=1) | ~is_note)
    is_whole = is_sample.all() and not is_slow.any()  # so that a large table is not copied
    return values if is_whole else values[is_sample][:, ~is_slow], is_sample


def _on_own_times(cues: Sequence[Cue], stamps_s: Array, times_s: Array) -> list[Cue]:
    """Move cues from the table's clock to the recording's. Those outside it are left out."""
    inside = [cue for cue in cues if stamps_s[0] <= cue.time_s <= stamps_s[-1]]
    return [Cue(float(np.interp(c.time_s, stamps_s, times_s)), 0.0, c.name) for c in inside]


def _optics(roles: Roles, hints: Hints) -> list[Column | None]:
    """Return each signal's NIRS column, or None if it is not NIRS.

    The user's options may be meant for the run's other file, so they are used only if they fit.
    """
    if roles.optics:
        return [roles.optics[at] for at in roles.signals]
    names, probe = roles.signals.values(), hints.probe
    columns: Sequence[Column | None] = [optodes.from_label(name) for name in names]
    is_eeg = roles.rate_hz or any(map(kinds.is_electrode, names))
    if not any(columns) and not is_eeg and len(names) == len(probe.pairs) * len(probe.parts):
        columns = probe.columns(len(names))
    stated = (roles.units.get(at, "") for at in roles.signals)
    return [
        c and optodes.as_stated(c, unit, probe) for c, unit in zip(columns, stated, strict=True)
    ]


def _stamps_s(
    sheet: Sheet, roles: Roles, stamps: Array | None, rate_hz: float | None, is_nirs: bool
) -> Array | None:
    if stamps is None or roles.time is None:
        return None
    unit = roles.units.get(roles.time, "")
    if not all(is_number(cell) for row in sheet.sample[:1] for cell in row[roles.time :][:1]):
        stamps, unit = dates.past_midnights(stamps), "s"
    return row_times.in_seconds(stamps, unit, rate_hz, is_nirs)


def _electrodes(path: Path, named: Sequence[Signal], columns: Sequence[Column | None]) -> list[int]:
    """Return the electrodes in a table with NIRS. Report its other signals as left out."""
    rest = {at: signal for at, signal in enumerate(named) if columns[at] is None}
    signals.left_out(
        path, [s.name for s in rest.values() if not s.is_electrode], "as not being NIRS"
    )
    return [at for at, signal in rest.items() if signal.is_electrode]


def _cues(sheet: Sheet, roles: Roles, levels: dict[int, Array], times_s: Array) -> list[Cue]:
    cues = []
    for at, own in levels.items():
        title = sheet.header[at] if sheet.header and at < len(sheet.header) else ""
        if at in roles.untitled:
            cues += _untitled(sheet.path, at + 1, own, times_s)
        elif _LABELS.match(title):  # a column of labels has no idle level
            cues += markers.from_levels(own, times_s)
        else:
            cues += markers.from_trigger(sheet.path, title or "its marker column", [own], times_s)
    return cues


def _untitled(path: Path, number: int, levels: Array, times_s: Array) -> list[Cue]:
    """Return the markers of an untitled column, if it has few values and they seldom change."""
    own = levels if levels.dtype == object else np.nan_to_num(levels)
    changes = own[1:][own[1:] != own[:-1]]
    if 4 * len(changes) > len(own) or len({*changes.tolist()}) > _LONGEST_CODE_LIST:
        log.warning("%s: leaving out column %d. If it is a signal, give it a title.", path, number)
        return []
    if cues := markers.from_levels(levels, times_s):
        log.warning("%s: assuming that column %d, which has no title, holds markers.", path, number)
    return cues
