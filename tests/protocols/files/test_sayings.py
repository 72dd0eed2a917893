"""What prediction keeps of the wearer's words: only what stands, for long, and within bounds."""

import shutil
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from protocols.files import history, sayings
from protocols.files.history import Line

SAMPLES = Path(__file__).parents[2] / "samples"
DAY_S, NOON = 86_400, datetime(2026, 3, 2, 12).timestamp()


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


def note(state, *lines, day=None):
    for line in lines:
        history.append(history.folder_in(state), line, day)


def spoke(after_s, text):
    return Line(NOON + after_s, "choice", "Speak", said=text, is_composed=True)


def kept(state):
    with sayings.opened(state) as found:
        return found.weights()


def remove(state, text):
    with sayings.opened(state) as found:
        found.remove(text and next(each.name for each in found if each.text == text))


def file_of(state):
    (path,) = sayings.folder_in(state).iterdir()
    return path


def test_own_messages_count_each_time_and_a_cells_words_once(tmp_path):
    note(tmp_path, *(spoke(at, "call ada") for at in range(3)), Line(NOON + 5, "choice", "A"))
    note(tmp_path, *(Line(NOON + at, "choice", "Yes", said="Yes.") for at in (6, 7)))
    assert kept(tmp_path) == kept(tmp_path) == {"call ada": 3, "Yes.": 1}
    assert not (file_of(tmp_path).stat().st_mode | file_of(tmp_path).parent.stat().st_mode) & 0o77


def test_what_is_undone_even_after_midnight_or_marked_weeks_later_does_not_count(tmp_path):
    note(tmp_path, spoke(0, "marked"), spoke(DAY_S / 2 - 1, "undone"))
    assert kept(tmp_path).keys() == {"marked", "undone"}
    note(tmp_path, Line(NOON + DAY_S / 2 + 9, "undo", "Speak"))
    note(tmp_path, *(spoke(days * DAY_S, "later") for days in (5, 10, 20)))
    assert kept(tmp_path) == {"marked": 1, "later": 3}
    for stands, expected in ((True, {"later"}), (False, {"later", "marked"})):
        note(tmp_path, Line(NOON + 20 * DAY_S, "mistake", on=stands, of=NOON), day=date(2026, 3, 2))
        assert kept(tmp_path).keys() == expected


def test_a_name_outlasts_the_history(tmp_path):
    note(tmp_path, spoke(0, "call ada"), spoke(DAY_S, "call ada"))
    kept(tmp_path)
    history.prune(history.folder_in(tmp_path), date(2026, 3, 2) + timedelta(100))
    assert not history.sizes(history.folder_in(tmp_path))
    note(tmp_path, spoke(100 * DAY_S, "call ada"))
    assert kept(tmp_path) == kept(tmp_path) == {"call ada": 3}


@pytest.mark.parametrize(("text", "left"), [("call ada", {"tea": 1}), (None, {})])
def test_what_is_removed_stays_away_until_it_is_said_again(tmp_path, text, left):
    note(tmp_path, spoke(0, "call ada"), spoke(1, "tea"), spoke(DAY_S, "call ada"))
    remove(tmp_path, text)
    assert kept(tmp_path) == left and b"ada" not in file_of(tmp_path).read_bytes()
    note(tmp_path, spoke(DAY_S + 1, "call ada"))
    assert kept(tmp_path) == left | {"call ada": 1}


def test_damage_costs_only_what_it_hits_and_the_history_no_longer_has(tmp_path):
    note(tmp_path, spoke(0, "old one"), spoke(1, "old two"))
    note(tmp_path, *(spoke(days * DAY_S, f"day {days}") for days in (95, 96, 97, 98)))
    whole = kept(tmp_path)
    history.prune(history.folder_in(tmp_path), date(2026, 3, 2) + timedelta(98))
    data = file_of(tmp_path).read_bytes()
    file_of(tmp_path).write_bytes(data.replace(b'day 95"', b"\xff\0").replace(b'old one"', b""))
    assert kept(tmp_path).keys() == whole.keys() - {"old one"}
    file_of(tmp_path).write_bytes(bytes(500))
    assert kept(tmp_path).keys() == whole.keys() - {"old one", "old two"}


def test_it_is_bounded_and_a_favourite_outlasts_newer_messages(tmp_path):
    note(tmp_path, *(spoke(at, "my favourite") for at in range(4)), spoke(9, "x" * 5000))
    note(tmp_path, *(spoke(DAY_S + at, f"message {at}") for at in range(sayings.MOST + 50)))
    found = kept(tmp_path)
    assert len(found) == sayings.MOST and found["my favourite"] == 4 and "message 0" not in found
    note(tmp_path, *(spoke(2 * DAY_S + at, f"{at} " + "word " * 60) for at in range(400)))
    assert sum(map(len, kept(tmp_path))) <= sayings.MOST_CHARACTERS


def test_choosing_letters_writes_nothing(tmp_path):
    note(tmp_path, spoke(0, "tea"))
    kept(tmp_path)
    before = file_of(tmp_path).stat()
    note(tmp_path, Line(NOON + 1, "choice", "A"))
    assert kept(tmp_path) == {"tea": 1} and file_of(tmp_path).stat().st_ino == before.st_ino


def test_the_stored_sample_opens_whole(tmp_path):
    shutil.copytree(SAMPLES / "v2-state", tmp_path, dirs_exist_ok=True)
    assert kept(tmp_path) == {"please open the window": 3, "Yes.": 1}
