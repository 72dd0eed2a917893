"""`brainswitch.simulate`, as somebody's own test would use it."""

import subprocess

import pytest

import brainswitch
from tests.rigs import models
from tests.rigs.browser import free_port
from tests.rigs.priorities import BOARDS, this_thread_at

pytestmark = pytest.mark.realtime

WEARER = {"seed": models.SEED, "strength": models.STRENGTH}


def processes_of(folder):
    found = subprocess.run(["pgrep", "-f", str(folder)], capture_output=True, text=True)
    return found.stdout.split()


def test_an_attempt_closes_a_relay_and_a_fault_or_a_stop_opens_it(model_path):
    model = brainswitch.load_model(model_path("ssvep"))
    with this_thread_at(BOARDS), brainswitch.simulate(model, mode="latch", **WEARER) as device:
        assert device.state in ("armed", "degraded") and not device.on
        asked_s = device.time_s
        device.attempt("17Hz", 4)
        device.wait_until(lambda: device.on == {"17Hz"})
        device.inject("silent", 1)
        device.wait_until(lambda: not device.on and device.state == "suspended", 2)
        device.stop()
        assert device.state == "disarmed"
        with pytest.raises(TimeoutError, match="The device is disarmed: stopped by a person"):
            device.wait_until(lambda: device.on, 0.1)
        with pytest.raises(brainswitch.BadInput, match="Choose from '13Hz'"):
            device.attempt("left")
        device.arm()
        assert device.state != "disarmed"
    ((time_s, command),) = device.activations
    assert command == "17Hz" and 0 < time_s - asked_s < 5


@pytest.mark.long
def test_a_wearer_who_follows_the_beats_wakes_the_device(model_path):
    model = brainswitch.load_model(model_path("eeg-switch"))
    dozing = {"wake": {"awake_s": 60}, "console": {"port": free_port()}}
    with this_thread_at(BOARDS), brainswitch.simulate(model, tables=dozing, **WEARER) as device:
        device.wait_until(lambda: device.state == "dozing")
        device.follow_beats("press")
        # After one late block it wakes as "degraded", and is "armed" only when the press is past.
        device.wait_until(lambda: device.state in ("armed", "degraded"), 120)
        woken_s = device.time_s
        assert not device.activations
        device.wait_until(lambda: device.activations)
    assert device.activations[0].time_s > woken_s + 4  # the wearer rests for 5 s first


def test_nothing_is_left_when_the_block_fails(model_path):
    model = brainswitch.load_model(model_path("eeg-switch"))
    with pytest.raises(KeyError), brainswitch.simulate(model, arm=False, **WEARER) as device:
        assert device.state == "disarmed" and processes_of(device.config_path)
        raise KeyError
    assert not processes_of(device.config_path) and not device.config_path.parent.exists()


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"wake": {"awake": 5}}, "Did you mean `awake_s`"),
        ({"output": [{"command": "press", "driver": "lcus", "port": "gone"}]}, "does not exist"),
    ],
)
def test_what_the_device_refuses_is_bad_input(model_path, tables, complaint):
    model = brainswitch.load_model(model_path("eeg-switch"))
    with pytest.raises(brainswitch.BadInput, match=complaint):
        brainswitch.simulate(model, tables=tables).__enter__()
