"""train, replay and inspect, from the command line."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from firmware_sim import person
from protocols import model as model_file
from protocols.recordings import export
from tests.rigs import models
from tests.rigs.command_line import activations, brainswitch, refusal


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    recording = person.calibration("motor", models.SEED, models.STRENGTH, trials=12)
    export.write_edf(folder / "a.edf", recording.eeg, recording.markers)
    export.write_snirf(folder / "a.snirf", recording.nirs, recording.markers)
    export.write_edf(folder / "few.edf", recording.eeg, recording.markers[:6])
    return folder, recording


def test_train_then_replay_a_pair_of_files(files, tmp_path):
    folder, recording = files
    pair, model, found = f"{folder}/a.edf+{folder}/a.snirf", tmp_path / "m", tmp_path / "a.csv"
    words = "--paradigm", "motor", "--task", "left=feet", "--out", model
    said = brainswitch("train", pair, *words).stdout
    assert "left: The feet" in brainswitch("inspect", model).stdout
    assert "commands left, right" in said
    assert "Control is usable" in said
    brainswitch("replay", pair, "--model", model, "--activations", found)
    assert found.read_text().startswith("time_s,command\n")
    for cue in recording.markers:
        inside = [name for time_s, name in activations(found) if 0 < time_s - cue.time_s < 9]
        assert inside == [cue.name]
    assert "EEG alone" in brainswitch("replay", folder / "a.edf", "--model", model).stderr


def test_a_poor_calibration_still_gives_a_model_and_says_what_to_try(tmp_path):
    recording = replace(person.calibration("switch", strength=0, trials=12), nirs=None)
    export.write_edf(tmp_path / "a.edf", recording.eeg, recording.markers)
    words = "--paradigm", "switch", "--out", tmp_path / "m", "--channels", "c3, C4", "--mains", 50
    said = brainswitch("train", tmp_path / "a.edf", *words).stdout
    assert "Control is not usable" in said
    assert "Record more trials" in said
    assert model_file.load(tmp_path / "m").eeg.filters.channels == ("c3", "C4")


def test_inspect(files):
    folder, recording = files
    found = json.loads(brainswitch("inspect", folder / "a.snirf", "--json").stdout)
    nirs = {"pairs": 6, "rate_hz": pytest.approx(24.8016, abs=1e-4)}
    nirs["seconds"] = pytest.approx(recording.end_s, abs=0.05)
    assert found == {"eeg": None, "nirs": nirs, "markers": {"left": 6, "right": 6}}
    assert "8 channels: C3, FC3" in brainswitch("inspect", folder / "a.edf").stdout


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("few.edf --paradigm motor", "Too few trials: 'left' has 3"),
        ("a.edf --paradigm motor --channels C3,Oz", "no EEG channel Oz; there are C3, FC3"),
        ("a.edf --paradigm switch", "A switch has one command"),
        ("a.edf --paradigm switch --cue T1=press", "no marker 'T1'. The markers are left, right"),
        ("a.edf --paradigm switch --cue left", "must have the form MARKER=COMMAND"),
        ("a.edf --paradigm ssvep --flicker left=9", "--flicker right=HZ"),
        ("a.edf --paradigm motor --false-per-minute nan", "not a number"),
        ("a.snirf --paradigm motor", "needs EEG"),
        ("a.edf a.snirf --paradigm motor", "EEG_FILE+NIRS_FILE"),
        ("a.edf a.edf --paradigm motor", "given twice"),
        ("gone.edf --paradigm motor", "no recording 'gone.edf'"),
    ],
)
def test_bad_training_input_gets_one_message_and_keeps_the_old_model(
    files, tmp_path, monkeypatch, words, complaint
):
    monkeypatch.chdir(files[0])
    (old := tmp_path / "old.model").write_text("precious")
    assert complaint in refusal("train", *words.split(), "--out", old)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_recording_is_not_overwritten_by_a_result(files, model_path):
    path = files[0] / "a.edf"
    assert "would be lost" in refusal("train", path, "--paradigm", "motor", "--out", path)
    words = "--model", model_path("switch"), "--activations", files[0] / "few.edf"
    assert "would be lost" in refusal("replay", path, *words)


def test_a_damaged_model_is_refused(files, model_path, tmp_path):
    data = bytearray(model_path("switch").read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "m").write_bytes(data)
    assert "is damaged" in refusal("replay", files[0] / "a.edf", "--model", tmp_path / "m")


@pytest.mark.parametrize(
    ("extra", "complaint"),
    [("", "eeg.port of [eeg] does not exist"), ("colour = 1", "no such key as `colour`")],
)
def test_run_refuses_a_missing_port_and_an_unknown_key(model_path, tmp_path, extra, complaint):
    (tmp_path / "device.toml").write_text(
        f"""model = "{model_path("switch")}"
        {extra}
        eeg = {{driver = "cyton", port = "eeg.port", channels = {list(person.SIXTEEN["switch"])}}}
        output = [{{command = "press", driver = "lcus", port = "/dev/null"}}]"""
    )
    assert complaint in refusal("run", tmp_path / "device.toml")


def test_the_live_processes_load_no_heavy_library():
    def loaded(module):
        code = f"import sys, {module}; print(*{{name.split('.')[0] for name in sys.modules}})"
        return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())

    heavy = {"scipy", "sklearn", "h5py", "edfio", "firmware_sim"}
    assert loaded("device.commands.run") & (heavy | {"numpy"}) == {"numpy"}
    assert loaded("actors.guard.process") & (heavy | {"numpy", "trio", "serial"}) == {"serial"}
