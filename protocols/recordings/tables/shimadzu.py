"""Read the text that Shimadzu's LABNIRS and LIGHTNIRS export."""

import logging
import math
import re
from collections.abc import Sequence

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.options import option
from protocols.recordings import markers
from protocols.recordings.hints import Hints
from protocols.recordings.tables.roles import Roles
from protocols.recordings.tables.sheet import Sheet
from protocols.sensors import optodes
from protocols.sensors.optodes import Column

log = logging.getLogger(__name__)

KNOWN_BY = re.compile(r"\[file information\].*\[data line\]", re.IGNORECASE)
HEADER = re.compile(r"\W*time ?\(sec\)", re.IGNORECASE)

# Shimadzu gives concentration times path length, in mM cm. These turn it into concentration.
_USUAL_MM, _PATHLENGTH_FACTOR = 30.0, 6.0
_ZEROING = "0Z"


def roles(sheet: Sheet, above: Sequence[str], hints: Hints) -> Roles:
    """Return the roles of the columns.

    The line above the titles gives each column's channel number, and an earlier line lists the
    pairs.
    """
    titles = sheet.titles
    columns = [at for at, title in enumerate(titles) if re.search("hb$|^abs", title)]
    numbers = [int(n) for n in re.findall(r"ch- *(\d{1,4})", "".join(above), re.IGNORECASE)]
    if not columns or len(numbers) != len(columns):
        raise BadInput(
            "it does not name the channel of each column, as in 'ch- 1'; export it again"
        )
    listed = [re.findall(r"\( *(\d{1,4}) *[,;\t] *(\d{1,4}) *\)", line) for line in above]
    pairs = [optodes.pair_name(*ends) for ends in max(listed, key=len)]
    found = Roles(units={0: "s"}, time=0, cues=_cues)
    found.events = [titles.index(name) for name in ("mark", "task") if name in titles]
    for at, number in zip(columns, numbers, strict=True):
        pair = pairs[number - 1] if 0 < number <= len(pairs) else f"CH{number}"
        if nm := re.fullmatch(r"abs ?(\d{3}) ?nm", titles[at]):
            found.optics[at] = Column(pair, "density", float(nm[1]), scale=math.log(10))
        elif (part := optodes.haemoglobin_part(titles[at])) is not None:
            found.optics[at] = _haemoglobin(pair, part, hints)
    if not hints.haemoglobin_unit and all(c.quantity != "density" for c in found.optics.values()):
        usual = f"{_PATHLENGTH_FACTOR:g} times {_USUAL_MM:g} mm, or {option('--distance')}"
        log.info(
            "%s gives haemoglobin multiplied by path length. Assuming a path of %s.",
            sheet.path,
            usual,
        )
    found.signals = {at: titles[at] for at in found.optics}
    return found


def _haemoglobin(pair: str, part: float, hints: Hints) -> Column:
    if hints.haemoglobin_unit:
        return Column(pair, "haemoglobin", part)
    distance_mm = hints.probe.given_mm(pair) or hints.probe.distance_mm or _USUAL_MM
    path_cm = _PATHLENGTH_FACTOR * distance_mm / 10
    return Column(pair, "haemoglobin", part, "mM", scale=1 / path_cm)


def _cues(columns: Sequence[Array], times_s: Array, _: float) -> list[Cue]:
    """Return a cue for each mark, named by its task if any. With no marks, tasks are the cues."""
    cells = [[re.sub(r"^0+(?=\d)", "", markers.named(cell)) for cell in own] for own in columns]
    marks, tasks = cells[0], cells[-1]
    rows = [at for at, mark in enumerate(marks) if mark.upper() not in ("", "NAN", "0", _ZEROING)]
    joints = [at for at, mark in enumerate(marks) if at and mark.upper() == _ZEROING]
    names = tasks if any(tasks[at] != "0" for at in rows) else marks
    cues = [Cue(float(times_s[at]), 0.0, names[at]) for at in rows]
    if not rows and len(columns) > 1:
        cues = markers.from_levels(np.array(tasks, object), times_s)
    return cues + [Cue(float(times_s[at]), 0.0, markers.JOINT) for at in joints]
