"""An engineer's own configuration, on simulated hardware and in real time."""

import json
import os
import re
import select
import subprocess
import threading
import tty
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import brainswitch
from protocols import model as model_file
from protocols.wire import lcus
from tests.rigs import models
from tests.rigs.chairs import EVERY_OUTPUT, FLICKER, ONE_LATCH, OPTODES, chair, contents
from tests.rigs.command_line import BRAINSWITCH, started, table
from tests.rigs.confined import confined
from tests.rigs.priorities import BOARDS, prioritise, start_as_device, this_thread_at
from tests.rigs.servers import wait_for

pytestmark = pytest.mark.realtime

MOTOR = "C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4"
WEARER = {"seed": models.SEED, "strength": models.STRENGTH}


@pytest.mark.long
def test_every_kind_of_output_is_seen_under_its_own_name(tmp_path, model_path):
    path = chair(tmp_path, FLICKER, OPTODES, EVERY_OUTPUT, model=model_path("ssvep"))
    before = contents(path.parent)
    with this_thread_at(BOARDS), brainswitch.simulate(config=path, **WEARER) as it:
        it.wait_until(lambda: it.state == "armed")  # so NIRS is good, as it is wired
        for name in ("17Hz", "21Hz", "13Hz"):
            it.choose(name)
        it.wait_until(lambda: it.on == {"13Hz"}, 90)
        assert [each.command for each in it.activations] == ["17Hz", "21Hz", "13Hz"]
        assert [each.on for each in it.switchings if each.command == "17Hz"].count(True) == 4
        assert it.said == ["Öffne die Tür"] and not it.alarm
        posted, published = sorted(it.sent, key=lambda each: each.address)
        assert posted.address == "/api/webhook/front%20door?x=1"
        assert json.loads(posted.text)["command"] == posted.command == "21Hz"
        assert published[1:] == ("21Hz", "home/door", "OPEN")
        assert it.received("17Hz", "serial").endswith(b"\xff\x01shut\r\n")
        it.inject("unplug", 60)
        it.wait_until(lambda: it.alarm and it.sent[-1].command == "alarm" and len(it.said) == 2)
        assert not it.on and len(it.activations) == 3
    assert contents(path.parent) == before


@pytest.mark.long
def test_the_wearer_finds_a_cell_on_another_page_and_spells_a_sentence(tmp_path, model_path):
    board = "[board]\n", ONE_LATCH.replace("17Hz", "lamp")
    path = chair(
        tmp_path, FLICKER.replace("lamps = true", ""), *board, model=model_path("eeg-ssvep")
    )
    with this_thread_at(BOARDS), brainswitch.simulate(config=path, **WEARER) as it:
        with pytest.raises(brainswitch.BadInput, match="no key for '7'"):
            it.say("7")
        it.choose("Drink")
        it.choose("lamp")
        it.say("I")
        it.wait_until(lambda: not it.is_choosing and len(it.said) > 1, 240)
        assert it.on == {"lamp"} and it.said[0] == "I am thirsty." and it.said[-1].strip(".") == "I"


@pytest.mark.long
def test_a_spliced_wearer_works_the_configurations_own_command(shared, tmp_path):
    taught, later = (shared / f"recordings/ssvep/p03-run{n}.edf" for n in (2, 1))
    path = chair(tmp_path, FLICKER, ONE_LATCH)
    brainswitch.save_model(
        brainswitch.train([taught], paradigm="ssvep"), path.with_name("wearer.model")
    )
    with (
        this_thread_at(BOARDS),
        brainswitch.simulate(config=path, recording=later, splice=True) as it,
    ):
        it.wait_until(lambda: it.state == "armed")
        with pytest.raises(brainswitch.BadInput, match="no part that could have"):
            it.inject("nirs-unplug")
        it.choose("17Hz")
        it.wait_until(lambda: it.activations, 90)
        assert it.on == {"17Hz"}


@pytest.mark.long
def test_the_boards_go_on_when_a_recording_has_ended(tmp_path, model_path):
    alarm = '[alarm]\ndriver = "modbus"\nport = "/dev/bell"\nreverse = true\nafter_s = 5\n'
    path = chair(tmp_path, FLICKER, ONE_LATCH, alarm, model=model_path("eeg-ssvep"))
    with (
        this_thread_at(BOARDS),
        brainswitch.simulate(config=path, recording=models.wearer("ssvep").record(10)) as it,
    ):
        it.wait_until(lambda: it.time_s > 9 and not it.alarm)
        it.wait_until(lambda: it.alarm, 15)
        assert it.time_s > 14


def lsl_twin(folder, model):
    eeg = '[eeg]\ndriver = "lsl"\nname = "obci_eeg1"\nunit = "uV"\n'
    channels = f"channels = {json.dumps(model_file.load(Path(model)).sensors['eeg'])}\n"
    path = chair(
        Path(folder), 'model = "wearer.model"\n', eeg, channels, ONE_LATCH, model=Path(model)
    )
    twin, person = Path(folder, "twin"), (f"--{name}={value}" for name, value in WEARER.items())
    with started("simulate", "--config", path, "--dir", twin, "--choose", "17Hz", *person) as it:
        assert "in this same shell" in next(line for line in it.stdout if "Leave this" in line)
        with started("run", twin / "device.toml", "--arm"):
            wait_for(lambda: table(twin / "relay.csv"), 60)
    assert table(twin / "relay.csv")[0]["command"] == "17Hz"


@pytest.mark.long
def test_an_lsl_source_is_served_to_a_device_in_the_same_shell(tmp_path, model_path):
    pytest.importorskip("pylsl")
    confined(lsl_twin, tmp_path, model_path("eeg-ssvep"))


@contextmanager
def cable(taps=0):
    """Yield the names of two linked ptys. Each tap is a third, which hears the first."""
    pairs = [os.openpty() for _ in range(2 + taps)]
    for near, far in pairs:
        tty.setraw(far)
        os.set_blocking(near, False)
    (first, second, *others), ending = (near for near, _ in pairs), threading.Event()

    def carry():
        while not ending.is_set():
            for end in select.select([first, second], [], [], 0.1)[0]:
                data = os.read(end, 4096)
                for other in select.select(
                    [], [second, *others] if end == first else [first], [], 0
                )[1]:
                    os.write(other, data)

    with this_thread_at(BOARDS):
        (thread := threading.Thread(target=carry)).start()
    try:
        yield [os.ttyname(far) for _, far in pairs]
    finally:
        ending.set()
        thread.join()
        for end in (end for pair in pairs for end in pair):
            os.close(end)


@pytest.mark.long
def test_a_device_with_no_shared_folder_is_served_prompted_and_watched(tmp_path, model_path):
    """The wearer can wake the device only by following the beats that come over the cable."""
    model = model_path("eeg-switch")
    with ExitStack() as stack:
        eeg, prompts, relay = (stack.enter_context(cable(taps)) for taps in (0, 0, 1))
        text = f"""
            model = "wearer.model"
            eeg = {{ driver = "cyton", port = "{eeg[0]}", channels = {[*MOTOR]} }}
            output = [{{ command = "press", driver = "lcus", port = "{relay[0]}", relay = 3 }}]
            [wake]
        """
        for computer in ("chair", "bench"):
            (tmp_path / computer).mkdir()
        on_chair, on_bench = (
            chair(tmp_path / each, text, model=model) for each in ("chair", "bench")
        )
        stack.callback(
            os.close, module := os.open(relay[1], os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        )
        lines = "--serve", f"eeg={eeg[1]}", "--watch", f"press={relay[2]}", "--prompts", prompts[1]
        person = "--seed", models.SEED, "--strength", models.STRENGTH, "--choose", "press"
        words = "simulate", "--config", on_bench, "--dir", tmp_path / "bench/twin", *lines, *person
        boards = stack.enter_context(started(*words))
        assert any("brainswitch run CONFIG" in line for line in boards.stdout)
        assert "brainswitch prompts CONFIG" in next(boards.stdout)
        prioritise(boards.pid, BOARDS)
        stack.enter_context(started("run", on_chair, "--arm"))
        stack.enter_context(started("prompts", on_chair, "--port", prompts[0]))
        wait_for(lambda: len(table(tmp_path / "bench/twin/relay.csv")) == 2, 120)
        assert lcus.switch(3, True) in os.read(module, 1 << 16)  # the real module had it too
    seen = [(row["command"], row["state"]) for row in table(tmp_path / "bench/twin/relay.csv")]
    assert seen == [("press", "on"), ("press", "off")]
    assert len(table(tmp_path / "bench/twin/intents.csv")) >= 3


def accepted(path, status):
    (report := path.parent.parent / "report.txt").write_text("Acceptance test of an earlier day")
    command = [*BRAINSWITCH, "accept", path, "--report", report]
    with start_as_device(command, stdout=subprocess.PIPE, text=True) as it:
        it.stdout.readline()
        prioritise(it.pid, BOARDS)
        said = it.communicate(timeout=400)[0]
    assert it.returncode == status, said
    return report.read_text()


@pytest.mark.long
def test_the_acceptance_test_passes_a_sound_chair(tmp_path):
    alarm = '[alarm]\ndriver = "lcus"\nport = "/dev/serial/by-id/bell"\nafter_s = 4\n'
    report = accepted(chair(tmp_path, FLICKER, ONE_LATCH, alarm), status=0)
    assert report.startswith("Acceptance test of chair.toml: PASSED (10 passed, 2 not tested)")
    releases_s = [*map(float, re.findall(r"It was off after ([\d.]+) s", report))]
    assert len(releases_s) == 6 and 0.1 < max(releases_s) <= 0.5
    assert re.search(r"'alarm' \(lcus relay 1\). It came [45] s after the signal was lost", report)


@pytest.mark.long
def test_the_acceptance_test_fails_an_output_that_no_cell_works(tmp_path):
    board = "[board]\nfile = 'two.obf'\nvoice = []\n[alarm]\nenabled = false\n"
    path = chair(tmp_path, FLICKER, board, ONE_LATCH.replace("17Hz", "lamp"))
    cells = [{"id": label, "label": label} for label in ("Yes", "No")]
    grid = {"rows": 1, "columns": 2, "order": [["Yes", "No"]]}
    two = {"format": "open-board-0.1", "id": "1", "name": "Two", "buttons": cells, "grid": grid}
    path.with_name("two.obf").write_text(json.dumps(two))
    report = accepted(path, status=1)
    assert "FAILED      'lamp' (lcus relay 5). This device has nothing called 'lamp'" in report
    assert "not tested  The alarm. The configuration switches it off." in report
