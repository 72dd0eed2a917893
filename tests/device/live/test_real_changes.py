"""Changes, signals and crashes, with real processes and ptys."""

import json
import random
import signal
from functools import partial

import pytest
import trio

from device.board import starter
from device.live import control_client
from protocols import model as model_file
from protocols.aac import obf
from protocols.aac.messages import Offer
from protocols.errors import DeviceFault
from protocols.ipc.requests import Reload
from tests.rigs.bench import until
from tests.rigs.browser import ask, free_port

pytestmark = [pytest.mark.realtime, pytest.mark.long]

ALARM = {"driver": "lcus", "port": "relay.port", "relay": 8, "after_s": 600}


def large_board(path, pages=50):
    """The starter's pages, and so many more of 100 cells each."""
    board = starter.board(["lamp"])
    buttons = [{"id": at, "label": f"word {at}"} for at in range(100)]
    board.pages.update({f"{n}.obf": {"id": f"more {n}", "buttons": buttons} for n in range(pages)})
    path.write_bytes(obf.as_obz(board))


async def request(it, asked):
    return await trio.to_thread.run_sync(control_client.ask, it.state_folder, asked)


async def talk(it, *wishes):
    it.rig.talker.wish(wishes)
    await until(lambda: not it.rig.talker.wishes, 40 * len(wishes), "the choices")


async def shown(it):
    """Return the board as a page that is opened now would get it."""
    heard = []
    async with trio.open_nursery() as nursery:
        nursery.start_soon(control_client.watch, it.state_folder, heard.append)
        await until(lambda: any(isinstance(each, Offer) for each in heard), 40, "an offer")
        nursery.cancel_scope.cancel()
    return next(each for each in heard if isinstance(each, Offer))


def test_double_taps_open_no_latch_and_no_crash_or_restart_loses_the_draft_or_the_call(
    on_bench, tmp_path, model_path
):
    async def double_tap(name, body, apart_s):
        async with trio.open_nursery() as nursery:
            for _ in range(2):
                nursery.start_soon(ask, port, name, json.dumps(body).encode())
                await trio.sleep(apart_s)

    async def scenario(it):
        await it.start("--arm")
        await it.reaches("dozing")
        await talk(it, "Lamp", "Help", "Alphabet", "H")
        switchings = len(it.relays.log)
        for apart_s in (0.05, 0.12):
            await double_tap("pace", {"awake_s": 200 + apart_s}, apart_s)
            await double_tap("tune", {"false_per_hour": 0.3}, apart_s)
            await request(it, Reload())
        assert it.relays.closed == {1, 8} and len(it.relays.log) == switchings
        assert json.loads(await ask(port, "state"))["model"]["hourlyBudget"] == 0.3
        for ending in (it.end, it.terminate):
            await ending()
            await it.start("--arm")
            assert (await shown(it)).draft == "h"
            await until(lambda: 8 in it.relays.closed, 5, "the alarm")
            facts = json.loads(await it.command("status", "--json"))
            assert facts["alarm"] is True and facts["called"] and facts["state"] and facts["reason"]
        await it.terminate()
        assert json.loads(await it.command("status", "--json"))["called"]
        await it.command("silence")
        assert json.loads(await it.command("status", "--json"))["state"] == "off"
        await it.start("--arm")
        await it.reaches("dozing")
        day = json.loads(await ask(port, "today"))
        assert [each["on"] for each in day["entries"] if each["kind"] == "alarm"] == [False, True]
        assert not it.relays.closed and day["acts"] == 4

    port, own = free_port(), tmp_path / "own.model"
    model_file.save(model_file.load(model_path("eeg-ssvep")), own)
    large_board(tmp_path / "large.obz")
    board, console = {"file": "large.obz", "voice": ["true"]}, {"port": port, "lamps": True}
    on_bench(scenario, own, follow=True, board=board, console=console, alarm=ALARM)


def test_sigterm_ends_it_at_any_moment_of_its_start_or_of_a_change(on_bench, tmp_path):
    async def keep_changing(it):
        while True:
            try:
                await request(it, Reload())
            except DeviceFault:  # it is ending
                return
            await trio.sleep(chance.uniform(0, 0.12))

    async def scenario(it):
        for _ in range(12):
            await it.start(*chance.choice([("--arm",), ("--arm", "--persist")]))
            await until(partial(control_client.is_occupied, it.state_folder), 40, "the start")
            async with trio.open_nursery() as nursery:
                nursery.start_soon(keep_changing, it)
                await trio.sleep(chance.choice([0.02, 0.3, 1.5]) * chance.random())
                it.process.terminate()
                with trio.fail_after(10):
                    assert await it.process.wait() in (0, -signal.SIGTERM)
                nursery.cancel_scope.cancel()
            assert "Traceback" not in it.log and not it.relays.closed

    chance = random.Random(0)
    large_board(tmp_path / "large.obz")
    on_bench(scenario, board={"file": "large.obz", "voice": ["true"]})


def test_sigterm_ends_it_even_with_an_actor_that_nothing_can_stop(on_bench):
    async def scenario(it):
        await it.start("--arm")
        await it.switch_on()
        it.sabotage("wedge", "arbiter")
        await until(lambda: "has not started again" in it.log, 5, "the trouble")
        it.process.terminate()
        with trio.fail_after(40):
            assert await it.process.wait() == 1
        assert not it.relays.closed

    on_bench(scenario)
