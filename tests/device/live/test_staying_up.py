"""`run --persist` and the alarm, with real processes and ptys."""

import os
import shutil
import signal
import socket
from pathlib import Path

import pytest
import trio

from tests.rigs.bench import until
from tests.rigs.browser import ask, free_port
from tests.rigs.command_line import brainswitch

pytestmark = pytest.mark.realtime

ALARM = {"driver": "lcus", "port": "relay.port", "relay": 8, "after_s": 2}
MOTION = {"driver": "modbus", "motion": True}


async def says(it, words):
    await until(lambda: words in it.log, 40, f"the words '{words}'")


def edit(it, old, new):
    it.config.write_text(it.config.read_text().replace(old, new))


@pytest.mark.long
def test_it_works_without_its_nirs_port_and_takes_the_consoles_once_that_is_free(on_bench):
    async def scenario(it):
        edit(it, "nirs.port", "gone.port")
        with socket.create_server(("127.0.0.1", port)):
            await it.start("--arm", "--persist")
            await it.switch_on()
            said = await it.command("status")
        assert "gone.port" in said and "Cannot serve the console" in said
        await says(it, "The console is at")
        assert "simulated" in await ask(port, "state")

    port = free_port()
    on_bench(scenario, console={"port": port, "lamps": True})


@pytest.mark.long
def test_with_a_damaged_model_the_console_says_why_and_restores_the_previous(
    on_bench, tmp_path, model_path
):
    async def scenario(it):
        own.write_bytes(own.read_bytes()[:100])
        await it.start("--persist")
        await it.reaches("uncalibrated")
        with trio.fail_after(40):
            while "own.model" not in await ask(port, "state"):
                await trio.sleep(0.2)
        await ask(port, "restore", b"{}")
        await it.reaches("practice")
        await it.command("arm")
        await it.switch_on()

    port, own = free_port(), tmp_path / "own.model"
    for path in (own, tmp_path / "own.previous.model"):
        shutil.copy(model_path("ssvep"), path)
    on_bench(scenario, own, console={"port": port, "lamps": True})


def test_with_a_slip_in_the_file_it_calls_and_starts_once_that_is_mended(on_bench):
    async def scenario(it):
        edit(it, "channels", "chanels")
        await it.start("--arm", "--persist")
        await until(lambda: 8 in it.relays.closed, 40, "the alarm")
        assert "Did you mean `channels`" in await it.command("status")
        edit(it, "chanels", "channels")
        await it.switch_on()

    on_bench(scenario, alarm=ALARM)


@pytest.mark.parametrize(("output", "second"), [({}, "starting"), (MOTION, "disarmed")])
@pytest.mark.long
def test_after_a_crash_it_is_as_armed_as_it_was_within_the_limits(on_bench, output, second):
    async def state_after_start(it):
        await it.start("--persist")
        await it.reaches("starting", "suspended", "disarmed")
        await trio.sleep(0.5)
        return "disarmed" if it.state == "disarmed" else "starting"

    async def scenario(it):
        assert await state_after_start(it) == "disarmed"
        await it.command("arm")
        await it.reaches("armed", "degraded")
        await trio.sleep(0.5)
        for expected in ("starting", second):
            await it.end()
            assert await state_after_start(it) == expected
        if output:
            return
        await it.end()
        note = it.config.with_suffix(".state") / "run.json"
        note.write_text(note.read_text().replace('"boot":"', '"boot":"another'))
        assert await state_after_start(it) == "disarmed"
        await it.command("arm")
        it.process.terminate()
        await it.process.wait()
        assert await state_after_start(it) == "disarmed"

    on_bench(scenario, output=output, relay=output.get("driver", "lcus"))


@pytest.mark.long
def test_a_dead_main_process_calls_until_control_is_back_or_a_person_comes(on_bench):
    async def die(it):
        await until(lambda: it.state in ("armed", "degraded") and not it.relays.closed, 60, "peace")
        await trio.sleep(4.5)
        died_s = trio.current_time()
        await it.end()
        await until(lambda: 8 in it.relays.closed, 4, "the alarm")
        assert 1.5 < it.relays.log[-1].clock_s - died_s

    async def scenario(it):
        await it.start("--arm")
        await die(it)
        await it.command("release")
        assert it.relays.closed == {8}
        await it.start("--arm")
        await says(it, "The alarm is on")
        await die(it)
        assert "The alarm is off" in await it.command("silence")
        await until(lambda: not it.relays.closed, 1, "the silence")

    on_bench(scenario, alarm=ALARM)


@pytest.mark.long
def test_a_bell_that_the_next_run_does_not_know_can_still_be_stopped(on_bench):
    async def scenario(it):
        await it.start()
        await until(lambda: 8 in it.relays.closed, 40, "the alarm")
        await it.end()
        edit(it, "[alarm]", "[alarm]\nenabled = false")
        await it.start()
        await it.reaches("disarmed")
        await trio.sleep(1)
        await it.command("stop")
        await until(lambda: not it.relays.closed, 2, "the end of the alarm")

    on_bench(scenario, alarm=ALARM)


def test_an_end_on_purpose_leaves_no_guard_behind_and_no_alarm(on_bench):
    async def scenario(it):
        await it.start()
        await until(lambda: 8 in it.relays.closed, 40, "the alarm")
        guards = it.guards()
        await it.terminate()
        assert not it.relays.closed and not any(Path(f"/proc/{pid}").exists() for pid in guards)

    on_bench(scenario, alarm=ALARM)


def test_the_alarm_for_a_hung_main_process_can_be_silenced(on_bench):
    async def scenario(it):
        await it.start()
        await until(lambda: 8 in it.relays.closed, 40, "the alarm")
        it.process.send_signal(signal.SIGSTOP)
        done = await trio.to_thread.run_sync(lambda: brainswitch("silence", it.config, status=1))
        assert "The alarm is off" in done.stdout and not it.relays.closed

    on_bench(scenario, alarm=ALARM)


def test_a_stop_given_while_the_file_was_unreadable_stands_once_it_is_mended(on_bench):
    async def scenario(it):
        edit(it, "[eeg]", "[eeg")
        await it.start("--arm", "--persist")
        await it.reaches("uncalibrated")
        await it.command("stop")
        edit(it, "[eeg", "[eeg]")
        await says(it, "Disarmed: stopped by a person")

    on_bench(scenario, state="elsewhere")


def test_a_reverse_alarm_opens_when_the_whole_computer_dies(on_bench):
    async def scenario(it):
        await it.start("--arm")
        await until(lambda: it.state == "armed" and it.relays.closed == {8}, 60, "peace")
        seen = len(it.relays.log)
        await trio.sleep(3)
        processes = [*it.guards(), it.process.pid]
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for process in processes:
                os.kill(process, number)
        assert 1.5 < await it.release_delay(trio.current_time(), 4) < 2.6
        assert len(it.relays.log) == seen + 1

    on_bench(scenario, relay="modbus", alarm=ALARM | {"driver": "modbus", "reverse": True})
