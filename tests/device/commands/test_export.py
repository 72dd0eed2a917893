from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from msgspec import structs

from protocols import recordings
from protocols.messages import Cue
from protocols.recordings import Recording, events, export
from tests.rigs import models
from tests.rigs.command_line import brainswitch, refusal

JOURNAL = Path(__file__).parents[2] / "samples/v1.journal"


def by_mne(path):
    raw = mne.io.read_raw(path, verbose="error")
    return raw, [Cue(n["onset"], n["duration"], n["description"]) for n in raw.annotations]


def test_mne_opens_an_exported_journal_with_the_same_values_and_cues(tmp_path):
    brainswitch("export", JOURNAL, "--out", tmp_path / "new")
    ours = recordings.load(str(JOURNAL))
    (eeg, eeg_cues), (nirs, nirs_cues) = (
        by_mne(tmp_path / f"new/v1.{e}") for e in ("edf", "snirf")
    )
    assert (eeg.info["sfreq"], tuple(eeg.ch_names)) == (250, ours.eeg.layout.channels)
    rows = np.rint(250 * ours.eeg.times_s).astype(int)  # one sample was lost
    assert eeg.get_data().T[rows] * 1e6 == pytest.approx(ours.eeg.values, abs=0.01)
    assert nirs.get_data().T == pytest.approx(ours.nirs.values)
    distances_mm = 1000 * mne.preprocessing.nirs.source_detector_distances(nirs.info)[::2]
    assert distances_mm == pytest.approx(ours.nirs.layout.distances_mm, abs=0.01)
    assert eeg_cues == events.read(tmp_path / "new/v1_events.tsv") == [*ours.markers]
    assert nirs_cues == [
        Cue(pytest.approx(7 - ours.nirs.times_s[0]), pytest.approx(5, abs=0.05), "press")
    ]
    assert "already exists" in refusal("export", JOURNAL, "--out", tmp_path / "new")
    again = "export", tmp_path / "new/v1.edf", "--out", tmp_path / "new", "--overwrite"
    assert "one of the files being read" in refusal(*again)


def test_gaps_drift_and_a_late_nirs_survive_the_round_trip(tmp_path):
    made = models.wearer("switch").record(60)
    kept = (made.eeg.times_s < 20) | (made.eeg.times_s >= 23)
    eeg = replace(made.eeg, times_s=1.002 * made.eeg.times_s[kept], values=made.eeg.values[kept])
    nirs = replace(made.nirs, times_s=made.nirs.times_s + 1.5)
    cues = tuple(Cue(time_s, 2.0, "go") for time_s in (5.0, 31.0, 55.0))
    moved = export.on_eeg_clock(Recording("", eeg, nirs, cues))
    export.write_edf(tmp_path / "a.edf", moved.eeg, moved.markers)
    export.write_snirf(tmp_path / "a.snirf", moved.nirs, moved.markers)
    assert [cue.name for cue in by_mne(tmp_path / "a.edf")[1]] == ["go", "BAD_gap", "go", "go"]
    back = recordings.load(f"{tmp_path}/a.edf+{tmp_path}/a.snirf")
    for before, after in zip(cues, back.markers, strict=True):
        for old, new in ((eeg, back.eeg), (nirs, back.nirs)):
            rows = np.abs(old.times_s - before.time_s), np.abs(new.times_s - after.time_s)
            assert new.values[rows[1].argmin()] == pytest.approx(
                old.values[rows[0].argmin()], abs=0.01
            )


@pytest.mark.parametrize(("quantity", "factor"), [("density", 1), ("haemoglobin", 1e6)])
def test_mne_opens_processed_nirs(tmp_path, quantity, factor):
    nirs = models.wearer("switch").record(5).nirs
    nm = () if quantity == "haemoglobin" else nirs.layout.wavelengths_nm
    layout = structs.replace(nirs.layout, quantity=quantity, wavelengths_nm=nm)
    export.write_snirf(tmp_path / "a.snirf", replace(nirs, layout=layout), [])
    assert by_mne(tmp_path / "a.snirf")[0].get_data().T * factor == pytest.approx(nirs.values)
    assert recordings.load(str(tmp_path / "a.snirf")).nirs.values == pytest.approx(nirs.values)


def test_options_supply_what_a_table_lacks(tmp_path):
    np.savetxt(
        tmp_path / "a.csv", np.tile([[0.01, 0, 0.02], [-0.01, 0, 0]], (250, 1)), delimiter=","
    )
    (tmp_path / "cues.tsv").write_text("onset\ttrial_type\n0.5\t=left\n")
    supplied = "--rate 250 --unit mv --channel-names C3,,C4 --cue-seconds 1 --events cues.tsv"
    brainswitch("export", "a.csv", "--out", "new", *supplied.split(), cwd=tmp_path)
    raw, cues = by_mne(tmp_path / "new/a.edf")
    assert (raw.ch_names, raw.n_times, cues) == (["C3", "C4"], 500, [Cue(0.5, 1.0, "=left")])
    assert raw.get_data()[:, 0] == pytest.approx([10e-6, 20e-6])
    assert "\t'=left" in (tmp_path / "new/a_events.tsv").read_text()
