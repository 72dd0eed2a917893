"""Means and tests over people."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

import numpy as np

from device.study import cued, statistics
from device.study.results import SENSORS, GroupResult, Maps, MethodResult, PersonResult, Row
from device.study.tables import expected_rows, held_out_rows

_NOT_COMPARED = ("Chance", "Accuracy on the other", "Onset", "Offset")


def summarise(name: str, results: Sequence[MethodResult]) -> GroupResult:
    """Return the means over people, and the paired tests of the paper's own study."""
    tables = [result.cued.rows for result in results if result.cued]
    found = GroupResult(_means(map(expected_rows, results)), _means(tables), [])
    found.held_out = _means(map(held_out_rows, results))
    if not tables:
        return found
    paper = cued.module_of(name)
    cells = [{(r.measure, s): getattr(r, s) for r in rows for s in SENSORS} for rows in tables]
    questions = {
        f"{row.measure}: both against EEG alone": ((row.measure, "both"), (row.measure, "eeg"))
        for row in found.cued
        if not row.measure.startswith(_NOT_COMPARED)
    }
    for question, (first, second) in (questions | paper.QUESTIONS).items():
        pairs = [(own.get(first), own.get(second)) for own in cells]
        if len(whole := [pair for pair in pairs if None not in pair]) > 1:
            firsts, seconds = zip(*whole, strict=True)
            found.comparisons.append(statistics.compare(question, firsts, seconds, paper.TEST))
    return found


def fisher_maps(people: Sequence[PersonResult]) -> list[Maps]:
    """Return each map of correlations as z-scores, over the people who have the same channels."""
    alike = defaultdict(list)
    for person in people:
        for maps in person.overview.maps if person.overview else ():
            if maps.examples > 3 and maps.values:
                alike[maps.title, tuple(maps.names), tuple(maps.values)].append(maps)
    found = []
    for (title, names, keys), own in alike.items():
        if len(own) > 1:
            r = np.array([list(maps.values.values()) for maps in own])
            z = statistics.fisher_z(r, [maps.examples for maps in own]).tolist()
            title = f"{title}: z over {len(own)} people"
            found.append(Maps(title, list(names), dict(zip(keys, z, strict=True))))
    return found


def _means(tables: Iterable[Sequence[Row]]) -> list[Row]:
    alike = defaultdict(list)
    for row in (row for rows in tables for row in rows):
        alike[row.measure, row.unit].append(row)

    def mean(rows: Sequence[Row], sensors: str) -> float | None:
        values = [value for row in rows if (value := getattr(row, sensors)) is not None]
        return fmean(values) if values else None

    return [
        Row.of(measure, {sensors: mean(rows, sensors) for sensors in SENSORS}, unit)
        for (measure, unit), rows in alike.items()
    ]
