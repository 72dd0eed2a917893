"""`simulate`, `run` and `demo` as a user starts them."""

import os
import re
import shlex
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import edfio
import pytest

from protocols.files import journal
from protocols.messages import Decision
from tests.rigs.browser import FAST_CLOCK
from tests.rigs.command_line import BRAINSWITCH, activations, brainswitch, refusal, started, table
from tests.rigs.priorities import BOARDS, DEVICE, prioritise, start_as_device, this_thread_at

pytestmark = pytest.mark.realtime

# Calibration, test run, paradigm, and how closely the times must agree. Through the boards a level
# differs from the file's a little with NIRS, so these are runs in which none just touches the
# threshold. With NIRS it rises slowly, and the same difference moves an activation further.
SSVEP = "ssvep/p03-run2.edf", "ssvep/p03-run1.edf", "ssvep", 0.5
HYBRID = (
    "hybrid/p02-run2.edf+hybrid/p02-run2.snirf hybrid/p02-run3.edf+hybrid/p02-run3.snirf",
    "hybrid/p02-run1.edf+hybrid/p02-run1.snirf",
    "switch --cue left=press --cue right=press",
    1.0,
)
PLAYED_S = 98
STARTING_S = 10  # until NIRS has settled, which happens a step sooner or later through the board


def printed_commands(simulator):
    """The commands that `simulate` tells the user to type. The last one runs the device."""
    commands = []
    while not commands or commands[-1][0] != "run":
        line = simulator.stdout.readline()
        assert line, "the simulator ended"
        if line.startswith("  brainswitch "):
            commands.append(shlex.split(line)[1:])
    prioritise(simulator.pid, BOARDS)  # its heavy start is over
    return commands


def closures(folder, commands):
    rows = [row for row in table(folder / "relay.csv") if row["state"] == "on"]
    return [(float(row["time_s"]), commands[int(row["relay"]) - 1]) for row in rows]


@pytest.mark.long
@pytest.mark.parametrize(
    ("calibration", "test", "paradigm", "within_s"), [SSVEP, HYBRID], ids=["ssvep", "hybrid"]
)
def test_the_relay_sees_what_replay_predicts_for_a_real_recording(
    shared, tmp_path, calibration, test, paradigm, within_s
):
    model, folder = tmp_path / "model", shared / "recordings"
    words = *calibration.split(), "--paradigm", *paradigm.split(), "--out", model
    said = brainswitch("train", *words, cwd=folder).stdout
    commands = re.search(r"commands (.*)\.", said)[1].split(", ")
    eeg, *nirs = (folder / name for name in test.split("+"))
    short = edfio.read_edf(eeg)
    short.slice_between_seconds(0, PLAYED_S)
    short.write(tmp_path / "short.edf")
    played = "+".join(map(str, [tmp_path / "short.edf", *nirs]))
    brainswitch("replay", played, "--model", model, "--activations", tmp_path / "predicted.csv")
    predicted = [each for each in activations(tmp_path / "predicted.csv") if each[0] > STARTING_S]
    assert len(predicted) >= 4

    with started("simulate", "--dir", tmp_path, "--recording", played, "--model", model) as boards:
        (run,) = printed_commands(boards)
        with started(*run):
            boards.wait(PLAYED_S + 60)
    seen = [each for each in closures(tmp_path, commands) if each[0] > STARTING_S]
    assert [command for _, command in seen] == [command for _, command in predicted]
    assert [t for t, _ in seen] == pytest.approx([t for t, _ in predicted], abs=within_s)


@pytest.mark.long
def test_a_spliced_wearer_wakes_the_device_by_its_beats_and_closes_a_relay(shared, tmp_path):
    """The model has seen none of the trials that are played."""
    model = tmp_path / "model"
    *calibration, later = (shared / f"recordings/daily/grasp/p04-run{n}.edf" for n in (1, 2, 3))
    brainswitch("train", *calibration, "--paradigm", "switch", "--out", model)
    words = "--dir", tmp_path, "--recording", later, "--splice", "--model", model, "--wake"
    with started("simulate", *words) as boards:
        (run,) = printed_commands(boards)
        with started(*run):
            give_up_s = time.monotonic() + 200
            while "press" not in dict(map(reversed, closures(tmp_path, ["press", "beat"]))):
                assert time.monotonic() < give_up_s
                time.sleep(0.2)
    seen = closures(tmp_path, ["press", "beat"])
    pressed_s = min(time_s for time_s, name in seen if name == "press")
    blips_s = [time_s for time_s, name in seen if name == "beat"]
    attempts_s = [float(row["time_s"]) for row in table(tmp_path / "intents.csv")]
    on_beats_s = [t for t in attempts_s if any(abs(t - blip_s) < 0.5 for blip_s in blips_s)]
    assert len(on_beats_s) >= 2 and blips_s[0] < on_beats_s[0] - 1  # it was dozing before
    entries = list(journal.read(tmp_path / "journal"))
    events = [(e.deliberate, e.activation) for e in entries if isinstance(e, Decision)]
    assert [e for e in events if any(e)][-2:] == [("press", None), (None, "press")]
    assert max(blips_s) < pressed_s


@pytest.mark.long
def test_the_commands_that_simulate_prints_lead_to_a_closed_relay(tmp_path):
    with started("simulate", "--dir", tmp_path / "a b", "--strength", 3) as boards:
        train, run = printed_commands(boards)
        assert table(tmp_path / "a b/relay.csv") == []  # it is there as soon as it is named
        assert "Another simulator" in refusal("simulate", "--dir", tmp_path / "a b")
        assert "Control is usable" in brainswitch(*train).stdout
        with started(*run):
            give_up_s = time.monotonic() + 60
            while not any(t > 15 for t, _ in closures(tmp_path / "a b", ["press"])):
                assert time.monotonic() < give_up_s
                time.sleep(0.2)
    (intent,) = table(tmp_path / "a b/intents.csv")
    assert (float(intent["time_s"]), intent["command"]) == (15, "press")
    assert not list((tmp_path / "a b").glob("*.port"))


@pytest.mark.long
def test_simulate_leaves_a_users_configuration_alone(tmp_path):
    (tmp_path / "device.toml").write_text("precious")
    assert "not the simulator's own" in refusal("simulate", "--dir", tmp_path)
    assert "Choose from silent" in refusal("simulate", "--dir", tmp_path, "--fault", "fire@3")
    assert (tmp_path / "device.toml").read_text() == "precious"


def on_a_terminal(*words):
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "40"}
    shown = b""
    with start_as_device(
        [*BRAINSWITCH, *words], stdout=theirs, stderr=theirs, env=environment
    ) as it:
        os.close(theirs)
        with suppress(OSError):  # how a pty says that the other end has closed
            while data := os.read(ours, 1 << 16):
                shown += data
    os.close(ours)
    assert it.returncode == 0, shown[-2000:]
    return shown.decode()


@pytest.mark.parametrize("paradigm", ["switch", "motor", "ssvep"])
@pytest.mark.long
@FAST_CLOCK
def test_the_demo_shows_its_work_and_ends_with_figures_from_the_relay(paradigm):
    said = on_a_terminal("demo", "--paradigm", paradigm, "--fast")
    for shown in (
        "ARMED",
        "8 of 8 good",
        "EEG evidence",
        "NIRS evidence",
        "person wants",
        "CLOSED",
    ):
        assert shown in said
    counted = said.partition("relay module's own log")[2]
    hits, cues = map(int, re.search(r"hits +(\d+) of (\d+)", counted).groups())
    assert cues >= 4
    assert hits >= cues / 2
    assert int(re.search(r"false activations +(\d+)", counted)[1]) <= 2


@pytest.mark.long
def test_the_example_in_the_docs_closes_the_right_relay():
    example = Path(__file__).parents[3] / "docs/examples/in_the_loop.py"
    with this_thread_at(DEVICE):
        done = subprocess.run([sys.executable, example], capture_output=True, text=True, check=True)
    assert [line.partition(": ")[2] for line in done.stdout.splitlines()] == [
        "the relay of 17Hz closes",
        "every relay is open again",
    ]
