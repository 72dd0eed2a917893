"""Detect a table's separator, header and first row from its first lines."""

import re
from collections.abc import Callable, Sequence

from protocols.errors import BadInput
from protocols.sensors import units

Row = list[str]

SPACED_COMMA = ", "  # as OpenBCI's program writes in countries with decimal commas
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
BLANK = re.compile(r"[\s,;|\"\x1a]*(?:(?:%|#(?![A-Z/0]+[!?]|N/A)).*\s*)?")  # or a comment


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_comment(row: Row) -> bool:
    """Return whether a row is a comment. A spreadsheet's errors, such as #DIV/0!, are not."""
    return bool(row[0] and BLANK.fullmatch(row[0]))


def separator_of(lines: Sequence[str]) -> str:
    later = [re.sub(r'"[^"]*"', "0", line).strip("\n") for line in lines[len(lines) // 2 :]]

    def mostly(test: Callable[[str], object]) -> bool:
        return sum(bool(test(line)) for line in later) > len(later) / 2

    for separator in "\t;|":
        if mostly(re.compile(re.escape(separator)).search):
            return separator
    if mostly(re.compile(r"\d+(, -?\d+,\d+){2}").match):
        return SPACED_COMMA
    return " " if mostly(re.compile(r"\s*[^\s,]+(\s+[^\s,]+)+\s*").fullmatch) else ","


def first_row(rows: Sequence[Row], is_header: Callable[[Row], bool] | None) -> int:
    def numeric(row: Row) -> bool:
        filled = [cell for cell in row if cell]
        return 3 * sum(map(is_number, filled)) >= len(filled) and not is_comment(row)

    if is_header:
        found = (at + 1 for at, row in enumerate(rows) if is_header(row))
    else:
        usual = len(rows[len(rows) // 2]) if rows else 0
        counting = [str(number) for number in range(usual)]  # as pandas names columns
        headers = counting, ["", *counting[:-1]]
        wide = ((at, row) for at, row in enumerate(rows) if 2 * len(row) > usual)
        found = (at for at, row in wide if row not in headers and numeric(row))
    if (first := next(found, None)) is None:
        why = "we find no header row in it" if is_header else "it holds no table of numbers"
        raise BadInput(why)
    return first


def header_of(above: Sequence[Row], sample: Sequence[Row]) -> Row | None:
    """Return the row above the data, unless it is a title or comment. Join a row of units to it."""
    if not above:
        return None
    *_, before, names = [[], *above]
    if names == [str(number) for number in range(len(names))]:
        return None
    if listed := [cell for cell in names if cell.startswith("labels:")]:  # as in old Emotiv files
        return listed[0].removeprefix("labels:").split()
    stated = [cell.strip("()[]") for cell in names]
    if len(before) == len(names) and any(map(units.microvolts, stated)):
        titled = zip(before, stated, strict=True)
        return [f"{name} ({unit})" if unit else name for name, unit in titled]
    width = len(sample[0]) if sample else len(names)
    if is_comment(names) and (len(names) != width or not all(names)):
        return None
    if sum(map(bool, names)) == 1 and width > 2:
        return None
    # Columns that are empty at first may lie beyond the titles. Added marker columns often do.
    beyond = sample[0][len(names) :] if sample else []
    untitled = [] if any(beyond) else beyond
    return [names[0].lstrip("%# "), *names[1:], *untitled]
