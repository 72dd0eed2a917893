import tracemalloc

import numpy as np
import pytest

from firmware_sim import descriptions
from protocols import recordings
from protocols.errors import BadInput
from protocols.messages import Cue, NirsLayout
from tests.rigs.files import CODES, EEG, ONSETS, onsets
from tests.rigs.files import xdf_stream as stream

LAYOUT = NirsLayout(10.0, ("S1_D2", "S2_D1"), (30.0, 8.0), (760.0, 850.0))


@pytest.mark.parametrize("vendor", descriptions.VENDORS)
def test_both_modalities_and_the_markers_come_out_on_one_clock(tmp_path, vendor):
    light = np.tile([1.0, 0.9, 0.8, 0.7], (100, 1))
    channels, values = descriptions.VENDORS[vendor](LAYOUT, light)
    eeg = [{"label": "C3", "unit": "millivolts"}, {"label": "AccX", "unit": "g"}]
    (tmp_path / "a.xdf").write_bytes(
        b"XDF:"
        + stream(1, "EEG", 100, eeg, 100 + np.arange(1000) / 100, np.full((1000, 2), 0.02))
        + stream(2, "NIRS", 10, channels, 101 + np.arange(100) / 10, values, ahead_s=5000)
        + stream(3, "Markers", 0, [{}], [103.0], ["left"], ahead_s=-50)
    )
    read = recordings.load(str(tmp_path / "a.xdf"))
    assert (read.eeg.layout.channels, read.eeg.values[0, 0]) == (("C3",), pytest.approx(20))
    assert read.nirs.times_s[0] == pytest.approx(1.0, abs=1e-3)
    assert read.markers == (Cue(pytest.approx(3.0, abs=1e-3), 0.0, "left"),)
    assert sorted(read.nirs.layout.pairs) == ["S1_D2", "S2_D1"]
    at = 2 * read.nirs.layout.pairs.index("S1_D2")
    expected = {"light": light, "density": -np.log(light)}.get(read.nirs.layout.quantity)
    expected = descriptions.haemoglobin(LAYOUT, light) if expected is None else expected
    assert read.nirs.values[0, at : at + 2] == pytest.approx(expected[0, :2], abs=1e-5)


STAMPS_S = 100 + np.arange(2000) / 100
C3 = {"label": "C3", "type": "EEG", "unit": "microvolts"}


def xdf(*streams):
    return b"XDF:" + b"".join(stream(number, *each) for number, each in enumerate(streams, 1))


def notes(*named, from_s=100):
    return "Markers", 0, [{}], [from_s + time_s for time_s, _ in named], [n for _, n in named]


def test_a_stream_that_reconnects_has_a_gap(load):
    parts = (("EEG", 100, [C3], STAMPS_S[rows], EEG[rows, :1]) for rows in np.s_[1100:, :900])
    read = load(xdf(*parts, notes(*ONSETS)), "a.xdf")
    assert read.eeg.gaps() == [pytest.approx((8.99, 11.0))]
    assert read.eeg.values[:, 0] == pytest.approx(np.delete(EEG[:, 0], range(900, 1100)))
    assert onsets(read) == ONSETS


@pytest.mark.parametrize("count", [100, 1 << 25])
def test_a_chunk_with_a_damaged_count_is_left_out_and_the_rest_is_kept(load, caplog, count):
    whole = xdf(notes((1, "lost")), ("EEG", 100, [C3], STAMPS_S, EEG[:, :1]), notes(*ONSETS))
    start = b"\x03\x00\x01\x00\x00\x00\x04"  # samples of the first stream, and then their count
    at = whole.index(start) + len(start)
    read = load(whole[:at] + count.to_bytes(4, "little") + whole[at + 4 :], "a.xdf")
    assert (len(read.eeg.values), onsets(read)) == (2000, ONSETS)
    assert "Keeping what is whole" in caplog.text


def test_after_a_damaged_length_the_file_is_read_on_from_its_next_boundary(load, caplog):
    boundary = b"\x01\x12\x05\x00" + bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
    first = xdf(("EEG", 100, [C3], STAMPS_S, EEG[:, :1]))
    read = load(first + b"\x08" + b"\xff" * 30 + boundary + stream(2, *notes(*ONSETS)), "a.xdf")
    assert (len(read.eeg.values), onsets(read)) == (2000, ONSETS)
    assert "Keeping what is whole" in caplog.text


@pytest.mark.parametrize("times_s", [[], [101.0]])
def test_a_stream_that_claims_a_billion_channels_takes_no_memory(load, caplog, times_s):
    video = "Video", 30, [{"spare": ""}], times_s, [[0]] * len(times_s)
    whole = xdf(video, ("EEG", 100, [C3, C3 | {"label": "C4"}], STAMPS_S, EEG[:, :2]))
    wide = whole.replace(b"<spare></spare>", b"").replace(b"count>1<", b"count>      1000000000<")
    tracemalloc.start()
    try:
        assert len(load(wide, "a.xdf").eeg.values) == 2000
        assert tracemalloc.get_traced_memory()[1] < 200 << 20
    finally:
        tracemalloc.stop()
    assert ("Keeping what is whole" in caplog.text) == bool(times_s)


def test_the_limit_on_channels_holds_only_for_the_streams_that_are_read(load):
    wide = 30, [{}] * 5000, STAMPS_S[:3], np.ones((3, 5000))
    read = load(xdf(("Video", *wide), ("EEG", 100, [C3], STAMPS_S, EEG[:, :1])), "a.xdf")
    assert read.eeg.layout.channels == ("C3",)
    for kind in ("EEG", "NIRS"):
        with pytest.raises(BadInput, match="5000 channels"):
            load(xdf((kind, *wide)), "a.xdf")


def test_two_streams_of_one_name_at_one_time_are_not_joined(load, caplog):
    read = load(xdf(*[("EEG", 100, [C3], STAMPS_S, EEG[:, :1])] * 2), "a.xdf")
    assert (len(read.eeg.values), "--stream" in caplog.text) == (2000, True)


@pytest.mark.parametrize("kind", ["ACC", "EMG", "Misc"])
def test_channels_of_other_types_are_not_eeg(load, caplog, kind):
    channels = [{"label": "X", "type": kind}, {"label": "a", "type": "EEG"}, {"label": "b"}]
    read = load(xdf(("EEG", 100, channels, STAMPS_S, EEG[:, :3])), "a.xdf")
    assert (read.eeg.layout.channels, "leaving out X" in caplog.text) == (("a", "b"), True)
    assert read.eeg.values == pytest.approx(EEG[:, 1:3])


@pytest.mark.parametrize("idle", [0, -8191999, 65280])
def test_triggers_count_beside_notes_unless_they_repeat_them(load, idle):
    eeg = "EEG", 100, [C3, {"label": "Trig1"}], STAMPS_S, np.c_[EEG[:, 0], idle + CODES]
    assert onsets(load(xdf(eeg, notes((0.5, "begun"))), "a.xdf")) == [(0.5, "begun"), *ONSETS]
    worded = [(2.0, "left"), (7.5, "right")]
    assert onsets(load(xdf(eeg, notes(*worded)), "a.xdf")) == [*worded, (13.0, "1")]
    vague = [(time_s, "trial") for time_s, _ in ONSETS]
    assert sorted(onsets(load(xdf(eeg, notes(*vague)), "a.xdf"))) == sorted(vague + ONSETS)


def test_markers_on_another_clock_are_reported(load, caplog):
    load(xdf(("EEG", 100, [C3], STAMPS_S, EEG[:, :1]), notes(*ONSETS, from_s=1.6e9)), "a.xdf")
    assert "3 of 3 markers lie outside" in caplog.text and "another clock" in caplog.text


def test_a_stated_rate_at_odds_with_the_stamps_can_be_asked_for(load, caplog):
    file = xdf(("EEG", 200, [C3], STAMPS_S, EEG[:, :1]), notes(*ONSETS))
    assert load(file, "a.xdf").eeg.layout.rate_hz == 100 and "give --rate 200" in caplog.text
    read = load(file, "a.xdf", rate_hz=200)
    assert (read.eeg.layout.rate_hz, read.eeg.seconds) == (200, pytest.approx(10))
    assert onsets(read) == [(time_s / 2, name) for time_s, name in ONSETS]
