"""The safety rules, with real processes and ptys, judged from the relay board."""

import os
import signal
import time
from pathlib import Path

import pytest
import trio

from device.live import control_client
from protocols.messages import Control
from tests.rigs.bench import until
from tests.rigs.command_line import activations, brainswitch

pytestmark = pytest.mark.realtime


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_cleanly_with_everything_off(on_bench, number):
    async def scenario(it):
        await it.start("--arm")
        await it.switch_on()
        guards, sent_s = it.guards(), trio.current_time()
        it.process.send_signal(number)
        assert await it.release_delay(sent_s) <= 0.5
        assert await it.process.wait() == 0
        assert "Traceback" not in it.log
        assert not any(os.path.exists(f"/proc/{guard}") for guard in guards)  # noqa: PTH110
        await trio.sleep(0.1)
        later_s = trio.current_time() + 1
        assert [it.rig.instruments[name].send(later_s) for name in ("eeg", "nirs")] == [b"", b""]

    on_bench(scenario)


def test_no_restart_undoes_a_stop_but_a_person_does(on_bench):
    async def scenario(it):
        await it.start("--arm")
        await it.switch_on()
        assert "Disarmed: stopped by a person" in await it.command("stop")
        assert not it.relays.closed or await it.release_delay(trio.current_time()) < 0.1
        await it.end()
        assert "will start stopped" in await it.command("status")

        await it.start("--arm")
        await it.reaches("disarmed")
        it.attempt(after_s=6)
        await trio.sleep(12)
        assert len(it.relays.log) == 2
        await it.command("arm")
        await it.switch_on()

    on_bench(scenario)


def test_a_stop_just_after_an_arm_stands(on_bench):
    async def scenario(it):
        await it.start("--arm")
        await it.reaches("armed", "degraded")
        async with trio.open_nursery() as nursery:
            for action in ("arm", "stop"):
                request = it.config.with_suffix(".state"), Control(action)
                nursery.start_soon(trio.to_thread.run_sync, control_client.ask, *request)
                await trio.sleep(0.1)
        await trio.sleep(1)
        assert it.state == "disarmed"

    on_bench(scenario)


def test_stop_works_through_a_link_and_with_a_slip_in_the_file(on_bench):
    async def scenario(it):
        await it.start("--arm")
        await it.reaches("starting", "armed", "degraded")
        it.config.write_text("[[output")
        (link := it.config.with_name("link.toml")).symlink_to(it.config)
        it.config = link
        assert "Disarmed: stopped" in await it.command("stop")

    on_bench(scenario)


def test_stop_needs_neither_the_folder_nor_a_quick_disk(on_bench, monkeypatch):
    async def scenario(it):
        await it.start("--arm")
        await it.switch_on()
        folder = it.remove_state_folder()
        it.relays.glitch(2, asked_s := trio.current_time())
        monkeypatch.setattr(os, "fsync", lambda _: time.sleep(3))
        assert (await trio.to_thread.run_sync(control_client.stop, folder)).lockout == "stop"
        assert await it.release_delay(asked_s) <= 0.5 and (folder / "v1-hold-stop").exists()

        await it.command("arm")
        await it.reaches("armed", "degraded")
        it.remove_state_folder().touch()
        done = await trio.to_thread.run_sync(lambda: brainswitch("stop", it.config, status=1))
        assert "has reached the device. It could not be recorded" in done.stderr
        await it.reaches("disarmed", seconds=1)

    on_bench(scenario)


@pytest.mark.long
def test_release_stops_a_hung_device_for_good_and_owns_up_to_a_stuck_relay(on_bench):
    def release(it, status):
        return trio.to_thread.run_sync(lambda: brainswitch("release", it.config, status=status))

    async def scenario(it):
        await it.start("--arm")
        await it.switch_on()
        it.inject("relay-stuck", 60)
        assert "relay 1 does not switch off" in (await release(it, 2)).stderr
        await it.command("arm")
        it.process.send_signal(signal.SIGSTOP)
        assert "does not answer" in (await release(it, 1)).stderr
        await it.end()
        assert "will start stopped" in await it.command("status")

    on_bench(scenario, relay="modbus")


def test_an_actor_that_keeps_failing_ends_the_process_disarmed(on_bench):
    async def scenario(it):
        await it.start("--arm")
        await it.switch_on()
        with trio.fail_after(20):
            while "Giving up" not in it.log and it.process.poll() is None:
                it.sabotage("exception", "EEG conditioning")
                await trio.sleep(0.3)
            assert await it.process.wait() == 1
        assert not it.relays.closed
        assert "disarmed by faults" in await it.command("status")

    on_bench(scenario)


def test_a_self_timed_relay_opens_when_every_process_is_killed(on_bench):
    async def scenario(it):
        await it.start("--arm")
        await it.switch_on()
        await trio.sleep(1.5)
        assert [on for _, _, on in it.relays.log] == [True], "it is held without chatter"
        processes = [*it.guards(), it.process.pid]
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for process in processes:
                os.kill(process, number)
        assert await it.release_delay(trio.current_time()) <= 0.5

    on_bench(scenario, relay="modbus")


def test_a_relay_left_on_is_released_by_the_command_and_by_the_next_start(on_bench):
    async def scenario(it):
        await until(lambda: it.relays.closed, 1, "the power-up fault")
        assert "All outputs are off" in await it.command("release")
        assert not it.relays.closed
        it.relays.closed.add(2)
        await it.start()
        await it.reaches("disarmed")
        await until(lambda: not it.relays.closed, 5, "the release")
        await it.end()

        it.relays.closed.add(3)
        it.config.write_text(it.config.read_text().replace("eeg.port", "gone.port"))
        await it.start()
        assert await it.process.wait() == 2
        await until(lambda: not it.relays.closed, 1, "the release by a start that fails")

    on_bench(scenario, faults=["relay-on@0"])


def test_an_unplugged_relay_board_is_shown_and_released_first_when_it_is_back(on_bench):
    async def scenario(it):
        await it.start("--arm")
        await it.switch_on()
        it.inject("relay-unplug", 1.5)
        await it.reaches("suspended", seconds=1)
        assert "unplugged" in it.log
        await it.release_delay(trio.current_time())
        await trio.sleep(5)
        await it.switch_on()

    on_bench(scenario)


def test_a_second_device_on_the_same_configuration_is_refused(on_bench):
    async def scenario(it):
        await it.start()
        await it.reaches("disarmed")
        done = await trio.to_thread.run_sync(lambda: brainswitch("run", it.config, status=2))
        assert "running already" in done.stderr

    on_bench(scenario)


@pytest.mark.long
def test_a_killed_runs_journal_opens_and_replays_the_relays_closures(
    on_bench, tmp_path, model_path
):
    seen = {}

    async def scenario(it):
        await it.start("--arm")
        await it.reaches("armed")
        await it.command("cue", "13Hz", "--seconds", "4")
        await it.switch_on()
        await trio.sleep(1)
        seen.update(end_s=it.rig.time_s, on_s=it.rig.timeline.time_s(it.relays.log[0].clock_s))

    on_bench(scenario, output={"mode": "pulse"})
    (run,) = (tmp_path / "journal").iterdir()
    assert (run / "000001.cued").exists()
    brainswitch("replay", run, "--model", model_path("ssvep"), "--activations", tmp_path / "a.csv")
    assert activations(tmp_path / "a.csv") == [(pytest.approx(seen["on_s"], abs=0.3), "13Hz")]
    summary = brainswitch("inspect", run).stdout
    assert "13Hz (1)" in summary
    assert float(summary.split()[1]) > seen["end_s"] - 1


@pytest.mark.skipif(
    os.geteuid() != 0 or not Path("/proc/self/autogroup").exists(),
    reason="only root may go ahead of others, and this Linux has to group sessions",
)
def test_the_guard_goes_ahead_of_other_sessions_too(on_bench):
    async def scenario(it):
        await it.start()
        await it.reaches("disarmed")
        await until(lambda: len(it.guards()) == 2, 20, "the spare")
        guard = it.guards()[0]
        assert os.getpriority(os.PRIO_PROCESS, guard) == -15
        assert (await trio.Path(f"/proc/{guard}/autogroup").read_text()).split()[-1] == "-15"

    on_bench(scenario)
