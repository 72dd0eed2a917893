"""A parser for text tables as people save them, with any encoding, separator and decimal sign."""

import csv
import logging
import math
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.files import text
from protocols.recordings import limits
from protocols.recordings.tables import dates, layout
from protocols.recordings.tables.layout import BLANK, SPACED_COMMA, Row, is_number
from protocols.recordings.tables.lines import Line, Lines
from protocols.recordings.tables.roles import Roles

log = logging.getLogger(__name__)

_LOOKED_AT, _TITLES_WITHIN = 300, 10  # lines
_CHUNK_CHARACTERS = 2 << 20
_MISSING = ("", "n/a", "na", "#n/a", "null", "none")
_SPREADSHEET_FORMS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-"})


class Columns(NamedTuple):
    values: Array  # [row, signal], float32
    stamps: Array | None  # numbers as they are, and dates in seconds
    others: list[Array]  # each holds doubles or texts


class Sheet:
    """A text table on disk, whose format is detected from its first lines.

    `preamble` is the text above the table, `header` its column names if it has any, `titles` those
    in lower case, and `sample` its first rows.
    """

    def __init__(
        self,
        lines: Lines,
        is_header: Callable[[Row], bool] | None = None,
        begin: int = 1,
        known: Callable[[Row], bool] | None = None,
    ) -> None:
        """Open the table that starts at line `begin` or later.

        Without `is_header`, its rows start after a `known` row of titles, or else where the numbers
        start.
        """
        self._lines, self.path = lines, lines.path
        start = list(islice(lines, begin - 1, begin - 1 + _LOOKED_AT))
        filled = [line for _, line in start if not BLANK.fullmatch(line)]
        self._separator = layout.separator_of(filled)
        rows = [(n, row) for n, line in start if any(row := self._split(line))]
        if known and any(known(row) for _, row in rows[:_TITLES_WITHIN]):
            is_header = known
        first = layout.first_row([row for _, row in rows], is_header)
        self.sample = [row for _, row in rows[first:] if not layout.is_comment(row)]
        self.header = layout.header_of([row for _, row in rows[:first]], self.sample)
        self.titles = [title.lower() for title in self.header or ()]
        self.width = len(self.header or (self.sample or [[]])[0])
        limits.check_size(0, self.width)
        self._first_line = rows[first - 1][0] + 1 if first else 1
        self.preamble = "".join(line for n, line in start if n < self._first_line)
        numbers = "".join(cell for row in self.sample for cell in row if is_number(cell))
        self._decimal_comma = "," in numbers and "." not in numbers

    def cells(self, at: int) -> list[str]:
        """Return a column of the first rows, without the last of them, which may be cut short."""
        return [row[at] if at < len(row) else "" for row in self.sample[:-1] or self.sample]

    def has_unix_time(self, at: int) -> bool:
        """Return whether a column holds Unix times, in seconds or in milliseconds."""
        stamps = map(text.number, self.cells(at))
        return all(1e9 < stamp < 4e9 or 1e12 < stamp < 4e12 for stamp in stamps)

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Yield each row with its line number. Use this only for small tables."""
        for chunk in self._chunks(needed := self._needed(0)):
            yield from ((number, self._row(number, line, needed)) for number, line in chunk)

    def columns(self, roles: Roles) -> Columns:
        """Read the columns that have a role. Ragged rows need only the signals and the time."""
        last = max(*roles.signals, roles.time or 0)
        needed = last + 1 if roles.ragged else self._needed(last + 1)
        limits.check_loaded(self._lines.count, len(roles.signals))
        parts = []
        for chunk in self._chunks(needed):
            parts.append(self._parse(chunk, roles, needed))
            limits.check_loaded(sum(len(part.values) for part in parts), len(roles.signals))
        if not parts:
            raise BadInput("it holds no samples")
        values, stamps, rest = zip(*parts, strict=True)
        return Columns(
            np.concatenate(values),
            None if roles.time is None else np.concatenate(stamps),
            [_joined(each) for each in zip(*rest, strict=True)],
        )

    def line_of(self, row: int) -> int:
        """Return the number of the line that holds a row."""
        numbers = (number for chunk in self._chunks(0) for number, _ in chunk)
        return next(islice(numbers, row, None))

    def _needed(self, least: int) -> int:
        """Return how many cells a row must have. Some programs leave out empty cells at the end."""
        usual = min(statistics.mode([*map(len, self.sample)] or [self.width]), self.width)
        return max(least, usual)

    def number(self, cell: str, line: int) -> float:
        if cell.lower() in _MISSING:
            return math.nan
        other_sign = "." if self._decimal_comma else ","
        if not is_number(cell) or other_sign in cell:
            raise BadInput(
                f"line {line} has '{cell[:40]}' where a number belongs; write all numbers with "
                "one decimal sign, and with no thousands separator or unit"
            )
        return float(cell.replace(",", "."))

    def _parse(self, chunk: list[Line], roles: Roles, needed: int) -> Columns:
        """Parse with numpy, which is ten times as fast, or cell by cell if numbers are untidy."""
        signals, time, others, ragged = [*roles.signals], roles.time, roles.others, roles.ragged
        counts = {line.count(self._separator) + 1 for _, line in chunk}
        tidy = ragged or len(counts) == 1 or counts <= {*range(needed, self.width + 1)}
        wanted = [*signals, *others, *([] if time is None else [time])]
        self._row(*chunk[0], needed, ragged)
        table = self._by_numpy(chunk, wanted) if tidy else None
        if table is not None and (time is None or np.isfinite(table[:, -1]).all()):
            rest = [*table[:, len(signals) :].T.copy()]
            stamps = None if time is None else rest.pop()
            return Columns(_single(table[:, : len(signals)]), stamps, rest)
        rows = [(n, self._row(n, line, needed, ragged)) for n, line in chunk]
        if (table := self._by_numpy(chunk, signals) if tidy else None) is None:
            table = np.array([[self.number(row[at], n) for at in signals] for n, row in rows])
        stamps = None if time is None else np.array([self._time(row[time], n) for n, row in rows])
        return Columns(_single(table), stamps, [self._column(rows, at) for at in others])

    def _by_numpy(self, chunk: list[Line], columns: Sequence[int]) -> Array | None:
        if self._separator == SPACED_COMMA or self._decimal_comma:
            return None
        delimiter = None if self._separator == " " else self._separator
        lines = [line for _, line in chunk]
        try:
            table = np.loadtxt(lines, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
        except ValueError as error:
            log.debug("%s is read cell by cell: %s", self.path, error)
            return None
        return table if len(table) == len(chunk) else None

    def _time(self, cell: str, line: int) -> float:
        found = self.number(cell, line) if is_number(cell) else dates.seconds(cell)
        if not math.isfinite(found):
            raise BadInput(
                f"line {line} has '{cell[:40]}' where a time belongs; write a number, or a time "
                "like 09:30:00.125 or 2026-12-20 09:30:00.125, or delete that line"
            )
        return found

    def _column(self, rows: list[tuple[int, Row]], at: int) -> Array:
        if all(is_number(row[at]) or row[at].lower() in _MISSING for _, row in rows):
            return np.array([self.number(row[at], number) for number, row in rows])
        texts = ["" if row[at].lower() in _MISSING[:4] else row[at] for _, row in rows]
        return np.array(texts, object)

    def _row(self, number: int, line: str, needed: int, ragged: bool = False) -> Row:
        row = self._split(line)
        if len(row) < needed or (not ragged and any(row[self.width :])):
            raise BadInput(
                f"line {number} has {len(row)} cells, but the table has {self.width} columns; "
                "correct or delete that line"
            )
        return row + [""] * (self.width - len(row))

    def _chunks(self, needed: int) -> Iterator[list[Line]]:
        chunk: list[Line] = []
        size = 0
        for number, line in self._lines:
            if number < self._first_line or (not line[0].isdigit() and BLANK.fullmatch(line)):
                continue
            if size > _CHUNK_CHARACTERS:
                yield chunk
                chunk, size = [], 0
            chunk.append((number, line))
            size += len(line)
        if chunk and self._is_cut(chunk[-1][1], needed):
            log.warning("%s ends in the middle of a row; keeping the whole ones.", self.path)
            chunk.pop()
        if chunk:
            yield chunk

    def _is_cut(self, line: str, needed: int) -> bool:
        """Return whether the last line is cut short.

        It is cut short if it lacks cells, or if it lacks both its line break and digits that all
        other rows have.
        """
        row = self._split(line)
        if len(row) < needed or line.endswith("\n") or len(self.sample) < 10:
            return len(row) < needed
        if len(row) < min(map(len, self.sample)):
            return True
        forms = {re.sub(r"\d", "0", re.sub(r"^-?\d*", "", each[-1])) for each in self.sample[:-1]}
        ours = re.sub(r"\d", "0", re.sub(r"^-?\d*", "", row[-1]))
        numeric = all(is_number(each[-1]) for each in self.sample[:-1])
        shorter = len(forms) == 1 and ours not in forms and forms.pop().startswith(ours)
        lacks_digits = shorter and not ours.isalpha() and bool(row[-1])
        return lacks_digits or (numeric and not is_number(row[-1]))

    def _split(self, line: str) -> Row:
        line = line.translate(_SPREADSHEET_FORMS).rstrip("\n")
        if self._separator in (" ", SPACED_COMMA):
            cells = line.split(None if self._separator == " " else SPACED_COMMA)
            return [cell.strip() for cell in cells]
        try:
            cells = next(csv.reader([line], delimiter=self._separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise BadInput(f"it is not a table of text ({error})") from error
        return [cell.strip() for cell in cells]


def _single(values: Array) -> Array:
    with np.errstate(over="ignore"):  # too large a value becomes infinite, and counts as railed
        return values.astype(np.float32)


def _joined(parts: Sequence[Array]) -> Array:
    if all(part.dtype != object for part in parts):
        return np.concatenate(parts)
    texts = [p if p.dtype == object else np.where(np.isnan(p), "", p.astype(object)) for p in parts]
    return np.concatenate(texts)
