"""Read the CSV file of light from a Hitachi ETG, which has `MES` in its name.

We have our own reader because MNE's accepts only a whole probe set in one of four shapes. Pairs get
the same names as in MNE.
"""

import re
from collections.abc import Sequence

from protocols.errors import BadInput
from protocols.recordings.hints import Hints
from protocols.recordings.tables.roles import Roles
from protocols.recordings.tables.sheet import Sheet
from protocols.sensors import optodes
from protocols.sensors.optodes import Column

KNOWN_BY = re.compile(r"sampling period ?\[s\]", re.IGNORECASE)
HEADER = re.compile(r"\W*probe\d.*\bch1\b", re.IGNORECASE)

_HOLDERS = 2  # holders of 3x3 optodes come in twos


def roles(sheet: Sheet, above: Sequence[str], hints: Hints) -> Roles:
    text, titles = "".join(above), sheet.titles
    shape = re.search(r"(?im)^\W*mode\W+(\d\d?)x(\d\d?)", text)
    pairs = _pairs(int(shape[1]), int(shape[2])) if shape else []
    found = Roles(counter=0, markers=[at for at, title in enumerate(titles) if title == "mark"])
    for at, title in enumerate(titles):
        if channel := re.fullmatch(r"ch(\d{1,4}) ?\((\d{3}(?:[.,]\d+)?)\)", title):
            number, nm = int(channel[1]), float(channel[2].replace(",", "."))
            pair = pairs[number - 1] if 0 < number <= len(pairs) else f"CH{number}"
            found.signals[at], found.optics[at] = title, Column(pair, "light", nm)
    if not found.signals:
        raise BadInput(
            "it holds one kind of haemoglobin; give the file of light, with MES in its name"
        )
    period = re.search(rf"(?i){KNOWN_BY.pattern}\W+(\d{{1,3}}(?:[.,]\d+)?)", text)
    if period and (period_s := float(period[1].replace(",", "."))):
        found.rate_hz = 1 / period_s
    return found


def _pairs(rows: int, columns: int) -> list[str]:
    """Return each channel's pair, in a grid of alternating optodes that starts with a source.

    Channels are numbered along a row, and then between that row and the next.
    """
    links = []
    for row in range(rows):
        links += [((row, at), (row, at + 1)) for at in range(columns - 1)]
        links += [((row, at), (row + 1, at)) for at in range(columns) if row + 1 < rows]
    sources, detectors = (rows * columns + 1) // 2, rows * columns // 2
    names = []
    for holder in range(_HOLDERS):
        for link in links:
            ends = sorted(link, key=lambda place: sum(place) % 2)
            source, detector = ((row * columns + at) // 2 + 1 for row, at in ends)
            source, detector = source + holder * sources, detector + holder * detectors
            names.append(optodes.pair_name(source, detector))
    return names
