from dataclasses import replace

import edfio
import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from device.training import nirs
from device.training.training_set import Options, TrainingSet
from protocols import recordings
from protocols.errors import BadInput
from protocols.files.disk import replacing
from protocols.messages import Cue, Gap, NirsLayout
from protocols.recordings import Hints, export, pairing
from protocols.sensors.optodes import Probe
from tests.rigs import models

KINDS = "edf gdf vhdr fif xdf csv snirf nirs journal xlsx"
CUES = tuple(Cue(time_s, 2.0, "gauche é") for time_s in (1.0, 4.5, 9.75, 12.0))


@pytest.fixture(scope="module")
def both():
    return replace(models.wearer("switch").record(20), markers=CUES)


@pytest.fixture
def nirs_file(both, tmp_path):
    export.write_snirf(path := tmp_path / "a.snirf", both.nirs, both.markers)
    return path


def rewrite(path, **datasets):
    with h5py.File(path, "r+") as file:
        for name, value in datasets.items():
            name = "nirs/" + name.replace("__", "/")
            old = file[name][()]
            del file[name]
            if value is not None:
                file[name] = value(old) if callable(value) else value
    return recordings.load(str(path))


def test_edf_is_read_as_mne_reads_it(both, tmp_path):
    export.write_edf(path := tmp_path / "a.EDF", both.eeg, both.markers)
    ours, theirs = recordings.load(str(path)), mne.io.read_raw_edf(path, verbose="error")
    assert ours.eeg.values == pytest.approx(theirs.get_data().T * 1e6, abs=1e-4)
    assert ours.eeg.values == pytest.approx(both.eeg.values, abs=0.01)
    assert ours.markers == CUES


def test_edf_units_become_microvolts_and_other_signals_are_left_out(tmp_path):
    wave = np.sin(np.arange(200))
    units = {"C3": "uV", "C4": "mV", "Cz": "V", "Temp": "degC"}
    signals = [edfio.EdfSignal(wave, 100, label=n, physical_dimension=u) for n, u in units.items()]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    stream = recordings.load(str(tmp_path / "a.edf")).eeg
    assert stream.layout.channels == ("C3", "C4", "Cz")
    assert stream.values[1] == pytest.approx(np.sin(1) * np.array([1, 1e3, 1e6]), rel=1e-3)


def test_edf_electrodes_win_over_other_voltages_and_its_status_gives_markers(tmp_path):
    wave, codes = 20 * np.sin(np.arange(200)), 2.0 * (np.arange(200) == 50)
    slow = [edfio.EdfSignal(wave[:50], 25, label=n, physical_dimension="mV") for n in "ab"]
    fast = [edfio.EdfSignal(wave, 100, label="C3"), edfio.EdfSignal(codes, 100, label="Status")]
    edfio.Edf(slow + fast).write(tmp_path / "a.edf")
    read = recordings.load(str(tmp_path / "a.edf"))
    assert (read.eeg.layout.channels, read.markers) == (("C3",), (Cue(0.5, 0, "2"),))


def test_a_cut_fif_keeps_what_is_whole_with_its_summed_triggers(tmp_path, caplog):
    info = mne.create_info(["C3", "STI 001", "STI 014"], 100, ["eeg", "stim", "stim"])
    raw = mne.io.RawArray(np.outer([1e-5, 5, 2], np.arange(3000) == 150), info, verbose="error")
    raw.set_annotations(mne.Annotations([3], [1], ["BAD_blink"]))
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    path.write_bytes(path.read_bytes()[:-15_000])
    read = recordings.load(str(path))
    assert 15 < read.eeg.seconds < 20 and "whole" in caplog.text
    assert (read.markers, read.spoilt) == ((Cue(1.5, 0, "2"),), (Cue(3, 1, "BAD_blink"),))


def test_edf_keeps_more_annotations_than_records(both, tmp_path):
    many = tuple(Cue(n / 8, 0.5, f"é{n}") for n in range(100))
    export.write_edf(tmp_path / "a.edf", both.eeg, many)
    assert recordings.load(str(tmp_path / "a.edf")).markers == many


def test_edf_cut_off_mid_record_keeps_what_is_whole(both, tmp_path, caplog):
    export.write_edf(path := tmp_path / "a.edf", both.eeg, both.markers)
    path.write_bytes(path.read_bytes()[:-100])
    assert recordings.load(str(path)).eeg.seconds == pytest.approx(19)
    assert "Keeping what is whole" in caplog.text


@pytest.mark.parametrize("name", [f"a.{kind}" for kind in KINDS.split()])
@pytest.mark.parametrize(
    "content", [b"", b"\xffBIOSEMI" + bytes(4000), b"0       " + b"x" * 4000, bytes(range(256)) * 9]
)
def test_a_file_that_is_not_what_its_name_says_is_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(BadInput, match=name):
        recordings.load(str(tmp_path / name))


def test_edf_annotations_in_a_code_page_are_kept(both, tmp_path):
    export.write_edf(path := tmp_path / "a.edf", both.eeg, both.markers)
    path.write_bytes(path.read_bytes().replace("é\x14".encode(), b"\xe9\x14\x00"))
    assert recordings.load(str(path)).markers == CUES


def test_the_records_of_an_interrupted_edf_are_put_at_their_times(tmp_path):
    signal = edfio.EdfSignal(np.arange(300.0), 100, physical_dimension="uV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(2.5, 1, "go")]).write(
        path := tmp_path / "a.edf"
    )
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2", b"+7"))
    read = recordings.load(str(path))
    assert read.eeg.times_s[[199, 200]] == pytest.approx([1.99, 7.0])
    assert read.markers == (Cue(7.5, 1.0, "go"),)


def test_a_long_file_stays_on_the_disk_and_gives_the_same_blocks(both, tmp_path, monkeypatch):
    export.write_edf(path := tmp_path / "a.bdf", both.eeg, both.markers, bdf=True)
    monkeypatch.setattr("protocols.recordings.values._SMALL", 0)
    monkeypatch.setattr("protocols.recordings.values._BLOCK", 3000)
    stream = recordings.load(str(path)).eeg
    assert not isinstance(stream.values, np.ndarray)
    blocks = [block.values for _, block in stream.messages(0.7)]
    assert np.concatenate(blocks) == pytest.approx(both.eeg.values, abs=1e-3)


def test_too_many_channels_are_refused_from_the_header_alone(tmp_path):
    (tmp_path / "a.edf").write_bytes(b"0".ljust(252) + b"9999")
    with pytest.raises(BadInput, match="at most 4096"):
        recordings.load(str(tmp_path / "a.edf"))


def test_fif_gives_both_modalities_and_cues_from_its_own_start(both, nirs_file, tmp_path):
    raw = mne.io.read_raw_snirf(nirs_file, preload=True, verbose="error")
    info = mne.create_info(["C3", "EOG"], raw.info["sfreq"], ["eeg", "eog"])
    eeg = mne.io.RawArray(np.full((2, raw.n_times), 5e-6), info, verbose="error")
    raw.add_channels([eeg], force_update_info=True).crop(2.0)
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    read = recordings.load(str(tmp_path / "a_raw.fif"))
    assert (read.eeg.layout.channels, read.eeg.values[0, 0]) == (("C3",), pytest.approx(5))
    assert read.nirs.layout.distances_mm == pytest.approx(both.nirs.layout.distances_mm, abs=1e-3)
    assert read.nirs.values[-1] == pytest.approx(both.nirs.values[-1])
    assert read.markers[-1].time_s == pytest.approx(10.0, abs=0.03)


def test_homer_without_a_unit_and_with_named_and_rejected_onsets(tmp_path):
    onsets = np.zeros((100, 2))
    onsets[[10, 30], 0], onsets[50, 1] = (1, -1), 1
    probe = {"Lambda": [830, 690], "SrcPos": [[0, 0, 0]], "DetPos": [[3, 0, 0], [0, 0.8, 0]]}
    probe["MeasList"] = [[1, 1, 1, 1], [1, 2, 1, 1], [1, 1, 1, 2], [1, 2, 1, 2]]
    names = np.array(["left", "right"], object)
    file = {"d": np.tile([1.0, 2, 3, 4], (100, 1)), "t": 5 + np.arange(100) / 10}
    savemat(tmp_path / "a.nirs", file | {"s": onsets, "SD": probe, "CondNames": names})
    read = recordings.load(str(tmp_path / "a.nirs"), Hints(cue_s=4))
    assert read.nirs.layout == NirsLayout(10.0, ("S1_D1", "S1_D2"), (30.0, 8.0), (690.0, 830.0))
    assert read.nirs.values[0].tolist() == [3, 1, 4, 2]
    assert [(round(m.time_s, 6), m.duration_s, m.name) for m in read.markers] == [
        (1.0, 4, "left"),
        (5.0, 4, "right"),
    ]


def test_snirf_round_trip(both, nirs_file):
    read = recordings.load(str(nirs_file))
    assert np.array_equal(read.nirs.values, both.nirs.values)
    assert read.nirs.layout.distances_mm == pytest.approx(both.nirs.layout.distances_mm)
    assert read.nirs.layout.pairs == both.nirs.layout.pairs
    assert read.markers == CUES


@pytest.mark.parametrize("cue_unit", [1, 1000])
def test_snirf_with_jittered_times_in_milliseconds(both, nirs_file, cue_unit):
    jitter = np.random.default_rng(0).uniform(-5, 5, len(both.nirs.times_s))
    read = rewrite(
        nirs_file,
        data1__time=lambda seconds: 1000 * seconds + jitter,
        stim1__data=lambda rows: rows * (cue_unit, cue_unit, 1),
        metaDataTags__TimeUnit="ms",
    )
    assert read.nirs.times_s == pytest.approx(both.nirs.times_s, abs=0.011)
    assert [cue.time_s for cue in read.markers] == pytest.approx([1, 4.5, 9.75, 12], abs=0.006)
    assert not any(isinstance(message, Gap) for _, message in read.nirs.messages(1.0))


def test_a_pause_in_snirf_times_becomes_a_gap(nirs_file):
    read = rewrite(nirs_file, data1__time=lambda seconds: seconds + 3.0 * (seconds > 10))
    (gap,) = (message for _, message in read.nirs.messages(1.0) if isinstance(message, Gap))
    assert gap.lost == pytest.approx(3 * 24.8, abs=1)


def test_snirf_with_unused_optodes_and_gaps_in_their_numbers(nirs_file):
    read = rewrite(
        nirs_file,
        probe__detectorPos3D=lambda rows: np.vstack([rows, np.ones((2, 3)), rows[0]]),
        data1__measurementList1__detectorIndex=9,
        data1__measurementList2__detectorIndex=9,
    )
    assert read.nirs.layout.pairs[0] == "S1_D9"
    assert read.nirs.layout.distances_mm[0] == pytest.approx(35.0)


def test_snirf_without_wavelengths_or_places_asks_for_them_by_name(nirs_file):
    def training_set(**supplied):
        read = recordings.load(str(nirs_file), Hints(probe=Probe(**supplied)))
        return nirs.design(TrainingSet([replace(read, markers=many)], Options("switch")), sections)

    many, sections = tuple(Cue(n / 10, 0.5, "go") for n in range(5)), nirs.low_pass(2, 1.0)
    rewrite(
        nirs_file, probe__wavelengths=None, probe__sourcePos3D=None, data1__time=lambda t: 2 * t
    )
    with pytest.raises(BadInput, match="--wavelengths"):
        training_set()
    with pytest.raises(BadInput, match="--distance"):
        training_set(wavelengths_nm=(730, 850))
    front = training_set(wavelengths_nm=(730, 850), pairs={"s1_d3": 10}, distance_mm=30)
    assert front.filters.short == ("S1_D3",)


def test_two_files_are_aligned_by_markers_with_offset_and_drift(both):
    onsets_s = np.cumsum(np.random.default_rng(1).uniform(10, 30, 100))
    eeg = replace(both, nirs=None, markers=tuple(Cue(t, 2, "go") for t in onsets_s))
    theirs = tuple(Cue((t - 7.3) / 1.001, 2, "go") for t in onsets_s[2:])
    paired = pairing.pair("both", replace(both, eeg=None, markers=theirs), eeg)
    assert paired.nirs.times_s == pytest.approx(both.nirs.times_s * 1.001 + 7.3)
    assert paired.markers == eeg.markers


def test_two_files_without_common_markers_start_together(both):
    paired = pairing.pair("both", replace(both, nirs=None, markers=()), replace(both, eeg=None))
    assert np.array_equal(paired.nirs.times_s, both.nirs.times_s)
    assert paired.markers == CUES


def test_markers_with_other_names_align_by_their_times(both, caplog):
    numbered = tuple(Cue(cue.time_s - 0.8, 0, "1") for cue in CUES)
    paired = pairing.pair(
        "both", replace(both, nirs=None), replace(both, eeg=None, markers=numbered)
    )
    assert paired.nirs.times_s[0] == pytest.approx(0.8)
    pairing.pair("both", replace(both, nirs=None), replace(both, eeg=None, markers=numbered[:1]))
    assert "assuming that they start together" in caplog.text


def test_two_files_of_different_runs_are_refused(both):
    others = tuple(Cue(time_s, 2.0, "gauche é") for time_s in (2.0, 30.0, 70.0, 130.0))
    with pytest.raises(BadInput, match="do not line up"):
        pairing.pair("both", replace(both, nirs=None), replace(both, eeg=None, markers=others))


def test_a_plus_sign_may_be_part_of_a_path(tmp_path):
    (folder := tmp_path / "eeg+nirs").mkdir()
    files = [folder / "a.edf", folder / "a.snirf"]
    for file in files:
        file.touch()
    assert recordings.paths(f"{files[0]}+{files[1]}") == files
    with pytest.raises(BadInput, match=r"no recording 'gone\.snirf'"):
        recordings.paths(f"{files[0]}+gone.snirf")


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    (path := tmp_path / "old").write_text("precious")
    with pytest.raises(ZeroDivisionError), replacing(path) as scratch:
        scratch.write_text(str(1 / 0))
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "precious")]
