"""BrainFlow's process: what it gives, and that it neither blocks the device nor outlives it."""

import os
import signal
import sys
import tty
from itertools import pairwise

import numpy as np
import pytest
import serial
import trio

from actors.sources.drivers.brainflow import BrainFlow, BrainFlowSettings
from firmware_sim.faults import Fault, Faults
from firmware_sim.rig import Rig
from protocols.messages import EegLayout, Gap, Samples
from tests.rigs.bench import in_real_time, until
from tests.rigs.brainflows import calls, has_ended, needs_brainflow, processes_of, stand_in
from tests.rigs.listening import STEADY_UV, Clockwork, listen, listen_to
from tests.rigs.sweeps import sweep

pytestmark = pytest.mark.realtime
long = pytest.mark.long

MUSE = BrainFlowSettings("muse-2", address="00-55-da-b0-12-34")
PARENT = """
import trio
from actors.sources.drivers.brainflow import BrainFlowSettings

async def main():
    async with BrainFlowSettings("muse-2", serial_number="Muse").driver().streaming() as receive:
        while True:
            await receive()

trio.run(main)
"""


def blocks(heard):
    return [message for message in heard if isinstance(message, Samples)]


def has_samples(count):
    return lambda heard: sum(len(block.times_s) for block in blocks(heard)) >= count


def first_trouble(settings):
    return in_real_time(listen, settings, "eeg", lambda heard: isinstance(heard[-1], Gap))[-1]


@pytest.fixture(autouse=True)
def _none_is_left():
    yield
    left = processes_of(os.getpid())
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    assert not left


@pytest.fixture
def mute_port():
    """A port on which nothing answers, and its other end."""
    far, near = os.openpty()
    tty.setraw(near)
    yield os.ttyname(near), far
    os.close(far)
    os.close(near)


@needs_brainflow
def test_the_synthetic_board_streams_the_channels_that_are_asked_for():
    settings = BrainFlowSettings("synthetic", channels=("C4", "C3"))
    found = blocks(in_real_time(listen, settings, "eeg", has_samples(400)))
    values = np.concatenate([block.values for block in found])[-250:]
    assert found[0].layout == EegLayout(250.0, ("C4", "C3"))
    assert not any(block.lost for block in found), "its counter has wrapped"
    # Its nth channel is a sine of 5n Hz.
    assert np.abs(np.fft.rfft(values, axis=0))[1:].argmax(axis=0) + 1 == pytest.approx(
        [20, 10], abs=1
    )


@long
@needs_brainflow
def test_a_daisys_channels_rail_and_lost_frames_come_through(tmp_path):
    class Sixteen(Clockwork):
        def eeg(self, times_s):
            return np.full((len(times_s), 16), STEADY_UV) * np.arange(16)

    scene = Sixteen("eeg")
    scene.eeg_layout = EegLayout(250.0, tuple(f"E{number}" for number in range(16)))
    with Rig(
        tmp_path, scene, Faults(Fault("electrode-off", 0, 99), Fault("radio-loss", 0, 99))
    ) as rig:

        def done(heard):
            return has_samples(130)(heard) and any(block.lost for block in blocks(heard))

        changes = {"driver": "brainflow", "board": "cyton-daisy"}
        last = blocks(in_real_time(lambda: listen_to(rig, "eeg", done, **changes)))[-1]
    expected = STEADY_UV * np.arange(16) + rig.instruments["eeg"].offsets_uv
    assert last.layout.rate_hz == 125
    assert last.values[-1] == pytest.approx([last.layout.rail_uv, *expected[1:]], abs=0.1)


@long
def test_a_lost_package_is_bridged_and_a_burst_is_no_loss(tmp_path, monkeypatch):
    package = stand_in(tmp_path, monkeypatch, lost=[*range(20, 2000, 30)])

    def done(heard):
        return has_samples(400)(heard) and any(block.lost for block in blocks(heard))

    heard = in_real_time(listen, MUSE, "eeg", done)
    for before, block in pairwise(heard):
        if isinstance(before, Samples) and isinstance(block, Samples):
            assert block.lost == block.values[0, 0] - before.values[-1, 0] - 1 in (0, 12)
    assert (calls(package)[0], calls(package)[-1]) == ("at 00:55:DA:B0:12:34", "release_session")


def test_a_ganglion_is_asked_for_its_firmware(tmp_path, monkeypatch):
    package = stand_in(tmp_path, monkeypatch, code=7)
    first_trouble(BrainFlowSettings("ganglion", address="00:55:DA:B0:12:34", channels=("C3",)))
    assert calls(package)[0].endswith("fw:auto")


@long
@needs_brainflow
def test_a_board_that_never_answers_holds_up_neither_the_loop_nor_a_stop(mute_port):
    port, far = mute_port
    driver = BrainFlowSettings("cyton", port, channels=("C3",)).driver()

    async def connect():
        async with driver.streaming():
            pytest.fail("there is no board")

    async def scenario():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(connect)
            with trio.fail_after(30):
                await trio.lowlevel.wait_readable(far)
            assert os.read(far, 9) == b"v"  # BrainFlow now waits for 6 s, and we run
            (pid,) = processes_of(os.getpid())
            nursery.cancel_scope.cancel()
        assert has_ended(pid)

    in_real_time(scenario)
    serial.Serial(port, exclusive=True).close()


@long
@needs_brainflow
def test_a_missing_busy_or_silent_port_is_named(tmp_path, mute_port):
    def trouble(port):
        return first_trouble(BrainFlowSettings("cyton", port, channels=("C3",))).reason

    assert "it is not plugged in" in trouble(str(tmp_path / "gone"))
    with serial.Serial(mute_port[0], exclusive=True):
        assert "another program is using it" in trouble(mute_port[0])
    assert "does not answer; check the port and the battery" in trouble(mute_port[0])


@pytest.mark.parametrize(
    ("script", "complaint"),
    sweep(
        [
            ({"code": 7}, '`bluetoothctl scan on` shows it (BrainFlow says "No luck")'),
            ({"code": 14}, "built without that amplifier; build BrainFlow"),
            ({"code": 99}, "its code 99; check that the amplifier is on"),
            ({"crash": "start_stream"}, "BrainFlow crashed (Segmentation fault)"),
        ]
    ),
)
def test_a_failure_is_named_with_its_remedy(tmp_path, monkeypatch, script, complaint):
    stand_in(tmp_path, monkeypatch, **script)
    assert complaint in first_trouble(MUSE).reason


@long
def test_a_start_that_never_returns_is_given_up(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, freeze="prepare_session")
    monkeypatch.setattr(BrainFlow, "start_s", 1.0)
    assert "has not started the amplifier in 1 s" in first_trouble(MUSE).reason


@long
def test_a_crash_in_mid_stream_is_a_gap_and_the_signal_comes_back(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, crash="a second's samples")

    def back(heard):
        crashed = any(isinstance(each, Gap) and "crashed" in each.reason for each in heard)
        return crashed and isinstance(heard[-1], Samples)

    in_real_time(listen, MUSE, "eeg", back)


@pytest.mark.parametrize(
    ("script", "last_call"),
    sweep(
        [
            ({}, "release_session"),
            ({"hang": "prepare_session"}, "prepare_session"),
            ({"freeze": "a second's samples"}, "a second's samples"),
        ]
    ),
)
def test_it_does_not_outlive_a_parent_that_is_killed(tmp_path, monkeypatch, script, last_call):
    package = stand_in(tmp_path, monkeypatch, **script)
    awaited = next(iter(script.values()), "start_stream")

    async def scenario():
        parent = await trio.lowlevel.open_process([sys.executable, "-c", PARENT])
        try:
            await until(lambda: awaited in calls(package), 30, awaited)
            (pid,) = processes_of(parent.pid)
        finally:
            parent.kill()
            await parent.wait()
        try:
            await until(lambda: has_ended(pid), 30, "its end")
        finally:
            if not has_ended(pid):
                os.kill(pid, signal.SIGKILL)

    in_real_time(scenario)
    assert calls(package)[-1] == last_call


@long
@needs_brainflow
def test_the_whole_device_acts_through_it_and_lets_go_when_it_stalls(on_bench):
    async def scenario(it):
        text = it.config.read_text()
        it.config.write_text(text.replace('"cyton"', '"brainflow"\nboard = "cyton"'))
        await it.start("--arm")
        await it.switch_on()
        (stalled,), since_s = processes_of(it.process.pid), trio.current_time()
        os.kill(stalled, signal.SIGSTOP)
        assert await it.release_delay(since_s) <= 0.5
        await until(lambda: it.streaming_since_s > since_s, 40, "a new start")
        (second,) = processes_of(it.process.pid)
        it.process.terminate()
        assert await it.process.wait() == 0
        assert has_ended(stalled) and has_ended(second)
        assert "hangs" not in it.log and "Traceback" not in it.log

    on_bench(scenario)
