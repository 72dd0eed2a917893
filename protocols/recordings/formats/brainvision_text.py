"""Parsers for BrainVision's three kinds of text: the header, the markers, and exported samples."""

import logging
import math
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.files import text
from protocols.files.disk import read_small
from protocols.messages import MAX_RATE_HZ, MIN_RATE_HZ
from protocols.recordings import limits
from protocols.recordings.signals import Signal

log = logging.getLogger(__name__)

_MAX_BYTES = 32 << 20
_EPOCH = datetime(2000, 1, 1)


class Marker(NamedTuple):
    name: str  # the type and the description, joined as MNE joins them
    row: int
    samples: int
    date_s: float  # NaN, except for a "New Segment" marker that has a date


class Header:
    def __init__(self, path: Path) -> None:
        self.path = path
        sections = _sections(path, "a BrainVision header")
        channels = sections.pop("channel infos", {})
        general = ("common infos", "binary infos", "ascii infos")
        self._keys = {key: v for name in general for key, v in sections.get(name, {}).items()}
        if not channels:
            raise BadInput("it does not list channels as a BrainVision header does; check its name")
        if self.get("DataType").upper() not in ("", "TIMEDOMAIN"):
            raise BadInput("it holds spectra instead of samples; export the recording itself")
        count = int(self.number("NumberOfChannels", 1, 1e9))
        limits.check_size(0, count)
        self.rate_hz = 1e6 / self.number("SamplingInterval", 1e6 / MAX_RATE_HZ, 1e6 / MIN_RATE_HZ)
        self.stated_length = int(self.number("DataPoints", 0, 1e15, absent="0"))
        self.is_vectorized = self.get("DataOrientation").upper() == "VECTORIZED"
        self.signals, resolutions = [], []
        for number in range(1, count + 1):
            if (entry := channels.get(f"ch{number}")) is None:
                raise BadInput(
                    f"it has {count} channels, but no line Ch{number}=; correct the header"
                )
            name, _, resolution, unit, *_ = _cells(entry, 4)
            self.signals.append(Signal(name.strip(), unit.strip() or "uV"))
            resolutions.append(_number(resolution or "1", f"Ch{number}", -1e20, 1e20))
        self.resolutions = np.array(resolutions)

    def get(self, key: str) -> str:
        return self._keys.get(key.lower(), "")

    def number(self, key: str, least: float, most: float, absent: str = "") -> float:
        return _number(self.get(key) or absent, key, least, most)

    def beside(self, key: str, endings: Sequence[str]) -> Path | None:
        """Return the file that `key` names or, if it was renamed, one named like the header."""
        named = self.get(key).replace("$b", self.path.stem).replace("\\", "/")[:200]
        folder = self.path.parent
        if named.isprintable() and len(named.encode()) < 250 and (folder / named).is_file():
            return folder / named
        there = {each.name.casefold(): each for each in folder.iterdir() if each.is_file()}
        plain = PureWindowsPath(named)
        names = plain.name, *(self.path.stem + ending for ending in (*endings, plain.suffix))
        found = next((there[name.casefold()] for name in names if name.casefold() in there), None)
        if found in (None, self.path) or not named:
            return None
        log.warning(
            "%s: its %s, '%s', is not there. Using %s instead.", self.path, key, named, found
        )
        return found


def read_markers(path: Path) -> list[Marker]:
    entries = _sections(path, "a BrainVision marker file").get("marker infos", {})
    limits.check_markers(len(entries))
    found = []
    for key, entry in entries.items():
        kind, description, position, size, _, date, *_ = _cells(entry, 6)
        where = f"{key.capitalize()} of {path.name}"
        row, samples = (int(_number(each, where, 0, 1e15)) for each in (position, size or "0"))
        found.append(Marker(f"{kind}/{description}", row - 1, samples, _date_s(date.strip())))
    return found


def ascii_samples(header: Header, data: Path) -> Array:
    """Return text samples as `[time, channel]`. The file has a row per sample or per channel."""
    limits.check_bytes(data.stat().st_size * (4 if header.is_vectorized else 1))
    lines = int(header.number("SkipLines", 0, 1e6, absent="0"))
    columns = int(header.number("SkipColumns", 0, 1e6, absent="0"))
    is_comma = header.get("DecimalSymbol") == ","
    values, sizes = bytearray(), set()
    with data.open(encoding="latin-1") as file:
        for number, line in islice(enumerate(file, 1), lines, None):
            cells = line.replace(",", "." if is_comma else " ").replace(";", " ").split()
            if not cells:
                continue
            # A channel's name may have spaces in it, so its samples are counted from the end.
            width = header.stated_length if header.is_vectorized else len(header.signals)
            cells = cells[-width:] if columns and 0 < width < len(cells) else cells[columns:]
            try:
                with np.errstate(over="ignore"):
                    row = np.array(cells, np.float32)
            except ValueError as error:
                raise BadInput(
                    f"line {number} of {data.name} has something that is not a number"
                ) from error
            sizes.add(len(row))
            if len(sizes) > 1:
                raise BadInput(f"line {number} of {data.name} is not as long as those before it")
            values += row.tobytes()
            limits.check_values(len(values) // 4)
    if not values:
        raise BadInput("it holds no samples")
    table = np.frombuffer(values, np.float32).reshape(-1, sizes.pop())
    table = table.T if header.is_vectorized else table
    if table.shape[1] != (count := len(header.signals)):
        raise BadInput(f"it lists {count} channels, but {data.name} has {table.shape[1]}")
    return table


def _sections(path: Path, kind: str) -> dict[str, dict[str, str]]:
    """Return each section's keys, in lower case, and values. Stop at the free-text `[Comment]`."""
    data = read_small(path, _MAX_BYTES, kind)
    sections: dict[str, dict[str, str]] = {}
    keys: dict[str, str] = {}
    for line in re.split(r"[\r\n]+", text.decode_file(data)):
        if title := re.fullmatch(r"\[(.*)\]", line := line.strip()):
            if title[1].lower() == "comment":
                break
            keys = sections.setdefault(title[1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = (part.strip() for part in line.partition("="))
            # A file that was joined from several can repeat a marker's number.
            keys[f"{key.lower()} ({len(keys)})" if key.lower() in keys else key.lower()] = value
    return sections


def _cells(entry: str, count: int) -> list[str]:
    return [cell.replace(r"\1", ",") for cell in entry.split(",")] + [""] * count


def _number(written: str, key: str, least: float, most: float) -> float:
    if not least <= (number := text.number(written)) <= most:
        wanted = f"a number from {least:g}"
        raise BadInput(f"{key} has '{written[:40]}' where {wanted} belongs; correct it")
    return number


def _date_s(written: str) -> float:
    """Return the date in seconds, or NaN if there is none. Some programs write zeros for none."""
    try:
        return (datetime.strptime(written, "%Y%m%d%H%M%S%f") - _EPOCH).total_seconds()
    except ValueError:
        return math.nan
