"""A method's figures as tables, with a column for each choice of sensors."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from device.judging import expectation
from device.study.results import SENSORS, MethodResult, Row, SelfPaced

Cells: TypeAlias = tuple[str, list[str]]  # a measure, and its text in each column
_Measures: TypeAlias = Mapping[str, tuple[str, Callable[[SelfPaced], float | None]]]

_QUICK: _Measures = {
    "Hits": ("share", lambda own: own.figures.hit),
    "Hits by chance": ("share", lambda own: own.figures.chance),
    "Wrong commands": ("share", lambda own: own.figures.wrong),
    "Delay": ("s", lambda own: own.figures.delay_s),
    "False presses an hour, at rest": ("rate", lambda own: expectation.false_per_hour(own.figures)),
    "Upper bound of false presses an hour": ("rate", lambda own: 60 * own.figures.false_bound),
}
_DELIBERATE: _Measures = {
    "Time for a deliberate act": (
        "s",
        lambda own: own.deliberate.seconds if own.deliberate else None,
    ),
    "Wrong acts": ("share", lambda own: own.deliberate.wrong if own.deliberate else None),
    "False acts an hour, at rest": (
        "rate",
        lambda own: own.deliberate.false_per_hour if own.deliberate else None,
    ),
    "Answers that are read correctly": ("share", lambda own: own.answers_right),
}
_HELD_OUT: _Measures = {
    "Hits": ("share", lambda own: own.held_out.hits.count / own.held_out.hits.of),
    "Hits by chance": ("share", lambda own: own.held_out.chance),
    "Wrong commands": ("share", lambda own: own.held_out.wrong / own.held_out.hits.of),
    "False presses a minute, between cues": (
        "",
        lambda own: own.held_out.false / own.held_out.idle_minutes,
    ),
    "Delay": ("s", lambda own: own.held_out.delay_s),
}


def number(value: float | None, unit: str) -> str:
    if value is None:
        return "-"
    if unit == "share":
        return f"{100 * value:.0f} %"
    if unit == "rate":
        return expectation.hourly(value)
    if unit in ("r", "AUC", ""):
        return f"{value:.2f}"
    return f"{value:.{1 if unit == 's' else 2}f} {unit}"


def cells(row: Row) -> Cells:
    return row.measure, [number(getattr(row, sensors), row.unit) for sensors in SENSORS]


def expected_rows(result: MethodResult) -> list[Row]:
    """Return the figures that training gives, as numbers."""
    return _rows(result, {**_QUICK, **_DELIBERATE})


def held_out_rows(result: MethodResult) -> list[Row]:
    """Return the figures of the quick presses in the outer folds, as numbers."""
    return _rows(result, _HELD_OUT)


def expected(result: MethodResult) -> list[Cells]:
    """Return training's verdicts and figures, as text."""

    def verdicts(is_usable: Callable[[SelfPaced], bool]) -> list[str]:
        return _texts(
            result, lambda own: ("no", "yes")[is_usable(own)] if own.names_commands else "-"
        )

    rows = [
        ("A quick press is usable", verdicts(lambda own: own.has_quick)),
        *map(cells, _rows(result, _QUICK)),
        ("A deliberate act is usable", verdicts(lambda own: own.has_deliberate)),
        *map(cells, _rows(result, _DELIBERATE)),
    ]
    if not all(own.runs_live for own in result.self_paced.values() if own):
        rows.append(("It can run on the device", verdicts(lambda own: own.runs_live)))
    return [row for row in rows if {*row[1]} != {"-"}]


def held_out(result: MethodResult) -> list[Cells]:
    """Return the counts of the quick presses in the outer folds, as text."""
    texts: dict[str, Callable[[SelfPaced], str]] = {
        "Trials that were hit": lambda own: f"{own.held_out.hits.count} of {own.held_out.hits.of}",
        "95 % interval of the hits": lambda own: (
            f"{100 * own.held_out.hits.low:.0f} to {100 * own.held_out.hits.high:.0f} %"
        ),
        "Trials with a wrong command": lambda own: str(own.held_out.wrong),
        "False presses between cues": lambda own: (
            f"{own.held_out.false} in {own.held_out.idle_minutes:.1f} min"
        ),
    }
    return [(measure, _texts(result, text)) for measure, text in texts.items()]


def _rows(result: MethodResult, measures: _Measures) -> list[Row]:
    found = {sensors: own for sensors, own in result.self_paced.items() if own}
    return [
        Row.of(measure, {sensors: value(own) for sensors, own in found.items()}, unit)
        for measure, (unit, value) in measures.items()
    ]


def _texts(result: MethodResult, text: Callable[[SelfPaced], str]) -> list[str]:
    return [text(own) if (own := result.self_paced.get(sensors)) else "-" for sensors in SENSORS]
