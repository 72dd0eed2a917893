"""The alarm that nobody has configured: when it calls, and when it keeps quiet."""

import json
import math
import tomllib
from pathlib import Path

import pytest
import trio

from actors.guard.alarm import Alarm
from actors.guard.setup import AlarmWiring, Setup
from device import config
from device.live import control_client
from protocols.ipc import local_socket
from protocols.ipc.requests import AlarmTest, Attended, Silence
from protocols.messages import Control, Status
from tests.rigs import models
from tests.rigs.bench import until
from tests.rigs.command_line import brainswitch
from tests.rigs.servers import writing_voice
from tests.rigs.virtual import Virtual, at


@pytest.fixture
def unplugged(tmp_path, model_path):
    """Makes a device whose amplifier is unplugged, which is cheap to run for a long time."""

    def make(**tables):
        wearer, faults = models.wearer("ssvep", ahead_s=0.2), ["unplug@1+9999"]
        return Virtual(tmp_path, model_path("eeg-ssvep"), wearer, faults, nirs=None, **tables)

    return make


def changes(run):
    """When the alarm went on, off, on and so on."""
    found = []
    for time_s, status in run.messages(Status):
        if status.alarm != len(found) % 2:
            found.append(time_s)
    return pytest.approx(found, abs=3)


@pytest.mark.parametrize(("table", "expected"), [(None, [60]), ({"enabled": False}, [])])
def test_only_enabled_false_leaves_a_device_without_an_alarm(unplugged, table, expected):
    assert changes(unplugged(alarm=table).run(70, arm=False)) == expected


def test_silence_lasts_ten_minutes_if_control_stays_away(unplugged):
    assert changes(unplugged().run(680, at((65, Silence())))) == [60, 65, 665]


def test_it_is_quiet_before_the_first_model_and_calls_once_a_model_is_gone(unplugged, tmp_path):
    def without_model():
        run = unplugged(model=str(tmp_path / "none.model"))
        run.model = None
        return run.run(70)

    assert changes(without_model()) == []
    unplugged().run(2)
    run = without_model()
    assert changes(run) == [60] and "file is gone" in run.status.reason


def test_a_carer_at_work_puts_it_off_but_does_not_end_it(unplugged):
    working = [(time_s, Attended()) for time_s in (*range(50, 100), *range(170, 180))]
    assert changes(unplugged().run(185, at(*working))) == [161]


def test_a_test_rings_even_after_a_stop_and_its_silence_puts_off_no_real_alarm(unplugged):
    script = at((5, AlarmTest()), (15, Silence()), (70, Control("stop")), (80, AlarmTest()))
    run = unplugged().run(150, script)
    assert changes(run) == [5, 15, 60, 70, 80, 140]
    assert [run.status_at(time_s).tested for time_s in (10, 65, 90)] == [True, False, True]


@pytest.mark.parametrize(("for_good", "due_s"), [(False, 700), (True, math.inf)])
async def test_a_guard_by_itself_is_silenced_for_ten_minutes_and_stopped_for_good(
    tmp_path, for_good, due_s
):
    wiring = AlarmWiring(60, False, local_socket.address(tmp_path))
    alarm = Alarm(Setup((), alarm=wiring, alarm_s=90))
    listening = alarm.listen(100)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(
            trio.to_thread.run_sync, control_client.silence_guard, tmp_path, for_good
        )
        await trio.lowlevel.wait_readable(listening[for_good])
        alarm.hear([listening[for_good]], 100)
    assert alarm.due_s == due_s


@pytest.mark.realtime
def test_with_nothing_to_sound_it_the_log_warns_and_a_program_can_read_it(on_bench):
    async def scenario(it):
        await it.start()
        await until(lambda: "The alarm is on" in it.log, 30, "the alarm")
        assert json.loads(await it.command("status", "--json"))["alarm"]
        assert "Nobody would hear the alarm" in it.log

    on_bench(scenario, alarm={"after_s": 1})


@pytest.mark.realtime
def test_the_boards_voice_calls_with_no_alarm_output(on_bench, tmp_path, model_path):
    voice = writing_voice(spoken := tmp_path / "spoken")

    async def scenario(it):
        await it.start()
        with trio.fail_after(30):
            while "The wearer has no way to act." not in spoken.read_text():
                await trio.sleep(0.1)

    on_bench(scenario, model_path("eeg-switch"), board={"voice": voice}, alarm={"after_s": 1})


@pytest.mark.parametrize(
    ("words", "is_armed"),
    [((), True), (("--board", "--output", "modbus"), True), (("--output", "modbus"), False)],
)
def test_init_has_an_alarm_and_arms_what_cannot_move_the_chair(tmp_path, words, is_armed):
    brainswitch("init", path := tmp_path / "device.toml", *words)
    assert "alarm" in tomllib.loads(Path(path).read_text())
    assert config.load(path).arm == is_armed
