"""Which choices are learnt from, and what is kept of them."""

import os
import shutil
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from actors.board import talking
from actors.board.layout import Layout
from actors.recorder.historian import Historian
from device.board import starter
from device.console import today
from device.learning import offer, record, stretches, syllabus
from device.learning.record import Record, Round
from protocols.aac import reading
from protocols.aac.talk import Talk
from protocols.files import history, lessons
from protocols.messages import Cue, EegLayout, Status
from protocols.notices import Preferred
from protocols.recordings import Recording, Stream
from tests.rigs import teaching

SAMPLES = Path(__file__).parents[2] / "samples"
STARTER = Layout(reading.read(starter.board(["lamp"]), ["lamp"]).pages)
SPELL = next(cell.label for cell in STARTER.cells(()).values() if cell.opens == 3)


async def standing(folder, labels, dozes=True):
    """Choose these cells, and return the positions of those that may be learnt from."""
    historian, talk = Historian(folder, has_board=True), Talk()
    for message in (Preferred(), Status("armed", "")):
        historian.hear(message)
    for at, label in enumerate(labels):
        (cell,) = (each for each in STARTER.cells(talk.place.path).values() if each.label == label)
        talk, choice = talking.take(talk, cell, STARTER, 100.0 + at)
        historian.hear(choice)
    historian.hear(Status("dozing" if dozes else "suspended", ""))
    await historian.close(on_purpose=True)
    return positions(folder)


def positions(folder):
    return sorted(round(choice_s - 100) for choice_s in history.settled(folder))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["Yes", "Yes", "Lamp"], [0, 1, 2]),
        (["Yes", "No", "Lamp", "Undo", "Undo"], [0, 3, 4]),
        (["Needs", "Back", "Needs", "Drink"], [2, 3]),  # either of the first two may be the slip
        ([SPELL, "A", "B", "Delete", "C"], [0, 1, 3, 4]),
        ([SPELL, "A", "B", "Clear"], [0, 3]),
        ([SPELL, "A", "Speak", "Clear"], [0, 1, 2, 3]),
    ],
)
async def test_a_choice_that_is_taken_back_in_any_way_does_not_count(tmp_path, labels, expected):
    assert await standing(tmp_path, labels) == expected


async def test_a_choice_waits_for_as_long_as_undo_can_reach_it(tmp_path):
    assert await standing(tmp_path, ["Yes", "No"] * 6, dozes=False) == [0, 1]


async def test_a_choice_that_is_marked_later_is_withdrawn_until_the_mark_is_taken_off(tmp_path):
    await standing(tmp_path, ["Yes", "No"])
    entries = today.summary(tmp_path, today.date.today())["entries"]
    (at,) = (each["at"] for each in entries if each["text"] == "No")
    today.mark(tmp_path, at, True)
    assert positions(tmp_path) == [0]
    today.mark(tmp_path, at, False)
    assert positions(tmp_path) == [0, 1]


@pytest.fixture
def config(tmp_path):
    shutil.copy(SAMPLES / "v2-auto-eeg-switch.model", tmp_path / "wearer.model")
    return teaching.configured(tmp_path, ["C3"])


def counting(beats):
    """A recording whose value is its time, with a beat every 8 s from 40 s on."""
    times_s = np.arange(10 * (80 + 8 * beats)) / 10
    cues = (Cue(40.0 + 8 * at, 4.0, ("press", "rest")[at % 2]) for at in range(beats))
    eeg = Stream(EegLayout(10.0, ("C3",)), times_s, times_s[:, None].astype("f4"))
    return Recording("counting", eeg, None, tuple(cues))


def found(config):
    return lessons.found_in(offer.folder_of(config))


def test_neighbours_become_one_recording_in_which_no_unlabelled_beat_counts(config):
    cues = (whole := counting(30)).markers
    teaching.teach(config, whole, [cues[:4], cues[4:8], cues[9:12], cues[24:]])
    teaching.teach(config, whole, [cues[26:]])  # the same times after a restart
    first, second, third = stretches.of(found(config), ["eeg"])
    assert first.eeg.values[:, 0] == pytest.approx(first.eeg.times_s + 10) and not first.eeg.gaps()
    assert [cue.time_s + 10 for cue in first.markers] == [
        c.time_s for c in (*cues[:8], *cues[9:12])
    ]
    assert (len(second.markers), len(third.markers)) == (6, 4)
    before, between, after = ((a + 10, b + 10) for a, b in first.holes())
    assert before == (10, 37) and after == (134, pytest.approx(first.end_s + 10))
    assert between[0] < cues[8].time_s and cues[8].time_s + 4 < between[1] < cues[9].time_s - 2


def test_a_damaged_lesson_costs_only_itself(config):
    teaching.teach(
        config, whole := counting(40), [whole.markers[n : n + 4] for n in (0, 12, 24, 36)]
    )
    first, second, third, _ = (each.path for each in found(config))
    first.write_bytes(bytes(300))
    second.write_bytes(second.read_bytes()[:-2000])
    third.write_bytes(b"")
    assert [len(each.markers) for each in stretches.of(found(config), ["eeg"])] == [4]
    assert stretches.of(found(config), ["eeg", "nirs"]) == []


def test_the_lessons_are_bounded_in_number_size_and_age_and_are_private(config):
    teaching.teach(config, whole := counting(103), teaching.in_choices(whole.markers, 1))
    paths = [each.path for each in found(config)]
    assert [int(path.name[:6]) for path in paths] == [*range(4, 104)]
    assert not any(path.stat().st_mode & 0o077 for path in (paths[0], paths[0].parent))
    os.utime(paths[-1], (0, time.time() - 31 * 86_400))
    with mock.patch.object(lessons, "_MOST_BYTES", 3.5 * paths[0].stat().st_size):
        lessons.prune(paths[0].parent)
    assert [each.path for each in found(config)] == paths[-3:-1]


def test_no_lesson_is_in_two_exams_or_in_one_after_it_was_taught(config):
    name, known, seen, exams = lessons.name_of(teaching.in_use(config)), Record(), set(), 0
    for _ in range(12):
        teaching.teach(config, whole := counting(24), teaching.in_choices(whole.markers))
        if plan := syllabus.of(found(config), known, name):
            assert not seen & {*plan.tested} and plan.taught[-1].path < plan.tested[0].path
            seen, exams = seen | {*plan.taught, *plan.tested}, exams + 1
            known = known.with_round(Round(0, plan.tested[-1].path.name, name, name, 0, 0))
    assert exams == 5
    assert syllabus.of(found(config), Record(), "a new calibration") is None


def test_a_stored_record_and_a_stored_lesson_open():
    folder = lessons.folder_in(SAMPLES / "v2-state")
    (lesson,), (failed, taken) = lessons.found_in(folder), record.read(folder).rounds
    (recording,) = stretches.of([lesson], ["eeg"])
    assert [(cue.time_s, cue.name) for cue in recording.markers] == [(30, "press"), (38, "rest")]
    assert (lesson.choice_s, recording.eeg.values.shape) == (100_052, (550, 1))
    assert (failed.why.code, taken.new.bits, taken.taken) == ("few-trials", 0.62, 1798136500)


def test_a_failed_round_is_not_taken_by_a_device_with_no_model():
    known = Record().with_round(Round(0, "", "rival", "rival", 0, 0))
    assert not known.with_use_of("", 1.0).is_restored("rival")


def test_a_damaged_record_gives_way_to_a_new_one(tmp_path):
    (tmp_path / "record.json").write_bytes(b'{"version": 1, "rounds": [{"at"')
    assert record.read(tmp_path) == Record()
