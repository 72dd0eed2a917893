"""SNIRF as its many writers lay it out."""

import numpy as np
import pytest

from protocols.errors import BadInput
from tests.rigs.files import LIGHT, STIM, onsets, snirf

TIMES_S = np.arange(600) / 10
TAPS = [(time_s, "tap") for time_s in STIM[:, 0]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.snirf"


@pytest.mark.parametrize("count", [1, 2, 3, 5])
@pytest.mark.parametrize("columns", [3, 5])
@pytest.mark.parametrize("turned", [False, True])
def test_stims_are_read_whichever_way_round(load, path, count, columns, turned):
    table = np.c_[STIM, STIM[:, 1:]][:count, :columns]
    read = load(snirf(path, stim1__data=table.T if turned else table))
    assert [(cue.time_s, cue.duration_s) for cue in read.markers] == [*map(tuple, STIM[:count, :2])]


@pytest.mark.parametrize("times", [TIMES_S, [0, 0.1]], ids=["all", "short"])
def test_transposed_samples_and_places(load, path, times):
    places = {
        "probe__sourcePos3D": [[0], [0], [1]],
        "probe__detectorPos3D": [[30, 8], [0, 0], [1, 1]],
    }
    read = load(snirf(path, [(LIGHT.T, times, range(4))], **places)).nirs
    assert (read.values, read.layout.distances_mm) == (pytest.approx(LIGHT), (30, 8))


def test_the_data_offset_is_added(load, path):
    blocks = [(LIGHT - LIGHT[0], TIMES_S, range(4))]
    assert load(snirf(path, blocks, data1__dataOffset=LIGHT[0])).nirs.values == pytest.approx(LIGHT)


def test_blocks_in_turn_have_a_gap_and_those_side_by_side_are_one_table(load, path, monkeypatch):
    monkeypatch.setattr("protocols.recordings.values._BLOCK", 333)
    later = (LIGHT[270:, ::-1], TIMES_S[270:], [3, 2, 1, 0])
    halves = [(LIGHT[:250, own], TIMES_S[:250], own) for own in ([0, 2], [1, 3])]
    read = load(snirf(path, [later, *halves]))
    assert read.nirs.gaps() == [pytest.approx((24.9, 27))] and onsets(read) == TAPS
    by_name = [read.nirs.layout.pairs.index(pair) for pair in ("S1_D1", "S1_D2")]
    values = read.nirs.values.reshape(-1, 2, 2)[:, by_name].reshape(-1, 4)
    assert values == pytest.approx(np.delete(LIGHT, range(250, 270), axis=0))


def test_further_runs_and_blocks_are_named_and_can_be_chosen(load, path, caplog):
    snirf(path, group="nirs1")
    snirf(path, [(n * LIGHT, TIMES_S, range(4)) for n in (2, 3)], group="nirs2")
    assert load(path).nirs.values == pytest.approx(LIGHT) and "leaving out nirs2" in caplog.text
    assert load(path, streams=["nirs2"]).nirs.values == pytest.approx(2 * LIGHT)
    assert "leaving out data2" in caplog.text
    assert load(path, streams=["nirs2", "data2"]).nirs.values == pytest.approx(3 * LIGHT)


def test_onsets_from_the_first_sample_are_put_on_its_clock_only_where_that_is_certain(
    load, tmp_path, caplog
):
    assert onsets(load(snirf(tmp_path / "a.snirf", data1__time=1.6e9 + TIMES_S))) == TAPS
    assert "Counting them from its first sample" in caplog.text
    doubtful = load(snirf(tmp_path / "b.snirf", data1__time=20 + TIMES_S))
    assert onsets(doubtful)[0] == (-14, "tap") and "2 of 5 markers lie outside" in caplog.text


def test_what_we_cannot_read_is_not_called_damaged(load, path):
    with pytest.raises(BadInput, match="cannot read it as a SNIRF file") as refusal:
        load(snirf(path, data1__measurementList1__sourceIndex="first"))
    assert "damaged" not in str(refusal.value) and "int()" not in str(refusal.value)


@pytest.mark.parametrize("table", [STIM[:, 0], STIM[:, :1], STIM[:, :2], STIM[:, :2].T])
def test_stims_that_lack_columns(load, path, table):
    assert onsets(load(snirf(path, stim1__data=table))) == TAPS


def test_a_block_at_another_rate_is_not_joined(load, path, caplog):
    read = load(snirf(path, [(LIGHT, TIMES_S, range(4)), (LIGHT, 70 + 2 * TIMES_S, range(4))]))
    assert (read.nirs.seconds, "leaving out data2" in caplog.text) == (pytest.approx(60), True)
