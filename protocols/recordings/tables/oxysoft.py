"""Read the text and workbooks that Artinis's OxySoft exports, with their legend of columns."""

import re
from collections.abc import Sequence

from protocols.errors import BadInput
from protocols.recordings import signals
from protocols.recordings.hints import Hints
from protocols.recordings.tables.roles import Roles
from protocols.recordings.tables.sheet import Sheet
from protocols.sensors import optodes
from protocols.sensors.optodes import Column

KNOWN_BY = re.compile(r"oxysoft export of", re.IGNORECASE)
HEADER = re.compile(r"\W*1\W+2\W+3\b(\W+\d+)*\W*$")

_NUMBER = r"\d{1,5}(?:[.,]\d+)?"


def roles(sheet: Sheet, above: Sequence[str], hints: Hints) -> Roles:
    legend = re.split(r"(?im)^\W*legend\b", text := "".join(above))[-1]
    found, others = Roles(ragged=True), []  # a workbook has an extra column of event labels
    distances_mm = set(_numbers(r"optode distance \(mm\)", text))
    distance_mm = distances_mm.pop() if len(distances_mm) == 1 else 0.0
    is_of_several = len({*re.findall(r"\[(\d+)\] *Rx\w+ *- *Tx", legend)}) > 1
    for number, title in re.findall(r'(?m)^\W*(\d{1,4})"?[\t;,| ]+"?(\S.*?)["\t;,| ]*$', legend):
        if not 0 <= (at := int(number) - 1) < sheet.width:
            raise BadInput(
                f"its legend lists a column {number}, but its table has only {sheet.width}"
            )
        label = re.sub(r"(?<=\S) +\(.*", "", title)  # drop the measurement's name
        if title.lower() == "(sample number)":
            found.counter = at
        elif title.lower() == "(event)":
            found.markers.append(at)
        elif column := _column(label, is_of_several):
            unit = hints.haemoglobin_unit or "uM"
            found.optics[at] = column._replace(unit=unit, distance_mm=distance_mm)
            found.signals[at] = label
        else:
            others.append(label)
    if not found.signals:
        raise BadInput("its legend has no trace such as 'Rx1 - Tx1 O2Hb'; export O2Hb and HHb")
    signals.left_out(sheet.path, others, "as being neither O2Hb, HHb nor optical density")
    rates = _numbers("export sample rate", text) or _numbers("data ?file sample rate", text)
    found.rate_hz = rates[0] if rates else None
    return found


def _column(label: str, is_of_several: bool) -> Column | None:
    """Return the column that a legend's label describes, or None.

    A pair keeps OxySoft's name if numbers alone do not identify it, as with `Rx1a` or two devices.
    """
    found = re.fullmatch(r"(.*rx\d+([a-z]?) *- *tx\d+([a-z]?)) +(o2hb|hhb)", label, re.IGNORECASE)
    if found and (is_of_several or found[2] or found[3]):
        part = optodes.HBR if found[4].lower() == "hhb" else optodes.HBO
        return Column(found[1].replace(" ", ""), "haemoglobin", part)
    return optodes.from_label(label)


def _numbers(key: str, text: str) -> list[float]:
    line = re.search(rf"(?i){key}(.*)", text)
    return [float(each.replace(",", ".")) for each in re.findall(_NUMBER, line[1] if line else "")]
