"""The day's timeline."""

from datetime import date, datetime, timedelta
from itertools import pairwise

import pytest

from device.console import today
from protocols.errors import BadInput
from protocols.files import history
from protocols.files.history import Line
from protocols.troubles import trouble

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


def days_kept(folder, days, today):
    """Write a line on each of these days from `DAY`, as a device would, and list what is left."""
    for day in (*days, today):
        write(folder, 1440 * day, "end")
    history.prune(folder, DAY + timedelta(today))
    return sorted((date.fromisoformat(path.stem[3:]) - DAY).days for path in folder.iterdir())


def test_the_history_lasts_ninety_days_however_seldom_the_device_runs(tmp_path):
    assert days_kept(tmp_path, [-400, -250, -100, -90, -89, -30], 0) == [-89, -30, 0]


@pytest.mark.parametrize("wrong", [-3650, -365, 365, 3650])
def test_a_clock_that_is_wrong_for_a_few_days_wipes_nothing(tmp_path, wrong):
    real = [*range(-80, 0, 10)]
    for day in range(wrong, wrong + 3):
        assert {*real} <= {*days_kept(tmp_path, real * (day == wrong), day)}
    assert days_kept(tmp_path, [], 0) == [*real, 0]


def test_after_a_year_in_a_cupboard_the_old_days_go_within_a_week(tmp_path):
    assert days_kept(tmp_path, [-370, -365, *range(6)], 6) == [*range(7)]


def test_a_clock_that_is_put_back_makes_no_overlap_and_hides_no_loss(tmp_path):
    for minute in range(31):
        write(tmp_path, minute, "state", state="suspended", on=not 20 <= minute < 25)
    for minute in range(10, 41):
        write(tmp_path, minute, "state", state="dozing", on=True)
    found = today.summary(tmp_path, DAY)
    assert all(first[1] == second[0] for first, second in pairwise(found["spans"]))
    assert (found["controlSeconds"], found["lostSeconds"]) == (55 * 60, 300)
    assert [each["at"] for each in found["entries"]] == [EIGHT + 20 * 60]


def test_a_spell_without_control_gives_every_reason_once(tmp_path):
    flat, railed = trouble("flat", name="C3"), trouble("railed", name="C4")
    for minute, troubles in enumerate([(flat,), (flat, railed), (trouble("waiting"),), (flat,)]):
        write(tmp_path, minute, "state", state="suspended", troubles=troubles)
    write(tmp_path, 4, "end")
    (spell,) = today.summary(tmp_path, DAY)["entries"]
    assert spell["text"] == "C3 gives no signal; C4 has no contact; waiting for signals"
    assert spell["seconds"] == 240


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
