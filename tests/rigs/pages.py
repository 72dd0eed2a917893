"""Looking at the console's pages, with a device on the bench behind them."""

import queue
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import trio

from tests.rigs.bench import KEY, bench, in_real_time
from tests.rigs.browser import free_port

expect = pytest.importorskip("playwright.sync_api").expect


def button(page, name):
    return page.get_by_role("button", name=name)


def state_is(page, *names):
    expect(page.locator("#state")).to_have_text(re.compile("|".join(names)), timeout=30_000)


def fits_a_phone(page):
    """Nothing is wider than the screen, and STOP stays in view at the end of the page."""
    page.mouse.wheel(0, 5000)
    expect(button(page, "STOP").first).to_be_in_viewport(ratio=1)
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@contextmanager
def device_in(page, folder, model, output, console=(), **options):
    """The page shows a disarmed device on the bench, which another thread serves."""
    port, ready, done = free_port(), queue.Queue(), queue.Queue()

    async def scenario():
        async with bench(
            folder, model, output, console={"port": port, **dict(console)}, **options
        ) as it:
            await it.start()
            await it.reaches("disarmed")
            ready.put(it)
            await trio.to_thread.run_sync(done.get)

    with ThreadPoolExecutor() as pool:
        running = pool.submit(in_real_time, scenario)
        try:
            it = ready.get(timeout=60)
            it.url = f"http://127.0.0.1:{port}/"
            page.goto(f"{it.url}?token={KEY}")
            yield it
        finally:
            done.put(None)
        running.result()
