"""Who may reach the console, and that nobody there can hold up the device."""

import json
import os
import signal
from functools import partial
from subprocess import DEVNULL, PIPE

import pytest
import trio

from device.calibration.folder import Calibration
from protocols import recordings
from tests.rigs.bench import bench, in_real_time, until
from tests.rigs.browser import free_port
from tests.rigs.clients import UPGRADE, Client
from tests.rigs.command_line import BRAINSWITCH

pytestmark = pytest.mark.realtime


def test_foreign_sites_are_refused_and_no_browser_holds_up_the_device(tmp_path, model_path):
    async def scenario():
        client = Client(free_port())
        async with bench(tmp_path, model_path("ssvep"), console={"port": client.port}) as it:
            await it.start()
            await it.reaches("disarmed")
            arm, live = (
                partial(client.status, "POST", "/api/arm"),
                partial(client.status, "GET", "/live", **UPGRADE),
            )
            for foreign in (
                {"Host": f"evil.example:{client.port}"},
                {"Origin": "http://evil.example"},
                {"Origin": f"http://127.0.0.1:{client.port + 1}"},
                {"Origin": "null"},
                {"Sec_Fetch_Site": "cross-site"},
            ):
                assert (await arm(**foreign), await live(**foreign)) == (403, 403), foreign
            assert await client.status("GET", "/api/arm") == 405
            assert await arm(b" " * 5000) == await arm(iter([b" " * 5000])) == 413
            assert await arm(b'{"a": 1}') == await arm(b"\xff") == 400
            assert await client.status("GET", "/page/../routes.py") == 404
            page = await client.ask("GET", "/")
            assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
            assert it.state == "disarmed"

            assert [await live() for _ in range(9)] == [101] * 8 + [403]  # and none of them reads
            assert await arm(Origin=f"http://127.0.0.1:{client.port}") == 200
            await it.switch_on()
            (console,) = it.children("console")
            os.kill(console, signal.SIGSTOP)
            await trio.sleep(2)
            os.kill(console, signal.SIGKILL)
            state = json.loads((await client.ask("GET", "/api/state")).read())
            assert "outputs" in state and it.relays.closed == {1}
            async with trio.open_nursery() as nursery:  # these wait in line, and STOP does not
                for _ in range(4):
                    nursery.start_soon(arm)
                await trio.sleep(0.4)
                assert await client.status("POST", "/api/stop") == 200
                await until(lambda: not it.relays.closed, 1, "the release")
            assert (tmp_path / "device.state/v1-hold-stop").exists()

    in_real_time(scenario)


@pytest.mark.long
def test_a_calibration_in_the_terminal_keeps_the_outputs_off_and_its_trials_when_killed(
    tmp_path, model_path
):
    async def scenario():
        async with bench(tmp_path, model_path("switch"), follow=True) as it:
            await it.start("--arm")
            await it.reaches("armed")
            command = [*BRAINSWITCH, "calibrate", it.config, "--paradigm", "switch"]
            process = await trio.lowlevel.open_process(command, stdin=DEVNULL, stdout=PIPE)
            said = b""
            with trio.fail_after(60):
                while b"REST" not in said.partition(b"ATTEMPT")[2]:
                    said += await process.stdout.receive_some()
            await trio.sleep(1.5)
            process.kill()
            assert (it.state, it.relays.log) == ("practice", [])
            return it.rig, said

    rig, said = in_real_time(scenario)
    (folder,) = (tmp_path / "calibrations").iterdir()
    assert Calibration.open(folder).trials() == 1
    kept = recordings.load(str(folder / "sittings"))
    assert kept.nirs is not None
    # The order is random, so up to two beats to let pass come first.
    names = ["rest"] * said.count(b"DO NOTHING") + ["press"]
    shown = [(12 + 8 * number, name) for number, name in enumerate(names)]
    assert [(cue.time_s, cue.name) for cue in kept.markers] == [
        (pytest.approx(time_s, abs=0.5), name) for time_s, name in shown
    ]
    followed = [cue.name for cue in rig.scene.intents(1e9)]
    assert followed == [name for _, name in shown]


@pytest.mark.long
def test_practice_outlasts_a_restart_and_any_stop_pauses_a_calibration(tmp_path, model_path):
    async def scenario():
        client = Client(free_port())

        async def state():
            return json.loads((await client.ask("GET", "/api/state")).read())

        async with bench(
            tmp_path, model_path("switch"), arm=True, console={"port": client.port}
        ) as it:
            await it.start()
            await it.reaches("armed")
            with trio.fail_after(30):
                while await client.status("POST", "/api/calibrate", '{"paradigm": "switch"}') > 200:
                    await trio.sleep(0.5)
            await it.reaches("practice")
            await it.command("stop")
            await trio.sleep(0.5)
            after = await state()
            assert after["stopped"] and after["session"]["phase"] == "paused"
            await it.command("arm")
            assert await client.status("POST", "/api/practise") == 200
            it.process.terminate()
            await it.process.wait()
            await it.start()
            await it.reaches("practice")

    in_real_time(scenario)
