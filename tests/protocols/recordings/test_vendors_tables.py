"""The tables of vendors' programs, made up from their descriptions."""

import math

import mne
import numpy as np
import openpyxl
import pytest

from protocols.errors import BadInput
from protocols.messages import Cue, NirsLayout
from protocols.sensors import channels
from protocols.sensors.optodes import Probe
from tests.rigs import files
from tests.rigs.files import EEG, LIGHT, onsets


def test_mind_monitor_with_a_row_that_is_only_a_note(load):
    read = load(files.mind_monitor())
    assert channels.columns(["TP9", "TP10"], read.eeg.layout.channels, "channel") == [0, 3]
    assert read.eeg.values == pytest.approx(800 + EEG[:600, :4])
    assert read.eeg.times_s == pytest.approx(np.arange(600) / 256, abs=1e-3)
    assert onsets(read) == [(1.17, "/Marker/1")]


def test_emotiv(load):
    read = load(files.emotiv())
    assert (read.eeg.layout.channels, read.eeg.layout.rate_hz) == (("EEG.AF3", "EEG.Pz"), 128)
    assert (read.eeg.values, onsets(read)) == (pytest.approx(4200 + EEG[:600, :2]), [(0.5, "7")])


@pytest.mark.parametrize("titled", [True, False])
def test_a_unicorns_counter_shows_its_losses(load, titled):
    numbers = [*range(300), *range(800, 1000)]
    read = load(files.unicorn(numbers, titled)).eeg
    assert (read.values, read.times_s * 250) == (
        pytest.approx(EEG[numbers]),
        pytest.approx(numbers),
    )


def test_openvibe_with_joined_events(load):
    read = load(files.openvibe())
    assert (read.eeg.layout.rate_hz, read.eeg.values) == (128, pytest.approx(EEG[:600, :2]))
    assert read.markers == (
        Cue(0.15625, 0, "768"),
        Cue(pytest.approx(0.16), 1.5, "786"),
        Cue(0.3125, 0, "769"),
    )


def test_shimadzus_absorbance_is_to_base_ten_and_its_marks_go_by_task(load):
    read = load(files.shimadzu(absorbance=True, tasks=("02", "00")), "a.txt")
    assert read.nirs.layout == NirsLayout(25, ("S2_D1", "S2_D3"), (), (780, 830), "density")
    assert read.nirs.values == pytest.approx(math.log(10) * (LIGHT - 1), abs=1e-6)
    assert onsets(read) == [(1, "2"), (2, "0")]


def test_shimadzus_haemoglobin_is_divided_by_the_path(load):
    read = load(text := files.shimadzu(), "a.txt", probe=Probe({"S2_D3": 10}))
    assert read.nirs.values == pytest.approx((LIGHT - 1) * 1000 / (18, 18, 6, 6), abs=1e-4)
    assert onsets(read) == [(1, "1"), (2, "1")]
    as_given = load(text, "a.txt", haemoglobin_unit="uM").nirs.values
    assert as_given == pytest.approx(LIGHT - 1, abs=1e-6)


@pytest.mark.parametrize("kind", ["text", "decimal commas", "workbook"])
def test_oxysoft(load, tmp_path, caplog, kind):
    text = files.as_text(rows := files.oxysoft())
    if kind == "workbook":
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append([*row, "its label"] if "A1" in row else row)
        workbook.save(tmp_path / "a.xlsx")
        read = load(tmp_path / "a.xlsx")
    else:
        read = load(text if kind == "text" else text.replace(".", ","), "a.txt")
    assert read.nirs.layout == NirsLayout(10, ("S1_D1", "S2_D1"), (35, 35), (), "haemoglobin")
    assert (read.nirs.values, onsets(read)) == (pytest.approx(LIGHT), [(5, "A1")])
    assert "leaving out Rx1 - Tx1 tHb" in caplog.text


@pytest.mark.parametrize(("mode", "count"), [("3x3", 24), ("4x4", 24), ("3x5", 22), ("3x11", 52)])
def test_hitachi_is_read_as_mne_reads_it(load, tmp_path, mode, count):
    read = load(files.hitachi(mode, count))
    theirs = mne.io.read_raw_hitachi(tmp_path / "a.csv", verbose="error").pick("fnirs")
    assert [
        f"{pair} {nm}" for pair in read.nirs.layout.pairs for nm in (695, 830)
    ] == theirs.ch_names
    assert read.nirs.values == pytest.approx(theirs.get_data().T)
    assert (read.nirs.layout.rate_hz, onsets(read)) == (10, [(2, "3")])


def test_hitachis_file_of_one_haemoglobin_points_to_its_light(load):
    with pytest.raises(BadInput, match="MES"):
        load(files.hitachi().replace("(695.0)", "").replace("(830.0)", ""))


def test_mind_monitor_may_begin_with_a_note(load):
    titles, rest = files.mind_monitor().split("\n", 1)
    read = load(f"{titles}\n2026-01-01 09:59:59.900,,,,,,,,/muse/event/connected Muse-1A\n{rest}")
    assert (len(read.eeg.values), onsets(read)[0]) == (600, (0, "/muse/event/connected Muse-1A"))


@pytest.mark.parametrize("titled", [True, False])
def test_a_marker_column_that_was_added_is_read(load, titled):
    lines = files.unicorn(titled=titled).splitlines()
    added = ["Label"] * titled + ["3" if n == 250 else "0" for n in range(600)]
    read = load("".join(f"{line},{cell}\n" for line, cell in zip(lines, added, strict=True)))
    assert (read.eeg.layout.width, onsets(read)) == (8, [(1, "3")])


def test_emotivs_older_table_lists_its_titles_in_one_cell(load):
    rows = (f"{n % 129},0,{4200 + EEG[n, 0]},1650,{int(n == 256)}\n" for n in range(600))
    titles = "title:a, sampling:128, labels:COUNTER INTERPOLATED AF3 GYROX MARKER, chan:5\n"
    read = load(titles + "".join(rows))
    assert (read.eeg.layout.channels, onsets(read)) == (("AF3",), [(2, "1")])


@pytest.mark.parametrize("pairs", [("Rx1a - Tx1", "Rx1b - Tx1"), ("[11] Rx1-Tx1", "[12] Rx1-Tx1")])
def test_oxysofts_pairs_that_numbers_do_not_tell_apart(load, pairs):
    text = (
        files.as_text(files.oxysoft()).replace("Rx1 - Tx1", pairs[0]).replace("Rx1 - Tx2", pairs[1])
    )
    read = load(text).nirs
    assert read.layout.pairs == tuple(pair.replace(" ", "") for pair in pairs)
    assert read.values == pytest.approx(LIGHT)
