"""`train` and `calibrate` decide from the sensors that are chosen."""

from dataclasses import replace

import pytest
import trio

import brainswitch
from device.calibration.folder import Calibration
from protocols import model as model_file
from protocols.recordings import export
from tests.rigs import command_line, teaching


@pytest.fixture(scope="module")
def made():
    return brainswitch.simulated_calibration("switch", strength=3, trials=6)


@pytest.mark.long
@pytest.mark.parametrize(("sensors", "unused"), [("eeg", "nirs"), ("nirs", "eeg")])
def test_one_sensor_gives_the_model_of_a_recording_without_the_other(made, sensors, unused):
    chosen = brainswitch.train(made, "switch", sensors=sensors)
    without = brainswitch.train(replace(made, **{unused: None}), "switch")
    assert [*chosen.sensors] == [sensors]
    assert model_file.digest(chosen) == model_file.digest(without)


def test_a_sensor_that_was_not_recorded_is_refused(made, tmp_path):
    export.write_edf(tmp_path / "a.edf", made.eeg, made.markers)
    words = "train", tmp_path / "a.edf", "--paradigm", "switch", "--out", tmp_path / "a.model"
    said = command_line.refusal(*words, "--sensors", "both")
    assert "has no NIRS, which --sensors both asks for" in said
    assert not (tmp_path / "a.model").exists()


def test_calibrate_refuses_a_sensor_that_the_device_lacks_before_it_records(made, tmp_path):
    teaching.configured(tmp_path, made.eeg.layout.channels)
    words = "calibrate", tmp_path / "device.toml", "--paradigm", "switch", "--sensors", "nirs"
    assert "this device has no NIRS" in command_line.refusal(*words)
    assert not (tmp_path / "calibrations").exists()


@pytest.mark.long
def test_a_calibration_is_trained_with_the_sensors_of_the_configuration(made, tmp_path):
    tables = {"nirs": {"driver": "lsl"}, "calibration": {"sensors": "eeg"}}
    config = teaching.configured(tmp_path, made.eeg.layout.channels, **tables)
    assert [*teaching.calibrate(config, [made]).sensors] == ["eeg", "nirs"]
    calibration = Calibration.latest(config)
    assert [*trio.run(calibration.train, config.with_sensors(None)).sensors] == ["eeg"]
    assert [*trio.run(calibration.train, config.with_sensors("nirs")).sensors] == ["nirs"]
