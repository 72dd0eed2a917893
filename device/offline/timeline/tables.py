"""The timeline as lines for a terminal, and as CSV or JSON. Each is written as the events come."""

import csv
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from device.offline.timeline.run import Run
from device.offline.timeline.totals import Totals
from protocols.files.disk import replacing
from protocols.files.tables import as_text
from protocols.timeline.event import Event

Writer = Callable[[Event], object]

VERSION = 1
_COLUMNS = "time_s", "clock", "kind", "what", "name", "text"


class Lines:
    """A formatter of events as lines, which puts the date above the first event of each day."""

    def __init__(self, run: Run) -> None:
        self._run, self._day = run, ""

    def of(self, event: Event) -> str:
        line = f"{event.time_s:9.2f} s  {event.kind:<8}  {' '.join(event.text.splitlines())}"
        if not (clock := self._run.time_of_day(event.time_s)):
            return line
        before, self._day = self._day, f"{clock:%Y-%m-%d}\n"
        return f"{self._day * (self._day != before)}{clock:%H:%M:%S} {line}"


@contextmanager
def as_csv(path: Path, run: Run) -> Iterator[Writer]:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(_COLUMNS)
        yield lambda event: table.writerow(map(as_text, _row(run, event)))


@contextmanager
def as_json(path: Path, run: Run, totals: Totals) -> Iterator[Writer]:
    """Yield a function that writes an event. The file ends with the final `totals`."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        comma = ""

        def write(event: Event) -> None:
            nonlocal comma
            file.write(f"{comma}\n{json.dumps(dict(zip(_COLUMNS, _row(run, event), strict=True)))}")
            comma = ","

        file.write(f'{{"version": {VERSION}, "events": [')
        yield write
        file.write(f'\n], "totals": {json.dumps(totals.figures())}}}\n')


def _row(run: Run, event: Event) -> tuple[Any, ...]:
    clock = run.time_of_day(event.time_s)
    return round(event.time_s, 3), clock and clock.isoformat(timespec="milliseconds"), *event[1:]
