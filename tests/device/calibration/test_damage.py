"""What a calibration makes of damaged files, power cuts, other sensors and kills."""

import heapq
import os
from dataclasses import replace
from functools import cache

import msgspec
import pytest
import trio

from actors.recorder.store import Store
from device import config
from device.calibration.folder import Calibration
from device.training.training_set import Options, TrainingSet
from firmware_sim import person
from protocols import arrays, recordings
from protocols.files import journal

CHANNELS = person.SIXTEEN["switch"][:3]


@cache
def six_trials():
    return person.calibration("switch", strength=3, trials=6, channels=CHANNELS)


@pytest.fixture
def device(tmp_path):
    def configured(channels=CHANNELS, **tables):
        tables |= {"eeg": {"driver": "cyton", "port": "e", "channels": channels}}
        tables |= {"output": [{"command": "press", "driver": "lcus", "port": "p"}]}
        tables |= {"model": "m", "calibration": {"folder": str(tmp_path)}}
        return msgspec.convert(tables, config.Config)

    return configured


def sit(calibration, until_s=1e9, without="nirs"):
    """Add a sitting with a record for each half second, and return its file."""
    recording, store = replace(six_trials(), **{without: None}), Store(calibration.runs_folder)
    cues = ((cue.time_s, cue) for cue in recording.markers)
    entries = heapq.merge(recording.lead.messages(0.5), cues, key=lambda each: each[0])
    store.rotate()
    store.append(b"".join(journal.batch([arrays.pack(e)]) for t, e in entries if t < until_s))
    store.close()
    return journal.segments(store.run)[0]


def full(settings):
    sit(calibration := Calibration.new(settings, "switch"))
    calibration.model_path.touch()
    return calibration


def zero(path, begin=0.0, end=1.0):
    data = bytearray(path.read_bytes())
    first, last = round(begin * len(data)), round(end * len(data))
    data[first:last] = bytes(last - first)
    path.write_bytes(data)


def surveyed(calibration):
    found = calibration.survey()
    return found.trials, [each.code for each in found.troubles]


def test_a_zeroed_sitting_hides_no_other_and_blocks_no_top_up(device):
    calibration = full(device())
    second = sit(calibration)
    assert surveyed(calibration) == (12, [])
    zero(second)
    assert surveyed(Calibration.latest(device())) == (6, ["damaged-sitting"])
    assert second.parent.name in str(calibration.survey().troubles[0])
    assert Calibration.can_top_up(device(), "switch")
    sit(top_up := Calibration.new(device(), "switch", tops_up=True))
    assert surveyed(top_up) == (6, ["damaged-sitting"])


@pytest.mark.long
def test_what_is_whole_is_trained(device):
    sit(calibration := full(device()))
    zero(sit(calibration))
    zero(sit(top_up := Calibration.new(device(), "switch", tops_up=True)))
    sit(top_up)
    assert trio.run(top_up.train, device()).verdict.cues == 18


def test_the_whole_trials_of_a_partly_zeroed_sitting_count(device):
    path = sit(calibration := Calibration.new(device(), "switch"))
    zero(path, 0, (six_trials().markers[0].time_s + 2) / six_trials().end_s)  # with its header
    assert surveyed(calibration) == (5, ["holed-sitting"])
    assert len(recordings.load(str(path)).markers) == 5


def test_a_newer_calibration_that_is_damaged_gives_way_and_is_named(device):
    first, second, third = (full(device()) for _ in range(3))
    zero(second.path / "calibration.toml")
    zero(*third.runs_folder.glob("*/*"))
    assert Calibration.latest(device()) == first
    assert surveyed(first) == (6, ["damaged-calibration", "damaged-sitting"])
    assert Calibration.new(device(), "switch", tops_up=True).notes.earlier == (first.path.name,)


def test_the_only_calibration_says_that_it_is_damaged(device):
    zero(*full(device()).runs_folder.glob("*/*"))
    assert surveyed(Calibration.latest(device())) == (0, ["damaged-sitting"])
    assert not Calibration.can_top_up(device(), "switch")


@pytest.mark.parametrize(
    ("without", "after_s", "trials"),
    [("nirs", -2, 5), ("nirs", 1, 6), ("eeg", 1, 5), ("eeg", 8, 6)],
)
def test_a_trial_that_a_power_cut_breaks_into_neither_counts_nor_is_learnt(
    device, without, after_s, trials
):
    last, calibration = six_trials().markers[-1], Calibration.new(device(), "switch")
    path = sit(calibration, last.time_s + last.duration_s + after_s, without)
    (run,) = TrainingSet([recordings.load(str(path))], Options("switch")).runs
    assert surveyed(calibration) == (trials, [])
    assert len(run.trials) == len(run.sheet(4).open) == trials


def test_a_top_up_is_offered_only_if_it_could_be_trained(device):
    assert not Calibration.can_top_up(device(), "switch")
    full(device())
    assert Calibration.can_top_up(device(CHANNELS[::-1]), "switch")
    for other in (device((*CHANNELS, "Cz")), device(CHANNELS[1:]), device(nirs={"driver": "lsl"})):
        assert not Calibration.can_top_up(other, "switch")
    assert not any(Calibration.can_top_up(device(), kind) for kind in ("motor", "ssvep"))


def test_a_new_calibration_clears_away_only_those_that_hold_nothing(device, tmp_path):
    def made():
        return Calibration.new(device(), "switch")

    bare, begun, live, damaged, annotated, whole, fresh = (made() for _ in range(7))
    sit(begun, until_s=5)
    zero(sit(damaged))
    sit(whole)
    (annotated.path / "notes.txt").touch()
    for each in (bare, begun, live, damaged, annotated, whole):
        os.utime(each.path, (0, 0))
    with live.recording():
        newest = made()
    left = [each.path for each in (live, damaged, annotated, whole, fresh, newest)]
    assert sorted(tmp_path.iterdir()) == left
