"""`brainswitch timeline` answers "what did the chair do?", and so do the log and `replay`."""

import json
import re
import shlex
import shutil
import stat
import tomllib
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path
from unittest import mock

import pytest
import tomli_w
import trio
from click.testing import CliRunner

from device import cli
from device.offline.timeline import moments, reader
from device.offline.timeline.run import Run
from device.offline.timeline.totals import Totals
from protocols import arrays
from protocols.aac.messages import Choice
from protocols.errors import BadInput
from protocols.files import journal
from protocols.files.journal import Clock, Dropped, Header, Recap
from protocols.ipc.guard_link import Report
from protocols.messages import Control, Cue, Status
from protocols.notices import Undelivered
from protocols.troubles import trouble
from tests.rigs import long_journal, models
from tests.rigs.bench import until
from tests.rigs.browser import free_port
from tests.rigs.command_line import brainswitch, table
from tests.rigs.servers import web_server
from tests.rigs.virtual import Virtual, at

ROOT = Path(__file__).parents[3]
SAMPLES = ROOT / "tests/samples"
BELL, SIREN = "'13Hz' (lcus relay 1)", "'alarm' (lcus relay 4)"
NOON = datetime.fromisoformat("2027-01-02T12:00:00+01:00")
ARMED = Status("armed", "all is well")


def said(*words):
    """What a command prints. It runs in this process, which is quicker."""
    return CliRunner().invoke(cli.brainswitch, [*map(str, words)], catch_exceptions=False).stdout


def written(path, *entries):
    header = journal.record(arrays.pack(Header(journal.FORMAT, journal.VERSION)))
    path.write_bytes(header + journal.batch([*map(arrays.pack, entries)]))
    return path


def clock(time_s):
    return Clock(time_s, NOON.timestamp() + time_s, 3600)


@pytest.fixture(scope="module")
def rung(tmp_path_factory, model_path):
    """A deliberate act rings a bell. Then the EEG is lost until the alarm comes, and a STOP."""
    run = Virtual(
        tmp_path_factory.mktemp("bell"),
        model_path("eeg-ssvep"),
        models.wearer("ssvep", ahead_s=0.2),
        ["silent@20+30"],
        {"deliberate": True},
        nirs=None,
        wake={},
        journal={"quota_mb": 2},
        alarm={"driver": "lcus", "port": "relay.port", "relay": 4, "after_s": 10},
    )
    run.rig.scene.attempt(Cue(8, 8, "13Hz"))
    with mock.patch("os.fsync"):
        return run.run(40, at((36, Control("stop"))))


def test_it_tells_the_act_the_bell_the_fault_and_the_alarm_at_their_times(rung, tmp_path):
    said("timeline", rung.path, "--json", tmp_path / "a.json", "--csv", tmp_path / "a.csv")
    found = json.loads((tmp_path / "a.json").read_text())
    events, times_s = found["events"], [each["time_s"] for each in found["events"]]
    assert times_s == sorted(times_s) and events[-1]["what"] == "end"
    story = [e for e in events if e["kind"] in ("decision", "output", "alarm", "request")]
    assert [(e["what"], e["name"]) for e in story if e["kind"] != "alarm"] == [
        ("deliberate", "13Hz"),
        ("on", BELL),
        ("off", BELL),
        ("on", SIREN),
        ("stop", ""),
        ("off", SIREN),
    ]
    edges_s = [each for _, *span in rung.closures() for each in span]
    assert [e["time_s"] for e in story if e["kind"] == "output"] == pytest.approx(edges_s, abs=0.1)
    fault = next(e for e in events if e["kind"] == "fault" and e["time_s"] > 0)
    alarm = next(e for e in events if e["kind"] == "alarm")  # no sample tells the time by then
    assert fault["name"] == "EEG" and 20 < fault["time_s"] < 21
    assert alarm["time_s"] == pytest.approx(fault["time_s"] + 10, abs=0.5)
    assert found["totals"]["switched_on"] == {BELL: 1, SIREN: 1}
    assert [row["text"] for row in table(tmp_path / "a.csv")] == [e["text"] for e in events]


def test_a_replay_with_no_quick_press_says_that_the_bell_rang(rung, tmp_path):
    words = "replay", rung.config.journal_folder, "--model", rung.config.model
    text = said(*words, "--summary", tmp_path / "a.json")
    assert "0 quick activations." in text and "Add --deliberate" in text
    assert "1 deliberate act" in text and f"It switched {BELL} on once." in text
    assert json.loads((tmp_path / "a.json").read_text())["recorded"]["alarms"] == 1
    listed_s = said(*words, "--deliberate").split()[0]
    assert f"{listed_s} s  decision" in said("timeline", rung.path)


def test_a_span_begins_with_what_still_holds_at_its_start(rung):
    run = Run.at(rung.config.journal_folder)
    found = [*reader.events(run, reader.Span(33, 35))]
    assert {(each.kind, each.what) for each in found if each.time_s < 33} == {
        ("fault", "signal"),
        ("state", "suspended"),
        ("alarm", "already-on"),
        ("output", "already-on"),
    }
    assert Totals(found).figures()["switched_on"] == {} and found[-1].time_s <= 35


def test_a_later_segment_can_be_read_by_itself(rung, tmp_path):
    *_, last = segments = journal.segments(rung.config.journal_folder)
    assert len(segments) > 1 and Run.at(rung.config.journal_folder).segments_before(35)
    first = next(reader.events(Run.at(last)))
    assert first.kind == "state" and first.what != "starting"
    shutil.copy(last, tmp_path)
    assert "The beginning of this run has been deleted" in said("timeline", tmp_path)


@pytest.mark.long
def test_the_manuals_examples_run_and_the_plot_has_signals_and_switchings(rung, monkeypatch):
    monkeypatch.chdir(rung.path.parent)
    shutil.copy(rung.path, "call-bell.toml")
    page = (ROOT / "docs/engineer/timeline.md").read_text(encoding="utf-8")
    run = Run.at(rung.config.journal_folder)
    for example in re.findall(r"^    \$ brainswitch (.*)", page, re.M):
        example = example.replace("14:00", f"{run.time_of_day(0):%H:%M:%S}")
        assert BELL in brainswitch(*shlex.split(example.replace("14:10", "35"))).stdout
    assert Path("bell.png").read_bytes().startswith(b"\x89PNG")
    brainswitch("timeline", rung.path, "--plot", "bell.svg")
    labels = rung.model.sensors["eeg"][0], BELL, "deliberate act", "state: dozing", "fault: EEG"
    assert [each for each in labels if each not in Path("bell.svg").read_text()] == []


@pytest.mark.long
def test_a_longer_journal_takes_no_more_memory(rung, tmp_path):
    peaks = []
    for count in (12, 36):
        path = long_journal.repeated(rung.config.journal_folder, tmp_path / f"{count}", count, 50)
        tracemalloc.start()
        said("timeline", path, "--csv", tmp_path / "a.csv", "--only", "decision")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert len(table(tmp_path / "a.csv")) == count
    assert peaks[1] < peaks[0] + 200_000


@pytest.mark.realtime
@pytest.mark.long
def test_the_real_devices_log_and_journal_tell_what_was_switched_and_sent(on_bench):
    async def scenario(it):
        tables, hook = tomllib.loads(it.config.read_text()), {"command": "13Hz", "driver": "http"}
        urls = f"{server.url}/open-sesame", f"http://127.0.0.1:{free_port()}/open-sesame"
        tables["output"] += [hook | {"url": url} for url in urls]
        it.config.write_text(tomli_w.dumps(tables))
        await it.start("--arm")
        await it.switch_on()
        await until(lambda: "Delivered" in it.log and "not delivered" in it.log, 10, "the events")
        it.inject("relay-unplug", 1)
        await until(lambda: "may still be on" in it.log, 5, "the fault")
        await it.terminate()
        await trio.sleep(0.2)
        story = await it.command("timeline")
        for text in (story, it.log):
            assert f"Switched {BELL} on, for a quick press." in text
            assert "Delivered '13Hz' by http." in text and "'13Hz' was not delivered" in text
            assert "may still be on" in text and "sesame" not in text
        assert f"Cannot switch {BELL}" in story and "The run was ended." in story

    with web_server() as server:
        on_bench(scenario)


def test_the_wearers_words_are_shown_only_when_asked_for(tmp_path):
    choice, refused = Choice(2, "Secret", "Secret", "A secret."), trouble("refused", label="Secret")
    path = written(tmp_path / "a.journal", clock(1), choice, clock(2), Undelivered(refused))
    files = [tmp_path / name for name in ("a.csv", "a.json")]
    text = said("timeline", path) + said("timeline", path, "--csv", files[0], "--json", files[1])
    assert "The wearer chose a cell." in text and "was not carried out" in text
    assert "ecret" not in "".join([text, *(file.read_text() for file in files)])
    assert 'says "A secret."' in said("timeline", path, "--words")
    assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o600}


def test_a_name_drives_no_terminal_and_no_spreadsheet(tmp_path):
    path = written(tmp_path / "a.journal", clock(1), Cue(1, 1, "=A1\x1b[2J\nb"))
    assert "'=A1\\x1b[2J b'" in said("timeline", path)
    said("timeline", path, "--csv", tmp_path / "a.csv")
    assert table(tmp_path / "a.csv")[0]["name"].startswith("'=")


def test_after_a_gap_it_says_how_things_stand_and_makes_up_no_switching(tmp_path):
    on = Report(5, (True,), (None,), names=("'lamp'",))
    entries = clock(1), ARMED, Dropped("the disk was too slow"), clock(9), Recap(ARMED, on)
    found = [*reader.events(Run.at(written(tmp_path / "a.journal", *entries)))]
    assert [(each.time_s, each.what) for each in found] == [
        (0, "armed"),
        (0, "gap"),
        (8, "armed"),
        (8, "already-on"),
        (8, "cut-off"),
    ]
    assert "more may have happened" in Totals(found).lines()[-1]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("v1", "11.36 s  output    Switched output 1 on."),
        ("v2", "22.20 s  decision  Noticed a deliberate act for 'press'."),
        ("v3", "13.30 s  decision  The wearer chose a cell."),
        ("v3-troubles", "0.00 s  fault     The arbiter hung."),
    ],
)
def test_a_released_journal_tells_what_it_holds(name, line):
    text = said("timeline", SAMPLES / f"{name}.journal")
    assert line in text and "An earlier release wrote this journal" in text


def test_a_released_journal_is_dated_by_its_start_and_the_latest_run_is_taken(tmp_path):
    for run, name in (("000001_a", "v2"), ("000002_b", "v1")):
        (tmp_path / run).mkdir()
        shutil.copy(SAMPLES / f"{name}.journal", tmp_path / run / "000001.journal")
    assert "05:56:59     11.36 s  output" in said("timeline", tmp_path)


@pytest.mark.parametrize(
    ("hours", "start", "end", "expected_h"),
    [
        (3, "13:00", "13:30", (1, 1.5)),
        (3, "9:00", "23:00", (-3, 11)),
        (30, "13:00", "01:00", (25, 37)),
        (30, "2027-01-02T13:00", "7200", (1, 2)),
        (3, "12:00Z", "2027-01-02T13:00+00:00", (1, 2)),
    ],
)
def test_a_time_of_day_is_the_latest_in_the_run(hours, start, end, expected_h):
    run = Run(Path(), 4, 0, 0, timedelta(hours=hours).total_seconds(), NOON)
    assert moments.span_of(run, start, end) == tuple(3600 * each for each in expected_h)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a.journal", "--from", "teatime"], "is not a time"),
        (["a.journal", "--from", "5", "--to", "2"], "not later"),
        (["a.journal", "--from", "18:00"], "holds nothing of that time"),
        (["a.journal", "--plot", "a.doc"], "ends in .png"),
        (["a.journal", "--csv", "a.journal"], "would be lost"),
        (["a.journal", "--csv", "b", "--json", "b"], "the same file"),
        ([SAMPLES / "v1.journal", "--to", "12:00"], "in seconds"),
        (["empty.journal", "--csv", "b"], "not a journal"),
        (["a.edf"], "brainswitch replay"),
        (["a.toml"], "Nothing is recorded"),
        (["gone"], "There is no gone"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    written(Path("a.journal"), clock(1), ARMED, clock(9))
    for name in ("empty.journal", "a.edf", "a.toml"):
        Path(name).touch()
    with pytest.raises(BadInput, match=message):
        said("timeline", *words)
    assert len([*tmp_path.iterdir()]) == 4
