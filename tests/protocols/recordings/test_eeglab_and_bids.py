import numpy as np
import pytest
from scipy.io import savemat

from protocols.errors import BadInput
from tests.rigs import files
from tests.rigs.files import EEG, onsets


def eeglab(path, beside=False, **more):
    labels = np.array([("C3",), ("ECG",), ("C4",)], [("labels", object)])
    events = [("left", 201.0), ("boundary", 1000.5), (2.0, 1301.0)]
    facts = {"nbchan": 3, "pnts": 2000, "trials": 1, "srate": 100.0, "chanlocs": labels}
    facts["event"] = np.array(events, [("type", object), ("latency", object)])
    facts["data"] = "a.fdt" if beside else EEG[:, :3].T
    if beside:
        EEG[:, :3].astype("<f4").tofile(path.with_suffix(".fdt"))
    savemat(path, facts | more if beside else {"EEG": facts | more})
    return path


@pytest.mark.parametrize("beside", [False, True])
def test_eeglab(load, tmp_path, beside):
    read = load(eeglab(tmp_path / "a.set", beside))
    assert (read.eeg.layout.channels, read.eeg.values) == (
        ("C3", "C4"),
        pytest.approx(EEG[:, [0, 2]]),
    )
    assert onsets(read) == [(2, "left"), (13, "2")]
    assert read.holes() == [pytest.approx((10, 10), abs=0.01)]


def test_eeglab_files_that_we_do_not_read_say_why(load, tmp_path):
    with pytest.raises(BadInput, match="20 epochs"):
        load(eeglab(tmp_path / "a.set", beside=True, trials=20))
    with pytest.raises(BadInput, match=r"only a part of a recording\. Give .*a\.set"):
        load(tmp_path / "a.fdt")
    with pytest.raises(BadInput, match="-v7"):
        load(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "a.set")


def test_a_bids_folder_is_its_one_run_or_lists_them(load, tmp_path):
    for kind in ("eeg", "nirs"):
        (tmp_path / "sub-01/ses-1" / kind).mkdir(parents=True)
    stem = tmp_path / "sub-01/ses-1/eeg/sub-01_ses-1_task-tap"
    cap = files.edf({"C3": ("uV", EEG[:, 0]), "X1": ("uV", EEG[:, 1])})
    tables = {"channels.tsv": b"name\ttype\nC3\tEEG\nX1\tEMG\n", "eeg.json": b"{}", "eeg.edf": cap}
    tables["events.tsv"] = b"onset\tduration\ttrial_type\n7\t4\ttap\n18\t4\ttap\n"
    for ending, content in tables.items():
        stem.with_name(f"{stem.name}_{ending}").write_bytes(content)
    files.snirf(tmp_path / "sub-01/ses-1/nirs" / f"{stem.name}_nirs.snirf")
    for folder in (tmp_path, tmp_path / "sub-01", tmp_path / "sub-01/ses-1"):
        read = load(folder)
        assert (read.eeg.layout.channels, onsets(read)) == (("C3",), [(7, "tap"), (18, "tap")])
        assert read.nirs.times_s[0] == pytest.approx(1)
    stem.with_name("sub-01_ses-1_task-rest_eeg.edf").write_bytes(cap)
    with pytest.raises(
        BadInput, match=r"2 recordings.*task-rest_eeg\.edf.*_eeg\.edf\+.*_nirs\.snirf"
    ):
        load(tmp_path)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("onset\tduration\n", files.ONSETS),
        ("onset\tduration\n3\t1\n", [(3, "cue")]),
        ("onset\tvalue\nn/a\ta\n3\tb\n", [(3, "b")]),
    ],
)
def test_a_sparse_table_of_events_is_no_obstacle(load, tmp_path, table, expected):
    (tmp_path / "sub-1_events.tsv").write_text(table)
    cap = files.edf({"C3": ("uV", EEG[:, 0]), "TRG": ("", files.CODES)})
    assert onsets(load(cap, "sub-1_eeg.edf")) == expected


@pytest.mark.parametrize("row", ["S1_D2 850\tn/a\tn/a", "channel 4\tS1\tD2"])
def test_a_pair_that_is_marked_as_bad_has_no_light(load, tmp_path, caplog, row):
    files.snirf(path := tmp_path / "sub-01_task-tap_nirs.snirf")
    whole = load(path).nirs
    text = f"name\tsource\tdetector\tstatus\nS1_D1 760\tS1\tD1\tgood\n{row}\tbad\n"
    (tmp_path / "sub-01_task-tap_channels.tsv").write_text(text)
    is_bad = np.repeat([pair == "S1_D2" for pair in whole.layout.pairs], 2)
    assert load(path).nirs.values[:] == pytest.approx(whole.values[:] * ~is_bad)
    assert is_bad.any() and "marks S1_D2 as bad" in caplog.text
