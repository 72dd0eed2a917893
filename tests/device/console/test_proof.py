"""A page counts as showing the board only while it keeps proving that. With plain clients."""

import pytest
import trio

from tests.rigs.browser import free_port
from tests.rigs.clients import UPGRADE, Client

pytestmark = pytest.mark.realtime


async def comes_true(client, key, seconds, meanwhile=lambda: None):
    with trio.fail_after(seconds):
        while not key(await client.json("state")):
            meanwhile()
            await trio.sleep(0.3)


@pytest.mark.long
def test_pages_that_fall_silent_stop_counting_and_lock_nobody_out(on_bench, model_path):
    client = Client(port := free_port())

    async def scenario(it):
        await it.start("--arm")
        await it.reaches("dozing")
        pages = [await client.page() for _ in range(8)]
        assert await client.status("GET", "/live", **UPGRADE) == 403
        await comes_true(client, lambda s: s["inControl"], 10, lambda: [p("board") for p in pages])
        await comes_true(client, lambda state: "No screen is showing" in state["reason"], 12)
        await comes_true(client, lambda state: state["alarm"]["why"], 6)
        await trio.sleep(1)
        assert await client.status("GET", "/live", **UPGRADE) == 101

    options = {"board": {"voice": []}, "console": {"port": port}, "alarm": {"after_s": 2}}
    on_bench(scenario, model_path("eeg-switch"), **options)


@pytest.mark.long
def test_a_carer_at_work_is_not_nagged_and_one_who_has_left_is_called(on_bench):
    client = Client(port := free_port())

    async def scenario(it):
        await it.start()
        await it.reaches("disarmed")
        show = await client.page("")
        show("touched")
        for _ in range(24):
            show("fit")
            assert not (await client.json("state"))["alarm"]["why"]
            await trio.sleep(0.5)
        await comes_true(client, lambda state: state["alarm"]["why"], 20, lambda: show("hidden"))

    on_bench(scenario, console={"port": port}, alarm={"after_s": 8})
