import mne
import pytest

from protocols.errors import BadInput
from protocols.messages import Cue
from tests.rigs.files import EEG, brainvision, onsets

BEGUN = "New Segment,,1,1,0,20260101235955000000"
CUES = "Stimulus,S  1,201,1,0", r"Comment,a\1b,1301,150,0"


@pytest.mark.parametrize(
    ("name", "vectorized"), [("a.vhdr", False), ("a.vhdr", True), ("a.ahdr", False)]
)
def test_it_is_read_as_mne_reads_it(load, tmp_path, name, vectorized):
    path = brainvision(tmp_path / name, [BEGUN, *CUES], vectorized=vectorized)
    read, theirs = load(path), mne.io.read_raw_brainvision(path, verbose="error")
    assert read.eeg.values == pytest.approx(theirs.get_data().T * 1e6)
    assert read.eeg.values == pytest.approx(EEG[:, :3])
    notes = [Cue(n["onset"], n["duration"], n["description"]) for n in theirs.annotations]
    assert [*read.markers] == notes[-2:] and len(read.markers) == 2


@pytest.mark.parametrize("vectorized", [False, True])
def test_samples_as_text(load, tmp_path, vectorized):
    path = brainvision(tmp_path / "a.vhdr", text=True, vectorized=vectorized)
    assert load(path).eeg.values == pytest.approx(EEG[:, :3])


def test_a_pause_becomes_a_gap_for_its_markers_and_for_a_table_of_events(load, tmp_path):
    again = "New Segment,,1001,1,0,20260102000035000000"
    path = brainvision(tmp_path / "a.vhdr", [BEGUN, CUES[0], again, CUES[1]])
    read = load(path)
    assert read.eeg.gaps() == [pytest.approx((9.99, 40))]
    assert onsets(read) == [(2, "Stimulus/S  1"), (43, "Comment/a,b")]
    (tmp_path / "cues.tsv").write_text("onset\tvalue\n2\ta\n10\tb\n13\tc\n")
    assert onsets(load(path, events=tmp_path / "cues.tsv")) == [(2, "a"), (40, "b"), (43, "c")]


def test_nothing_is_learnt_across_a_pause_of_unknown_length(load, tmp_path, caplog):
    read = load(brainvision(tmp_path / "a.vhdr", [BEGUN, "New Segment,,1001,1,0"]))
    assert (read.holes(), read.markers, "unknown length" in caplog.text) == ([(10, 10)], (), True)


def test_files_that_were_renamed_are_found_and_missing_ones_named(load, tmp_path, caplog):
    path = brainvision(tmp_path / "a.vhdr", CUES, named="first name")
    assert len(load(path).markers) == 2 and "'first name.eeg', is not there" in caplog.text
    path.with_suffix(".vmrk").unlink()
    assert load(path).markers == () and "has no markers" in caplog.text
    path.with_suffix(".eeg").unlink()
    with pytest.raises(BadInput, match=r"DataFile, 'first name\.eeg', is not in the same folder"):
        load(path)


def test_a_marker_after_the_end_is_reported(load, tmp_path, caplog):
    load(brainvision(tmp_path / "a.vhdr", [*CUES, "Stimulus,S  2,9001,1,0"]))
    assert "1 of 3 markers lie outside" in caplog.text
