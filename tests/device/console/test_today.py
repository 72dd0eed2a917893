"""The day's timeline."""

from datetime import date, datetime

import pytest

from device.console import today
from protocols.errors import BadInput
from protocols.files import history
from protocols.files.history import Line

DAY = date(2026, 3, 2)
EIGHT = datetime(2026, 3, 2, 8).timestamp()


def write(folder, minute, kind, text="", **more):
    history.append(folder, Line(EIGHT + 60 * minute, kind, text, **more))


def test_a_day_with_a_crash_a_fault_and_two_mistakes(tmp_path):
    for minute in range(61):
        write(tmp_path, minute, "state", state="dozing", on=True)
    for minute, label in ((10.5, "Yes"), (20.5, "No"), (21.5, "No"), (30.5, "Lamp")):
        write(tmp_path, minute, "choice", label)
    write(tmp_path, 31, "undo", "Lamp")
    with next(tmp_path.iterdir()).open("ab") as file:
        file.write(b'\n{"at": 17, "ki\xff')  # the power fails
    for minute in range(90, 156):
        lost = 100 <= minute < 105
        write(tmp_path, minute, "state", "EEG: no signal" * lost, state="suspended", on=not lost)
    write(tmp_path, 101.5, "alarm", on=True)
    for minute, stands in ((10.5, True), (20.5, True), (10.5, False)):
        today.mark(tmp_path, EIGHT + 60 * minute, stands)
    found = today.summary(tmp_path, DAY)
    assert (found["controlSeconds"], found["lostSeconds"]) == (7200, 35 * 60)
    assert (found["acts"], found["mistakes"], found["mistakesPerHour"], found["alarms"]) == (
        4,
        2,
        1,
        1,
    )
    assert [
        (e["kind"], e["text"], e.get("seconds", e.get("mistake"))) for e in found["entries"]
    ] == [
        ("alarm", "", False),
        ("lost", "EEG: no signal", 300),
        ("off", "", 1800),
        ("choice", "Lamp", True),
        ("choice", "No", False),
        ("choice", "No", True),
        ("choice", "Yes", False),
    ]
    with pytest.raises(BadInput, match="did nothing at that time"):
        today.mark(tmp_path, EIGHT, True)


def test_an_empty_day_has_no_rate(tmp_path):
    assert today.summary(tmp_path / "none", DAY)["mistakesPerHour"] is None


def test_a_clock_that_jumps_ahead_deletes_no_recent_day(tmp_path):
    for days in range(95):
        write(tmp_path, 1440 * days, "end")
    history.prune(tmp_path, date(2099, 1, 1))
    assert len([*tmp_path.iterdir()]) == 90 and not history.read(tmp_path, DAY)


def test_finding_the_mistakes_takes_one_look_at_each_line():
    class Counted(str):
        compared = 0
        __hash__ = str.__hash__

        def __eq__(self, other):
            Counted.compared += 1
            return str.__eq__(self, other)

    kinds = ["choice"] * 2000 + ["undo"] * 1000
    lines = [Line(at, kind, Counted(at % 10)) for at, kind in enumerate(kinds)]
    assert history.mistakes(lines) == set(range(1000, 2000))
    assert Counted.compared <= 3 * len(lines)
