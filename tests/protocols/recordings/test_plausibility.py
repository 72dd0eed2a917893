"""What cannot be true gets a message that names an option, and the option mends it."""

import re

import mne
import numpy as np
import pytest

from protocols.errors import BadInput
from protocols.sensors.optodes import Probe
from tests.rigs import files
from tests.rigs.files import EEG, LIGHT


def fif(path, unit):
    info, size = mne.create_info(["C3"], 100, "eeg"), {"V": 1, "mV": 1e-3, "nV": 1e-9}[unit]
    mne.io.RawArray(size * EEG[:, :1].T, info, verbose="error").save(path, verbose="error")


def table(path, unit):
    np.savetxt(path, np.c_[np.arange(2000) / 100, EEG[:, 0]], "%g", ",", header=f"time,C3 ({unit})")


def xdf(path, unit):
    channels, stamps_s = [{"label": "C3", "unit": unit}], np.arange(2000) / 100
    path.write_bytes(b"XDF:" + files.xdf_stream(1, "EEG", 100, channels, stamps_s, EEG[:, :1]))


WRITERS = {
    "a.edf": lambda path, unit: path.write_bytes(files.edf({"C3": (unit, EEG[:, 0])})),
    "a.vhdr": lambda path, unit: files.brainvision(path, unit=unit),
    "a_raw.fif": fif,
    "a.csv": table,
    "a.xdf": xdf,
}


@pytest.mark.parametrize("unit", ["V", "mV", "nV"])
@pytest.mark.parametrize("name", WRITERS)
def test_microvolts_with_another_label(load, tmp_path, caplog, name, unit):
    WRITERS[name](path := tmp_path / name, unit)
    if unit == "V":
        with pytest.raises(BadInput, match=r"swing by [\d.]+ V") as refusal:
            load(path)
        said = str(refusal.value)
    else:
        load(path)
        said = caplog.text
    advised = re.search(r"--unit (\w+)", said)[1]
    assert load(path, unit=advised).eeg.values[:, 0] == pytest.approx(EEG[:, 0], abs=1e-3)


@pytest.mark.parametrize(("unit", "scale"), [("m", 1), ("cm", 1), ("mm", 0.1), ("mm", 0.001)])
def test_optodes_too_near_or_too_far(load, tmp_path, caplog, unit, scale):
    places = {"probe__sourcePos3D": [[0, 0, scale]], "metaDataTags__LengthUnit": unit}
    places["probe__detectorPos3D"] = scale * np.array([[30, 0, 1], [8, 0, 1]])
    load(path := files.snirf(tmp_path / "a.snirf", **places))
    assert "--distance" in caplog.text and "--pairs" in caplog.text
    caplog.clear()
    for probe in (Probe(distance_mm=30), Probe({"S1_D1": 30, "S1_D2": 8})):
        assert load(path, probe=probe).nirs.layout.distances_mm == pytest.approx((30, 8))
    assert not caplog.text


def test_an_option_that_is_not_used_says_so(load, tmp_path, caplog):
    read = load(files.snirf(tmp_path / "a.snirf"), probe=Probe({"S7_D7": 9}, 40)).nirs
    assert read.layout.distances_mm == (30, 8)
    assert "--distance is not used" in caplog.text and "no pair S7_D7" in caplog.text
    assert load(files.edf({"C3": ("uV", EEG[:, 0])}), "a.edf", rate_hz=250).eeg.seconds == 20
    assert "--rate is not used" in caplog.text


def test_wavelengths_in_metres_and_density_called_light(load, tmp_path, caplog):
    wrong = {"probe__wavelengths": [7.6e-7, 8.5e-7], "data1__dataTimeSeries": LIGHT - LIGHT.mean(0)}
    load(path := files.snirf(tmp_path / "a.snirf", **wrong))
    assert "--wavelengths" in caplog.text and "--quantity density" in caplog.text
    read = load(path, probe=Probe(wavelengths_nm=(760, 850), quantity="density")).nirs
    assert (read.layout.wavelengths_nm, read.layout.quantity) == ((760, 850), "density")


def test_micromolar_called_molar(load, tmp_path, caplog):
    titles = "time,S1_D1 HbO (M),S1_D1 HbR (M)"
    np.savetxt(
        path := tmp_path / "a.csv",
        np.c_[np.arange(600) / 10, LIGHT[:, :2]],
        "%g",
        ",",
        header=titles,
    )
    load(path)
    assert "--haemoglobin-unit" in caplog.text
    assert load(path, haemoglobin_unit="uM").nirs.values == pytest.approx(LIGHT[:, :2])


def test_a_rate_overrules_a_tables_times_unless_it_is_meant_for_the_nirs(load, tmp_path, caplog):
    table(path := tmp_path / "a.csv", "uV")
    assert load(path, rate_hz=10).eeg.layout.rate_hz == 100
    assert load(path, rate_hz=250).eeg.seconds == pytest.approx(8)
    assert "seems to be at 100 Hz" in caplog.text


def test_eeg_too_slow_to_be_eeg(load, caplog):
    file = files.edf({"C3": ("uV", EEG[:, 0])}, record_s=100)
    assert load(file, "a.edf").eeg.layout.rate_hz == 1 and "give --rate" in caplog.text
    assert load(file, "a.edf", rate_hz=100).eeg.seconds == pytest.approx(20)


@pytest.mark.parametrize(("unit", "size"), [("s", 100), ("ms", 0.1)])
def test_nirs_times_in_the_wrong_unit(load, tmp_path, unit, size):
    path = files.snirf(
        tmp_path / "a.snirf", data1__time=size * np.arange(600), metaDataTags__TimeUnit=unit
    )
    assert load(path).nirs.layout.rate_hz == 10
