"""An engineer's own configuration, on simulated hardware and in real time."""

import json
import subprocess
from pathlib import Path

import pytest

import brainswitch
from protocols import model as model_file
from tests.rigs import models
from tests.rigs.chairs import EVERY_OUTPUT, FLICKER, ONE_LATCH, OPTODES, chair, contents
from tests.rigs.command_line import BRAINSWITCH, started, table
from tests.rigs.confined import confined
from tests.rigs.priorities import BOARDS, prioritise, start_as_device, this_thread_at
from tests.rigs.servers import wait_for

pytestmark = pytest.mark.realtime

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
