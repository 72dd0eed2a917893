from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import trio

from device.doctor import finding, signals
from device.live import contact
from device.training import trainer
from device.training.training_set import Options
from firmware_sim.faults import Fault, Faults
from firmware_sim.rig import Rig
from protocols import model as model_file
from protocols import recordings
from protocols.messages import Samples
from tests.rigs import models
from tests.rigs.bench import in_real_time
from tests.rigs.brainflows import stand_in
from tests.rigs.command_line import BRAINSWITCH, brainswitch, in_a_terminal, refusal
from tests.rigs.listening import Clockwork, configured
from tests.rigs.servers import web_server


def doctor(rig, *words, **changes):
    async def scenario():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(rig.run)
            command = [*BRAINSWITCH, "doctor", configured(rig, **changes), "--seconds", "5", *words]
            done = await trio.run_process(command, capture_stdout=True, check=False)
            nursery.cancel_scope.cancel()
        return done.returncode, done.stdout.decode()

    with rig:
        return in_real_time(scenario)


@pytest.mark.realtime
def test_a_healthy_bench_passes_and_a_relay_clicks_when_asked(tmp_path):
    rig = Rig(tmp_path, models.wearer("switch"), Faults(), "numato", "tmsi", "fieldtrip")
    status, said = doctor(rig, "--click", "press")
    assert (status, "FAIL" in said) == (0, False), said
    assert "and 256 Hz is expected" in said and "Loss: 0 of" in said and "well seated" in said
    assert [on for _, _, on in rig.relays.log] == [True, False]


@pytest.mark.realtime
def test_each_trouble_gets_its_remedy_and_no_relay_clicks_unasked(tmp_path):
    faults = Faults(Fault("bursts", 0, 99), Fault("electrode-off", 0, 99))
    rig = Rig(tmp_path, models.wearer("switch"), faults)
    status, said = doctor(rig, nirs={"port": "gone"})
    assert status == 1
    assert "latency_timer" in said and "C3: no contact" in said and "gone of [nirs]" in said
    assert not rig.relays.log


@pytest.mark.realtime
@pytest.mark.long
def test_a_headset_is_heard_and_a_broken_brainflow_is_named(tmp_path, monkeypatch):
    package = stand_in(tmp_path, monkeypatch)
    muse = {"driver": "brainflow", "board": "muse-2", "serial_number": "Muse-1234"}

    def said():
        rig = Rig(tmp_path, Clockwork("eeg"), Faults())
        return doctor(rig, "--seconds", "2", eeg=muse | {"port": None, "channels": None})[1]

    assert "and 256 Hz is expected" in said()
    (package / "lib/libBoardController.so").unlink()
    assert "FAIL  BrainFlow's library" in said()


def test_it_lists_ports_and_will_not_move_a_chair_by_a_slip(tmp_path):
    assert brainswitch("doctor", "--ports").stdout
    (path := tmp_path / "a.toml").write_text(
        'model = "m"\n[[output]]\ncommand = "go"\ndriver = "modbus"\nport = "p"\nmotion = true'
    )
    assert "--let-it-move" in refusal("doctor", path, "--click", "go")


@pytest.mark.parametrize(("typed", "grade"), [("y\n", "ok"), ("n\n", "FAIL")])
def test_the_report_tells_what_a_person_has_answered(tmp_path, typed, grade):
    with web_server() as server:
        hook = {"driver": "http", "url": f"{server.url}/api/webhook/door"}
        tables = {"model": "none", "output": [hook | {"command": "in"}]}
        (path := tmp_path / "device.toml").write_text(tomli_w.dumps(tables))
        status, said = in_a_terminal("doctor", path, "--click", "in", typed=typed)
        assert ("nobody has confirmed" in brainswitch("doctor", path).stdout) == (grade == "FAIL")
    assert "Did the test of 'in' (http) arrive?" in said and len(server.posts) == 1
    report = said.partition("Speech and messages")[2]
    assert [line.split()[0] for line in report.splitlines() if "'in'" in line] == [grade]
    assert "effect you expect" not in report and status == (grade == "FAIL")
    assert ("Check the URL" in report) == (grade == "FAIL")


def test_a_slow_usb_bridge_is_named_with_its_setting(tmp_path, monkeypatch):
    (tmp_path / "null").mkdir()
    (tmp_path / "null/latency_timer").write_text("16\n")
    monkeypatch.setattr("device.live.ports._USB_SERIAL", tmp_path)
    *_, latency = finding.of_port("/dev/null", "[eeg]")
    assert latency[:2] == ("fair", "USB latency: 16 ms.")
    assert "null/latency_timer" in str(latency.remedy)


def test_contacts_are_graded_from_raw_signal():
    made = models.wearer("switch").record(10)
    eeg, nirs = made.eeg.values.copy(), made.nirs.values.copy()
    eeg[:, 0], eeg[:, 1], eeg[:, 2] = 1e7, 5.0, 30 * eeg[:, 2]
    nirs[:, :2], nirs[:, 3] = 0.0, 1 + 1e-3 * made.eeg.values[: len(nirs), 0]
    found = contact.judge(made.eeg.layout, eeg)[:4] + contact.judge(made.nirs.layout, nirs)[:3]
    assert [(each.grade, each.finding.partition(" (")[0]) for each in found if each.remedy] == [
        ("bad", "no contact"),
        ("bad", "no signal"),
        ("bad", "noisy"),
        ("bad", "no light, or too much"),
        ("fair", "no heartbeat"),
    ]


def test_a_cap_that_shows_no_heartbeat_anywhere_is_not_on_a_head():
    nirs = models.wearer("switch").record(10).nirs
    noise = 1 + 1e-3 * np.random.default_rng(0).normal(size=nirs.values.shape)
    assert ("bad", "no heartbeat") in [each[1:3] for each in contact.judge(nirs.layout, noise)]


def optode_findings(model, nirs, from_s):
    rows = np.flatnonzero((nirs.times_s >= from_s) & (nirs.times_s < from_s + 10))
    blocks = [Samples(nirs.layout, nirs.times_s[at], nirs.values[at]) for at in rows[:, None]]
    return signals.contacts(blocks, model)


def test_optodes_fail_when_the_running_device_could_not_use_them():
    model = model_file.load(Path(__file__).parents[2] / "samples/v4-auto-switch.model")
    nirs, random = models.wearer("switch").record(10).nirs, np.random.default_rng(0)

    def findings(lifted, dark=0):
        values = nirs.values.copy()
        values[:, : 2 * lifted] = 1 + 1e-3 * random.normal(size=(len(values), 2 * lifted))
        values[:, : 2 * dark] = 0
        found = optode_findings(model, replace(nirs, values=values), 0)
        return [(each.grade, each.text) for each in found if each.grade != "good"]

    first = nirs.layout.pairs[0]
    assert findings(0) == []
    assert findings(0, dark=1) == [("bad", f"{first} is dark or saturated.")]
    ((grade, text),) = findings(1)
    assert grade == "fair" and text.startswith(f"{first} is loose.")
    grade, text = findings(4)[-1]
    assert grade == "bad" and "too many bad optodes" in text


@pytest.mark.long
def test_real_pairs_that_never_showed_a_heartbeat_do_not_fail(shared):
    first, later = (recordings.load(f"{shared}/recordings/nirs/p08-run{n}.snirf") for n in (1, 2))
    for model in (None, trainer.train([first], Options("switch"))):
        found = [f for s in range(0, 200, 10) for f in optode_findings(model, later.nirs, s)]
        assert "bad" not in {each.grade for each in found}
    assert any("no clear heartbeat" in each.text for each in found)
