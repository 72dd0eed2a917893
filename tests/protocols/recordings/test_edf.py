"""EDF and BDF as amplifiers' programs really write them."""

import mne
import numpy as np
import pytest

from protocols.errors import BadInput
from tests.rigs.files import CODES, EEG, ONSETS, edf, onsets

CAP = {"C3": ("uV", EEG[:, 0]), "C4": ("uV", EEG[:, 1])}
BDF = b"\xffBIOSEMI"


@pytest.mark.parametrize(
    "quirk",
    [{"pad": b"\0"}, {"point": ","}, {"version": b"20150102"}, {"records": 1, "record_s": 20}],
    ids=str,
)
def test_what_mne_opens_is_read(load, tmp_path, monkeypatch, quirk):
    monkeypatch.setattr("protocols.recordings.formats.edf_file._BLOCK_BYTES", 1000)
    monkeypatch.setattr("protocols.recordings.values._BLOCK", 700)
    read = load(edf(CAP, **quirk), "a.edf").eeg
    theirs = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert (read.layout.channels, read.layout.rate_hz) == (("C3", "C4"), 100)
    assert (len(read.values), read.layout.rate_hz) == (theirs.n_times, theirs.info["sfreq"])
    assert read.values == pytest.approx(EEG[:, :2], abs=1e-4)


def test_a_header_that_cannot_be_read_names_the_field(load):
    with pytest.raises(BadInput, match=r"'-32x6\.0' as the physical minimum of C3"):
        load(edf(CAP).replace(b"-3276.0", b"-32x6.0"), "a.edf")


@pytest.mark.parametrize(
    ("unit", "hints"), [(".V", {}), ("??V", {"unit": "uV"}), ("emotiv", {"unit": "uV"})]
)
def test_a_mangled_unit_is_no_obstacle(load, unit, hints):
    read = load(edf({"C3": (unit, EEG[:, 0]), "Pulse": ("bpm", CODES)}), "a.edf", **hints)
    assert read.eeg.values == pytest.approx(EEG[:, :1], abs=1e-4)


@pytest.mark.parametrize("names", [("C3-A2", "C4-A1"), ("EEG Fpz-Cz", "EEG Pz-Oz"), ("a", "b")])
@pytest.mark.parametrize("faster", [1, 2])
def test_derivations_are_eeg_and_other_organs_are_not(load, caplog, names, faster):
    others = ["EMG chin", "Leg L", "ECG II", "EOG ROC-A1", "COUNTER", "CQ_AF3", "GYROX"]
    others += ["MarkerIndex", "PHOTIC-REF"]
    columns = dict.fromkeys(others, ("uV", EEG[:, 2].repeat(faster)))
    read = load(edf(columns | dict(zip(names, CAP.values(), strict=True))), "a.edf").eeg
    assert (read.layout.channels, read.layout.rate_hz) == (names, 100)
    assert read.values == pytest.approx(EEG[:, :2], abs=1e-4)
    assert ", ".join(others) in caplog.text


@pytest.mark.parametrize(
    ("given", "columns"), [("O1,O2", [0, 1]), (",O1", [0]), (",O1,O2", [0, 1]), ("Oz,O1,", [2, 0])]
)
def test_channel_names_may_count_the_other_columns_too(load, given, columns):
    read = load(edf({"ECG": ("uV", EEG[:, 2])} | CAP), "a.edf", channels=given.split(",")).eeg
    assert read.values == pytest.approx(EEG[:, columns], abs=1e-4)


@pytest.mark.parametrize("name", ["TRG", "Trigger", "TRIG1", "STI 014", "Event marker", "MKR+"])
def test_a_trigger_channel_has_many_names(load, name):
    read = load(edf(CAP | {name: ("", CODES)}), "a.edf")
    assert (read.eeg.layout.channels, onsets(read)) == (("C3", "C4"), ONSETS)


@pytest.mark.parametrize("idle", [0x1CFF00, 0x00F0, 0x0040])
def test_a_triggers_idle_level_is_no_marker(load, caplog, idle):
    read = load(edf(CAP | {"Status": ("", idle + CODES)}, version=BDF), "a.bdf")
    assert (onsets(read), "idles at" in caplog.text) == (ONSETS, True)


def test_codes_that_follow_one_another_have_no_idle_level(load):
    read = load(edf(CAP | {"Status": ("", np.repeat([200, 201, 200, 202], 500))}), "a.edf")
    assert onsets(read) == [(0, "200"), (5, "201"), (10, "200"), (15, "202")]


def test_triggers_count_beside_annotations_and_once(load):
    notes = [f"+{n}\x14\x14\0" + "+2\x141\x14\0+3,5\x14talks\x14" * (n == 2) for n in range(20)]
    read = load(edf(CAP | {"TRG": ("", CODES)}, notes=notes), "a.edf")
    assert onsets(read) == sorted([*ONSETS, (3.5, "talks")])


def test_records_with_no_duration_take_the_rate_given(load, caplog):
    assert load(edf(CAP, record_s=0), "a.edf").eeg.layout.rate_hz == 100 and "--rate" in caplog.text
    assert load(edf(CAP, record_s=0), "a.edf", rate_hz=250).eeg.seconds == pytest.approx(8)


@pytest.mark.parametrize(
    ("levels", "names"),
    [([65280, 65281, 65281, 65280, 65282, 65282, 65282], "12"), ([-1, 1, -1, 1], ["-1", "1"] * 2)],
)
def test_codes_that_are_held_for_long(load, levels, names):
    columns = CAP | {"TRG": ("", np.resize(np.repeat(levels, 2000 // len(levels) + 1), 2000))}
    assert [cue.name for cue in load(edf(columns, version=BDF), "a.bdf").markers] == [*names]
