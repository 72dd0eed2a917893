"""`import brainswitch`, on recordings."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest

import brainswitch
from protocols import model as model_file
from protocols.recordings import export
from tests.rigs import command_line

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def made():
    return brainswitch.simulated_calibration("switch", strength=3, trials=8)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, made):
    folder = tmp_path_factory.mktemp("library")
    export.write_edf(folder / "a.edf", made.eeg, made.markers)
    export.write_snirf(folder / "a.snirf", made.nirs, made.markers)
    return folder


@pytest.fixture(scope="module")
def model(folder):
    return brainswitch.train([brainswitch.read(folder / "a.edf")], paradigm="switch")


def test_importing_it_loads_nothing_and_every_name_is_there_and_documented():
    code = "import sys, brainswitch; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "trio", "device", "protocols"} & set(loaded)
    assert all(getattr(brainswitch, name).__doc__ for name in dir(brainswitch))
    assert dir(brainswitch) == brainswitch.__all__ and {"train", "simulate"} < {*dir(brainswitch)}
    assert not hasattr(brainswitch, "trainer")


@pytest.mark.long
def test_it_gives_the_model_and_the_activations_of_the_command_line(folder, model, made, tmp_path):
    theirs, table = tmp_path / "theirs.model", tmp_path / "found.csv"
    command_line.brainswitch("train", folder / "a.edf", "--paradigm", "switch", "--out", theirs)
    command_line.brainswitch("replay", folder / "a.edf", "--model", theirs, "--activations", table)
    brainswitch.save_model(model, str(tmp_path / "ours.model"))
    assert (tmp_path / "ours.model").read_bytes() == theirs.read_bytes()
    found = brainswitch.replay(brainswitch.read(folder / "a.edf"), brainswitch.load_model(theirs))
    assert [(round(a.time_s, 4), a.command) for a in found] == command_line.activations(table)
    assert len(found) >= len(made.markers) - 1


def test_a_raw_reads_as_its_file_does_and_is_left_alone(folder, model):
    raw = mne.io.read_raw_edf(folder / "a.edf", preload=True, verbose="error")
    before, ours = raw.get_data(), brainswitch.read(folder / "a.edf")
    theirs = brainswitch.read(raw)
    assert np.array_equal(raw.get_data(), before)
    assert brainswitch.replay(raw, model) == brainswitch.replay(ours, model)
    raw.apply_function(lambda values: 0 * values)
    assert theirs.eeg.values == pytest.approx(ours.eeg.values, abs=1e-3)
    assert [m.time_s for m in theirs.markers] == pytest.approx([m.time_s for m in ours.markers])


def test_a_cropped_raw_keeps_its_markers_on_its_samples_and_pairs_with_a_nirs_file(folder, made):
    raw = mne.io.read_raw_edf(folder / "a.edf", verbose="error").crop(10)
    raw.annotations.append(40, 2, "BAD_blink")
    both = brainswitch.read(raw, nirs=folder / "a.snirf")
    assert [m.time_s + 10 for m in both.markers] == pytest.approx([m.time_s for m in made.markers])
    assert both.nirs.times_s[0] == pytest.approx(-10, abs=0.05)
    assert [stretch.time_s for stretch in both.spoilt] == [30]


def test_deliberate_acts_follow_the_beats_that_are_given(made, model):
    beats_s = [marker.time_s for marker in made.markers]
    assert len(brainswitch.replay(made, model, deliberate=True, beats_s=np.array(beats_s))) >= 2
    assert brainswitch.replay(made, model, deliberate=True, beats_s=np.add(beats_s, 8)) == []


@pytest.mark.long
def test_a_study_of_recordings_in_memory_gives_its_figures_and_its_report(made, tmp_path):
    people = {"first": [replace(made, nirs=None)]}
    found = brainswitch.study(people, "switch", methods=["auto"], report=tmp_path / "a.html")
    (person,) = found.people
    assert person.name == "first" and person.methods["auto"].self_paced["eeg"].figures.hit > 0.7
    assert json.dumps(found.verdict)[1:20] in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        ("read([[1, 2]])", "an mne.io.Raw or a numpy array, not list"),
        ("read('gone.edf')", "no recording 'gone.edf'"),
        ("read(edf, unit='volts')", "unit is 'volts'. Choose from 'uV'"),
        ("read(edf, channel_names='C3')", r"Give a list, as in \['C3'\]"),
        ("read(edf, distance_mm=0.03)", "from 4 to 100"),
        ("read(edf, nirs=edf)", "not one EEG and one NIRS file"),
        ("train([], 'switch')", "No recording is given"),
        ("train([edf, edf], 'switch')", "given twice"),
        ("train(edf, 'p300')", "paradigm is 'p300'. Choose from 'switch'"),
        ("train(edf, 'switch', method='svm')", "no method 'svm'. Choose from auto"),
        ("train(edf, 'switch', false_per_minute=float('nan'))", "false_per_minute is nan"),
        ("train(edf, 'switch', cue={})", "Unknown option 'cue'.* cues,"),
        ("train(edf, 'switch', method_options={'onset_extremum': 'top'})", "'maximum', 'minimum'"),
        ("replay(edf, 'wearer.model')", "The model is a str. Get one from train or load_model"),
        ("replay(edf, model, beats_s=[1])", "Add deliberate=True"),
        ("replay(edf, model, deliberate=True, beats_s=[-1])", "A beat is -1"),
        ("replay(edf, old, deliberate=True)", "before deliberate acts existed"),
        ("save_model(model, edf)", "would be lost"),
        ("load_model(edf)", "is not a model"),
        ("study(edf, 'switch', report=edf)", "would be lost"),
        ("study({}, 'switch')", "No recording is given"),
        ("simulated_calibration('switch', seed=-1)", "whole number"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(folder, model, call, complaint):
    edf, old = folder / "a.edf", model_file.load(SAMPLES / "v1-auto-switch.model")
    before = edf.read_bytes()
    with pytest.raises(brainswitch.BadInput, match=complaint):
        eval(f"brainswitch.{call}", globals(), {"edf": edf, "model": model, "old": old})
    assert edf.read_bytes() == before
