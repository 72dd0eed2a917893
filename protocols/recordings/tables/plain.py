"""Identify the columns of a plain table by their titles."""

import logging
import math
import re

import numpy as np

from protocols.files import text
from protocols.recordings.tables import dates
from protocols.recordings.tables.layout import is_number
from protocols.recordings.tables.roles import Roles, split_unit
from protocols.recordings.tables.sheet import Sheet
from protocols.sensors import kinds, optodes, units

log = logging.getLogger(__name__)

_TIME = re.compile(
    r"((lsl|unix|elapsed|date)[ _]?)?(t|times?|time[ _]?stamps?|secs?|seconds|zeit|temps)(:.*)?"
)
_COUNTER = re.compile(
    r"frame|((package|packet|sample)[ _]?)?count(er)?"
    r"|(package|packet|sample)s?[ _]?(index|idx|id|n|nr|no|num|number)?"
)
_UNTITLED = re.compile(r"|unnamed.*")
_IGNORED = re.compile(r"event (date|duration)|n|nr|no|id|index|idx|epoch|samples?([ _]?\w+)?")
_MARKER = re.compile(r"(marker|event|trig|stim|label|class|cue|annotation|condition|status).*")


def is_marker(title: str) -> bool:
    return bool(_MARKER.fullmatch(title.lower())) or kinds.is_trigger(title)


def roles(sheet: Sheet) -> Roles:
    filled = [[r[at] for r in sheet.sample if at < len(r) and r[at]] for at in range(sheet.width)]
    numeric = [2 * sum(map(is_number, cells)) > len(cells) for cells in filled]
    if sheet.header is None:
        return _by_content(sheet, filled, numeric)
    found = Roles()
    for at, title in enumerate(sheet.header):
        name, unit = split_unit(title)
        key, found.units[at] = name.lower(), unit
        if _TIME.fullmatch(key):
            found.time = at if found.time is None else found.time
        elif _COUNTER.fullmatch(key):
            found.counter = at if found.counter is None or "count" in key else found.counter
        elif _UNTITLED.fullmatch(key):
            found.untitled += [at] if at else []  # the first is the index that pandas writes
        elif _IGNORED.fullmatch(key):
            continue
        elif is_marker(key):
            found.markers.append(at)
        elif numeric[at] and (not unit or units.microvolts(unit) or optodes.from_label(name)):
            found.signals[at] = name
        else:
            why = "because it is not in volts, or holds no numbers"
            log.warning("%s: leaving out '%s', %s.", sheet.path, title, why)
            found.seldom += [at] if 4 * len(filled[at]) < len(sheet.sample) else []
    return found


def _by_content(sheet: Sheet, filled: list[list[str]], numeric: list[bool]) -> Roles:
    found, first = Roles(), filled[0] if filled else []
    stamps = [text.number(c) if is_number(c) else dates.seconds(c) for c in first]
    if sheet.width > 1 and len(stamps) > 10 and all(map(math.isfinite, stamps)):
        found.time = 0 if not numeric[0] or np.mean(np.diff(stamps) > 0) > 0.95 else None
    rest = [at for at in range(sheet.width) if at != found.time]
    mostly = [at for at in rest if numeric[at] and 2 * len(filled[at]) > len(sheet.sample)]
    found.signals = {at: str(number) for number, at in enumerate(mostly, 1)}
    found.untitled = [at for at in rest if at not in mostly]
    return found
