"""Headless Chromium, and a demo with its console."""

import re
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import Request, urlopen

import pytest
import trio

from tests.rigs.bench import KEY
from tests.rigs.command_line import BRAINSWITCH
from tests.rigs.priorities import BOARDS, prioritise, start_as_device

# At three times real time a device and its boards need most of a slow core, so these take turns.
FAST_CLOCK = pytest.mark.xdist_group("fast clock")
_OURS = re.compile(r"https?://127\.0\.0\.1:")
_QUIET = "disable-gpu disable-quic no-first-run disable-background-networking disable-sync"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


async def ask(port, path, body=None):
    def blocking():
        url, headers = f"http://127.0.0.1:{port}/api/{path}", {"authorization": f"Bearer {KEY}"}
        with urlopen(Request(url, body, headers), timeout=60) as answer:
            return answer.read().decode()

    return await trio.to_thread.run_sync(blocking)


@contextmanager
def chromium(*more_flags, **settings):
    """A page. It fails the test if a script fails, or if anything is asked of another host."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("there is no chromium on the PATH; `.ci/run` installs one")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, TemporaryDirectory() as folder:
        # At its usual priority, a starting browser can make a device's lease run out.
        (polite := Path(folder, "chromium")).write_text(f'#!/bin/sh\nexec nice -n 5 "{path}" "$@"')
        polite.chmod(0o700)
        flags = [f"--{flag}" for flag in (*_QUIET.split(), *more_flags)]
        browser, troubles = playwright.chromium.launch(executable_path=polite, args=flags), []
        context = browser.new_context(**settings)
        context.on("weberror", lambda failure: troubles.append(failure.error))
        context.on("request", lambda r: _OURS.match(r.url) or troubles.append(r.url))
        yield context.new_page()
        browser.close()
    assert not troubles


@contextmanager
def demo(page, *words):
    """The page follows the link that the demo prints. Yields the address, and the relays' log."""
    port = free_port()
    command = [*BRAINSWITCH, "demo", "--console", "--port", str(port), *words]
    with start_as_device(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            log = Path(re.search(r"log is (.*csv)", process.stdout.readline())[1])
            if "--fast" not in words:  # it has trained, and now serves boards with little work
                prioritise(process.pid, BOARDS)
            page.goto(re.search(r"http\S+", process.stdout.readline())[0])
            yield f"http://127.0.0.1:{port}/", log
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
