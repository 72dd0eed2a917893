"""Tables of signals and of events, saved in the ways that people save them."""

import re

import numpy as np
import pytest

from protocols.errors import BadInput
from protocols.messages import Cue, Gap
from protocols.recordings import events
from protocols.sensors.optodes import Probe

EEG = np.random.default_rng(0).normal(0, 20, (1000, 16)).round(2)
ROWS = [f"{n / 250:.3f},{a:.2f},{b:.2f},{int(n == 500)}" for n, (a, b) in enumerate(EEG[:, :2])]
CLEAN = "\n".join(["time,C3 (µV),C4 (µV),marker", *ROWS, ""])
EVENTS = "onset\tduration\ttrial_type\n0.5\t1.25\tgauche é\n2.5\tn/a\trest\n"


def european(text):
    return re.sub("[,\t]", ";", text).replace(".", ",")


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "decimal commas": lambda text: european(text).encode(),
    "capitals": lambda text: re.sub(
        "time|marker|onset|trial", lambda m: m[0].upper(), text
    ).encode(),
    "spaces": lambda text: re.sub("([,\t\n])", r" \1 ", text).encode(),
    "blank rows": lambda text: european(text).replace("\n", "\n\n;;\n").encode(),
    "title": lambda text: f"Run 1, 2026\n\n{text}".encode(),
    "padded title": lambda text: f"sep=;\nRun 1;;\n{european(text)}".encode(),
    "quotes": lambda text: re.sub("([^,\t\n]+)", r'"\1"', text).encode(),
    "no last line break": lambda text: text.rstrip().encode(),
}


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in np.column_stack(columns).tolist())
    return "\n".join([*header, *rows, ""])


@pytest.mark.parametrize("way", SAVED)
def test_however_it_is_saved_a_table_means_the_same(load, tmp_path, way):
    read = load(SAVED[way](CLEAN))
    assert (read.eeg.layout.rate_hz, read.eeg.layout.channels) == (250, ("C3", "C4"))
    assert read.eeg.values == pytest.approx(EEG[:, :2])
    assert read.markers == (Cue(pytest.approx(2.0), 0.0, "1"),)
    (tmp_path / "events.tsv").write_bytes(SAVED[way](EVENTS))
    cues = load(CLEAN, events=tmp_path / "events.tsv", cue_s=3).markers
    assert cues == (Cue(0.5, 1.25, "gauche é"), Cue(2.5, 3, "rest"))


@pytest.mark.parametrize(
    ("title", "factor", "hints"),
    [("C3 [mV]", 1e-3, {}), ("C3_V", 1e-6, {}), ("C3", 1e-6, {}), ("C3", 1e-3, {"unit": "mV"})],
)
def test_other_units_become_microvolts(load, title, factor, hints):
    read = load(table([f"Time (ms),{title}"], 4 * np.arange(1000), factor * EEG[:, 0]), **hints)
    assert (read.eeg.layout.rate_hz, read.eeg.layout.channels) == (250, ("C3",))
    assert read.eeg.values[:, 0] == pytest.approx(EEG[:, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (table(["t,C3"], np.arange(1000) / 250, EEG[:, 0] / 1000), "--unit"),
        (table(["t,C3"], 4 * np.arange(1000), EEG[:, 0]), "--rate"),
        (table(["sample,C3"], np.arange(1000), EEG[:, 0]), "--rate"),
        (CLEAN.replace(ROWS[700], "2.800,1,5,2.5,0"), "line 702 has 5 cells"),
        (CLEAN.replace(ROWS[700], '2.800,"1,234",2.5,0'), "line 702 has '1,234'"),
        (european(CLEAN) + "4,0;1.234;0;0\n", "line 1002 has '1.234'"),
        (table([",".join(["a"] * 5000)], np.ones((3, 5000))), "at most 4096"),
        (CLEAN.replace(ROWS[0], "#DIV/0!,1,2,0"), "#DIV/0!"),
        (CLEAN.replace("time", "time (min)"), "in 'min'"),
        ("Dear colleague,\nhere is the file.\n", "no table of numbers"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_ambiguous_is_named(load, content, complaint):
    with pytest.raises(BadInput, match=complaint):
        load(content)


@pytest.mark.parametrize("lost", [2, 4, 12])
def test_a_cut_row_is_left_out_with_a_warning(load, caplog, lost):
    whole = table(
        ["t,C3 (uV),C4 (uV)"], np.char.mod("%.3f", np.c_[np.arange(99) / 250, EEG[:99, :2]])
    )
    assert load(whole[:-lost]).eeg.values == pytest.approx(EEG[:98, :2])
    assert "middle of a row" in caplog.text


def test_missing_rows_are_a_loss_and_a_run_of_labels_is_one_cue(load):
    rows = [f"{n / 250},{EEG[n, 0]},{'left' if 250 <= n < 500 else 'NA'}" for n in range(1000)]
    read = load("\n".join(["time,C3,label", *rows[:600], *rows[601:800], *rows[900:]]))
    assert [(type(m) is Gap, m.lost) for _, m in read.eeg.messages(9) if m.lost] == [
        (0, 1),
        (1, 100),
    ]
    assert read.markers == (Cue(pytest.approx(1), pytest.approx(1), "left"),)


GUI = "%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz"
COUNTER, ZEROS = np.arange(1000) % 256, np.zeros((1000, 3))
UNIX_S = 1.7e9 + np.arange(1000) // 125 / 2  # in bursts of half a second


@pytest.mark.parametrize("count", [4, 8, 16])
@pytest.mark.parametrize("version", [2, 3, 4, 5, "european"])
def test_every_version_of_the_openbci_gui(load, version, count):
    header, columns = [*GUI], [COUNTER, EEG[:, :count], ZEROS]
    if version in (3, 4):
        columns.append(np.full(1000, "12:00:53.329"))
    if version == 4:
        header.append(f"%Number of channels = {count}")
        columns.append(1000 * UNIX_S)
    if version == 5:
        titles = [f"EXG Channel {n}" for n in range(count)] + ["Accel"] * 3 + ["Timestamp"]
        header.append(", ".join(["Sample Index", *titles]))
        columns.append(UNIX_S)
    text = table(header, *columns, separator=", ")
    if version == "european":
        text = re.sub(r"(?m)^(\d+),0,", r"\1,", text.replace(".", ","))
    read = load(text, "OpenBCI-RAW.txt").eeg
    assert read.values == pytest.approx(EEG[:, :count])
    assert read.times_s == pytest.approx(np.arange(1000) / 250)


@pytest.mark.parametrize("header", [[], ["\t".join(map(str, range(24)))]], ids=["own", "pandas"])
def test_brainflow_with_its_marker_and_names_supplied(load, header):
    marks = 2.0 * (np.arange(1000) == 250)
    text = table(header, COUNTER, EEG[:, :8], np.zeros((1000, 13)), UNIX_S, marks, separator="\t")
    read = load(text, channels=["C3", "", "C4"])
    assert (read.eeg.layout.rate_hz, read.eeg.layout.channels) == (250, ("C3", "C4"))
    assert read.eeg.values == pytest.approx(EEG[:, [0, 2]])
    assert read.markers == (Cue(1.0, 0.0, "2"),)


def brainflows_boards():
    shim = pytest.importorskip("brainflow.board_shim")
    found = [shim.BoardShim.get_board_descr(each) for each in shim.BoardIds if each.value >= -1]
    return [each for each in found if each.get("eeg_channels")]


def test_each_of_brainflows_boards_is_read_from_its_own_columns(load):
    boards = brainflows_boards()
    assert len(boards) > 40
    for board in {
        (b["num_rows"], *b["eeg_channels"], b["timestamp_channel"]): b for b in boards
    }.values():
        rows, count = np.full((300, board["num_rows"]), 7777.5), len(board["eeg_channels"])
        rows[:, board["eeg_channels"]] = eeg = EEG[:300, :1] + np.arange(count)
        rows[:, board["package_num_channel"]] = np.arange(300) % 256
        rate_hz = {15: 200, 24: 250, 32: 125}.get(
            board["num_rows"], min(board["sampling_rate"], 500)
        )
        rows[:, board["timestamp_channel"]] = 1.7e9 + np.arange(300) / max(rate_hz, 125)
        rows[:, board["marker_channel"]] = 3.0 * (np.arange(300) == 100)
        read = load(table([], rows, separator="\t"), channels=[f"E{n}" for n in range(count)])
        assert read.eeg.values == pytest.approx(eeg, abs=1e-3), board["name"]
        assert [cue.name for cue in read.markers] == ["3"], board["name"]


def test_a_width_that_brainflows_boards_share_or_none_has_is_refused(load):
    with pytest.raises(BadInput, match="may be 4 from a BrainBit, or 8 from a Notion"):
        load(table([], COUNTER, EEG[:, :9], UNIX_S, 0 * COUNTER))
    with pytest.raises(BadInput, match="add a first line that names each column"):
        load(table([], EEG[:, :2], UNIX_S, 0 * COUNTER), channels=["C3"])


@pytest.mark.parametrize("nothing", ["nan", ""])
def test_slow_values_in_rows_of_their_own_are_no_samples(load, nothing):
    rows = [f"{value:.3f},{nothing}" for value in EEG[:, 0]]
    rows[500:500] = [f"{nothing},41"]
    read = load("\n".join(["raw,attention", *rows, ""]), rate_hz=250).eeg
    assert read.layout.channels == ("raw",)
    assert read.values[:, 0] == pytest.approx(EEG[:, 0], abs=1e-3)


def test_ticks_of_the_devices_own_take_their_size_from_the_rate_and_keep_a_pause(load):
    ticks = 131.072 * (np.arange(1000) + 500 * (np.arange(1000) >= 600))
    read = load(table(["time,C3"], ticks.round(), EEG[:, 0]), rate_hz=250).eeg
    assert read.times_s[[599, 600]] == pytest.approx([2.396, 4.4], abs=0.005)


def test_markers_beyond_the_header_and_in_mentalabs_own_file_are_found(load, tmp_path):
    rows = [f"{60 + n / 250},{EEG[n, 0]},{'7' * (n == 500)}" for n in range(1000)]
    text = "\n".join(["TimeStamp,ch1", *rows, ""])
    assert load(text).markers == (Cue(pytest.approx(2.0), 0.0, "7"),)
    (tmp_path / "a_Marker.csv").write_text("TimeStamp,Code\n12.0,pb_0\n61.0,sw_1\n")
    assert [(round(c.time_s, 3), c.name) for c in load(text, "a_ExG.csv").markers] == [
        (1, "sw_1"),
        (2, "7"),
    ]
    (tmp_path / "a_Marker.csv").write_text("TimeStamp,Code\n")
    assert len(load(text, "a_ExG.csv").markers) == 1


def test_nirs_columns_go_by_their_labels_or_by_the_options(load):
    light = np.tile([1.0, 2, 3, 4], (50, 1))
    labelled = table(["time,S1_D1 850,S1_D2 760,S1_D1 760,S1_D2 850"], np.arange(50) / 10, light)
    assert load(labelled).nirs.values[0].tolist() == [3, 1, 2, 4]
    probe = Probe({"left": 30, "right": 30}, wavelengths_nm=(850, 760))
    read = load(table([], light), rate_hz=10, probe=probe).nirs
    assert (read.layout.wavelengths_nm, read.values[0].tolist()) == ((760, 850), [2, 1, 4, 3])


def test_a_bids_table_beside_a_file_is_found_and_one_in_milliseconds_refused(load, tmp_path):
    (tmp_path / "sub-1_events.tsv").write_text(EVENTS, encoding="utf-8")
    assert [cue.name for cue in load(CLEAN, "sub-1_eeg.csv").markers] == ["gauche é", "rest"]
    (tmp_path / "sub-1_events.tsv").write_text("onset\tvalue\n500\t1\n2500\t2\n")
    with pytest.raises(BadInput, match="check that they are in seconds"):
        load(CLEAN, "sub-1_eeg.csv")


def test_names_cannot_become_formulas_and_still_come_back(tmp_path):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=x", "-1", 'say "a;b"']
    events.write(path := tmp_path / "events.tsv", [Cue(1.0, 2.0, name) for name in names])
    cells = [line.split("\t")[2] for line in path.read_text().splitlines()[1:]]
    assert cells[:6] == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "''=x", "-1"]
    assert [cue.name for cue in events.read(path)] == names


@pytest.mark.parametrize(
    "form", ["{}", "2026-12-{day} {}", "2026-12-{day}T{}+01:00", "{day}/12/2026 {}"], ids=str
)
def test_times_of_day_and_dates_go_past_midnight(load, form):
    clock = [
        f"23:59:{58 + n / 250:06.3f}" if n < 500 else f"00:00:{n / 250 - 2:06.3f}"
        for n in range(1000)
    ]
    stamps = [form.format(each, day=20 + (n >= 500)) for n, each in enumerate(clock)]
    read = load(table(["time,C3 (uV)"], stamps, EEG[:, 0])).eeg
    assert read.times_s == pytest.approx(np.arange(1000) / 250, abs=1e-5)


@pytest.mark.parametrize("cell", ["", "nan", "soon", "0.1"])
def test_a_time_that_cannot_be_is_named_by_its_line(load, cell):
    with pytest.raises(BadInput, match="line 702"):
        load(CLEAN.replace(ROWS[700], ROWS[700].replace("2.800", cell)))


def test_a_column_with_no_title_holds_markers_or_is_reported(load, caplog):
    sparse = np.where(np.arange(1000) == 900, "2", "")
    read = load(table(["time,C3 (uV),,"], np.arange(1000) / 250, EEG[:, :2], sparse))
    assert (read.eeg.layout.channels, read.markers) == (("C3",), (Cue(pytest.approx(3.6), 0, "2"),))
    assert "leaving out column 3" in caplog.text and "assuming that column 4" in caplog.text


def test_rows_may_all_lack_an_empty_last_cell(load):
    read = load(re.sub(r"(?m),0$", "", CLEAN))
    assert (read.eeg.values, len(read.markers)) == (pytest.approx(EEG[:, :2]), 1)


def test_a_trigger_has_an_idle_level_and_a_label_has_none(load):
    levels = np.where(np.arange(1000) == 250, 3, -1)
    text = table(["time,C3 (uV),Accel X,marker"], np.arange(1000) / 250, EEG[:, :2], levels)
    assert [cue.name for cue in load(text).markers] == ["3"]
    assert [cue.name for cue in load(text.replace("marker", "label")).markers] == ["-1", "3", "-1"]
    assert load(text).eeg.layout.channels == ("C3",)
