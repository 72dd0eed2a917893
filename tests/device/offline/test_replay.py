"""A replay is causal, and depends on nothing but the samples."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from msgspec import structs
from scipy import signal

from device.offline import replay
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person
from firmware_sim.playback import Playback
from protocols import model as model_file
from protocols import recordings
from protocols.errors import BadInput
from protocols.messages import Decision
from protocols.recordings import Stream
from tests.rigs import models
from tests.rigs.models import presses
from tests.rigs.sweeps import sweep
from tests.rigs.virtual import Virtual


@pytest.fixture(scope="module", params=["switch", "ssvep"])
def case(request, model_path):
    model = model_file.load(model_path(request.param))
    plan = islice(person.schedule(model.commands, seed=5, first_s=12, rest_s=(8, 9)), 3)
    recording = models.wearer(model.paradigm, plan).record(50)
    made = list(replay.decisions(recording, model))
    assert [d.activation for d in made if d.activation] == [m.name for m in recording.markers]
    return recording, model, made


def cut(stream, end_s):
    kept = stream.times_s < end_s
    return replace(stream, times_s=stream.times_s[kept], values=stream.values[kept])


@pytest.mark.parametrize("read_s", sweep([0.001, 0.037, 1.0, 7.3], 0.037, 7.3))
def test_every_decision_is_the_same_for_any_size_of_read(case, read_s):
    recording, model, made = case
    assert list(replay.decisions(recording, model, read_s)) == made


def test_markers_play_no_part(case):
    recording, model, made = case
    assert list(replay.decisions(replace(recording, markers=()), model)) == made


@pytest.mark.parametrize("end_s", [14.77, 31.3])
def test_cutting_a_recording_short_changes_no_earlier_decision(case, end_s):
    recording, model, made = case
    short = replace(recording, eeg=cut(recording.eeg, end_s), nirs=cut(recording.nirs, end_s))
    assert list(replay.decisions(short, model)) == [d for d in made if d.time_s < end_s]


def test_a_model_is_tied_to_names_and_not_to_columns(case):
    recording, model, made = case
    names = tuple(f"EEG {name.upper()}." for name in reversed(recording.eeg.layout.channels))
    layout = structs.replace(recording.eeg.layout, channels=names)
    eeg = Stream(layout, recording.eeg.times_s, recording.eeg.values[:, ::-1])
    assert list(replay.decisions(replace(recording, eeg=eeg), model)) == made


def test_a_model_runs_at_another_rate(case):
    recording, model, made = case
    values = signal.resample_poly(recording.eeg.values, 256, 125, axis=0).astype(np.float32)
    layout = structs.replace(recording.eeg.layout, rate_hz=512.0)
    faster = replace(recording, eeg=Stream(layout, np.arange(len(values)) / 512, values))
    found, expected = (presses(d) for d in (replay.decisions(faster, model), made))
    assert [a.command for a in found] == [a.command for a in expected]
    assert [a.time_s for a in found] == pytest.approx([a.time_s for a in expected], abs=0.11)


@pytest.mark.parametrize("rubbish", sweep([np.nan, np.inf, -1.0, 0.0, 1e30], np.nan, 1e30))
def test_rubbish_in_a_recording_fires_nothing_and_travels_nowhere(case, rubbish):
    _, model, _ = case
    recording = models.wearer(model.paradigm).record(45)
    for stream in (recording.eeg, recording.nirs):
        stream.values[(stream.times_s > 12) & (stream.times_s < 16), 0] = rubbish
        stream.values[(stream.times_s > 25) & (stream.times_s < 26)] = rubbish
    made = list(replay.decisions(recording, model))
    assert presses(made) == []
    assert np.isfinite([(d.margin or 0, d.eeg or 0, d.nirs or 0) for d in made]).all()
    assert None not in (made[-1].eeg, made[-1].nirs)


def test_a_dead_cap_is_not_passed_off_as_rest(case, caplog):
    recording, model, _ = case
    dead = replace(recording.eeg, values=0 * recording.eeg.values)
    assert list(replay.decisions(replace(recording, eeg=dead), model)) == []
    assert "EEG: the signal is frozen" in caplog.text


@pytest.mark.long
def test_a_daisy_decides_as_the_replay_does_though_its_halves_are_sampled_apart(shared, tmp_path):
    first, second = (
        recordings.load(f"{shared}/recordings/motor/S001R{n}.edf") for n in ("04", "12")
    )
    model = trainer.train([first], Options("switch", cues={"T0": "rest", "T1": "go", "T2": "go"}))
    model_file.save(model, tmp_path / "model")
    scene = Playback(second, model.eeg.filters.channels, ())
    assert scene.eeg_layout.width == 16
    live = Virtual(tmp_path, tmp_path / "model", scene).run(40).messages(Decision)
    replayed = islice(replay.decisions(second, model), len(live))
    pairs = [(a.eeg, b.eeg) for (_, a), b in zip(live, replayed, strict=True) if a.eeg and b.eeg]
    assert np.abs(np.subtract(*np.transpose(pairs))).mean() < 0.1


def test_a_recording_without_the_lead_modality_is_refused(case):
    recording, model, _ = case
    with pytest.raises(BadInput, match="needs EEG"):
        list(replay.decisions(replace(recording, eeg=None), model))
