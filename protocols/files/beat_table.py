"""The reader for a CSV table of beats: when the device said "attempt", in the column `time_s`."""

import csv
import io
import math
from pathlib import Path

from protocols.errors import BadInput
from protocols.files import text
from protocols.files.disk import read_small

COLUMN = "time_s"

_MAX_BYTES = 16 << 20
_LONGEST_LINE = 100_000  # within what the csv module takes


def read(path: Path) -> tuple[float, ...]:
    """Return the beat times in seconds, sorted and without duplicates.

    Other columns, empty rows and rows above the header are ignored.
    """
    lines = io.StringIO(_contents(path), newline=None).read().split("\n")
    at, delimiter, column = _header(lines, path)
    width, found = len(next(csv.reader(lines[at : at + 1], delimiter=delimiter))), set()
    for number, row in enumerate(csv.reader(lines[at + 1 :], delimiter=delimiter), at + 2):
        if not "".join(row).strip():
            continue
        # In a table of one column, or one separated by semicolons, a comma must be a decimal comma.
        cell = row[column].strip() if column < len(row) else ""
        if "".join(row[width:]).strip() or not 0 <= (time_s := text.number(cell)) < math.inf:
            raise BadInput(
                f"{path}, line {number}: '{delimiter.join(row)[:40]}' gives no {COLUMN}. "
                "Write the seconds from the start of the recording, as in 12.5."
            )
        found.add(time_s)
    return tuple(sorted(found))


def _contents(path: Path) -> str:
    data = read_small(path, _MAX_BYTES, "a table of beats")
    written = text.decode_file(data)
    if "\0" in written or any(len(line) > _LONGEST_LINE for line in written.splitlines()):
        raise BadInput(f"{path} is not a table of beats. Give a CSV file with the column {COLUMN}.")
    return written


def _header(lines: list[str], path: Path) -> tuple[int, str, int]:
    """Return the header's line index, the table's delimiter, and the column of the times."""
    for at, line in enumerate(lines):
        for delimiter in ";\t,|":
            cells = next(csv.reader([line], delimiter=delimiter), [])
            names = [cell.strip().lower() for cell in cells]
            if COLUMN in names:
                return at, delimiter, names.index(COLUMN)
    raise BadInput(f"{path} has no column {COLUMN}. Put that name above the times of the beats.")
