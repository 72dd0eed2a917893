"""Long recordings stay on the disk, and what would not fit is refused before it is read."""

import os
import pickle
import subprocess
from dataclasses import replace
from pathlib import Path

import edfio
import h5py
import numpy as np
import pytest

from protocols import recordings
from protocols.errors import BadInput
from protocols.recordings import export
from tests.rigs import files
from tests.rigs.command_line import BRAINSWITCH
from tests.rigs.files import CODES, EEG, LIGHT, ONSETS, onsets

WEEK_S = 7 * 86_400
CAP = {"C3": ("uV", EEG[:, 0]), "C4": ("uV", EEG[:, 1]), "TRG": ("", CODES)}


def paused(seconds):
    notes = [f"+{n + seconds * (n >= 10)}\x14\x14" for n in range(20)]
    return files.edf(CAP, kind="EDF+D", notes=notes)


@pytest.fixture
def small_blocks(monkeypatch):
    for name in ("values._SMALL", "ticks._SMALL"):
        monkeypatch.setattr(f"protocols.recordings.{name}", 0)
    for name in (
        "values._BLOCK",
        "export.grid._BLOCK",
        "recording._ROWS",
        "formats.edf._TRIGGER_BLOCK",
    ):
        monkeypatch.setattr(f"protocols.recordings.{name}", 201)


@pytest.mark.parametrize("bdf", [False, True])
def test_an_export_in_blocks_holds_the_last_known_sample(load, tmp_path, small_blocks, bdf):
    read = export.on_eeg_clock(load(paused(3), "a.edf"))
    assert not isinstance(read.eeg.times_s, np.ndarray)
    values = read.eeg.values[:].copy()
    values[:5, 0] = values[150:700, 1] = np.nan
    export.write_edf(path := tmp_path / "b", replace(read.eeg, values=values), read.markers, bdf)
    theirs = (edfio.read_bdf if bdf else edfio.read_edf)(path)
    expected = EEG[[*range(1000), *[999] * 300, *range(1000, 2000)], :2]
    expected[:5, 0], expected[150:700, 1] = EEG[5, 0], EEG[149, 1]
    assert np.c_[tuple(s.data for s in theirs.signals)] == pytest.approx(expected, abs=0.002)
    notes = [(note.onset, note.text) for note in theirs.annotations]
    assert notes == [*ONSETS[:2], (10, "BAD_gap"), (16, "1")]


def test_gaps_that_would_fill_a_disk_are_left_open(load, tmp_path, caplog):
    read = load(paused(52 * WEEK_S), "a.edf")
    export.write_edf(tmp_path / "b.edf", read.eeg, read.markers)
    back = load(tmp_path / "b.edf")
    assert (back.eeg.gaps(), onsets(back)) == (read.eeg.gaps(), onsets(read))
    assert back.eeg.values == pytest.approx(EEG[:, :2], abs=0.002) and "left open" in caplog.text
    times_s = np.arange(600) / 10 + 52 * WEEK_S * (np.arange(600) >= 300)
    nirs = load(files.snirf(tmp_path / "a.snirf", data1__time=times_s)).nirs
    export.write_snirf(tmp_path / "b.snirf", nirs, ())
    back = load(tmp_path / "b.snirf").nirs
    assert (back.values, back.times_s) == (pytest.approx(LIGHT), pytest.approx(times_s, abs=0.01))


def test_too_much_is_refused_by_a_stated_limit(load, tmp_path):
    with h5py.File(path := files.snirf(tmp_path / "a.snirf", data1__time=[0, 0.1]), "r+") as file:
        del file["nirs/data1/dataTimeSeries"]
        file.create_dataset("nirs/data1/dataTimeSeries", (60_000_000, 4), "f4", chunks=(1000, 4))
    with pytest.raises(BadInput, match=r"too large.*limit is 10,000,000"):
        load(path)
    wide = ",".join(["1.5"] * 1000) + "\n"
    with pytest.raises(BadInput, match=r"too large.*limit is 100,000,000"):
        load(wide * 20 + "\n" * 300 + "never read\n" * 100_000, rate_hz=250)
    with (path := tmp_path / "a.xdf").open("wb") as file:
        file.truncate(500 << 20)
    with pytest.raises(BadInput, match="500 MiB where the limit is 400"):
        load(path)


def test_a_lack_of_memory_is_bad_input(load, monkeypatch):
    monkeypatch.setattr("numpy.fromfile", lambda *_, **__: np.empty(1 << 60, np.uint8))
    with pytest.raises(BadInput, match="free memory"):
        load(files.edf(CAP), "a.edf")


@pytest.mark.long
@pytest.mark.parametrize("kind", ["400 MB", "a week's pause"])
def test_export_needs_under_500_mib(tmp_path, kind):
    """So few channels make the most samples, and so the most times, for the size."""
    data, start, times = files.edf(CAP), 256 * 4, 33_334
    with (path := tmp_path / "a.edf").open("wb") as file:
        if kind == "400 MB":
            file.write(data[:236] + f"{20 * times:<8}".encode() + data[244:start])
            file.writelines([data[start:]] * times)
        else:
            file.write(paused(WEEK_S))
    # The kernel's count for a child would start from the size of this process.
    script = '"$@" & while grep HWM /proc/$!/status; do sleep 0.1; done; wait $!'
    command = [
        "sh",
        "-c",
        script,
        "sh",
        "nice",
        *BRAINSWITCH,
        "export",
        path,
        "--out",
        tmp_path / "out",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    peak_kib = max(int(line.split()[1]) for line in done.stdout.splitlines() if "HWM" in line)
    written = tmp_path / "out/a.edf"
    seconds = edfio.read_edf(written).duration
    for each in (path, written):
        os.truncate(each, 0)
    assert peak_kib < 500 << 10
    assert seconds == (20 * times if kind == "400 MB" else WEEK_S + 20)


def test_a_long_journal_leaves_memory_and_reads_and_exports_the_same(tmp_path, monkeypatch):
    path = str(Path(__file__).parents[2] / "samples/v1.journal")
    whole = recordings.load(path)
    monkeypatch.setattr("protocols.recordings.spool._IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr("protocols.recordings.formats.journal._VALUES_AT_ONCE", 500)
    lazy = recordings.load(path)
    for ours, theirs in ((lazy.eeg, whole.eeg), (lazy.nirs, whole.nirs)):
        assert not isinstance(ours.values, np.ndarray) and not isinstance(ours.times_s, np.ndarray)
        assert np.array_equal(ours.values[:], theirs.values)
        assert np.array_equal(pickle.loads(pickle.dumps(ours.times_s)), theirs.times_s)
    for name, each in (("a.edf", whole), ("b.edf", lazy)):
        export.write_edf(tmp_path / name, export.on_eeg_clock(each).eeg, each.markers)
    assert (tmp_path / "a.edf").read_bytes() == (tmp_path / "b.edf").read_bytes()
    assert isinstance(recordings.load_parts([path], recordings.Hints()).eeg.values, np.ndarray)
