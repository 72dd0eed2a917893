"""The console's process: `python -m device.console.process`, with a `ConsoleSetup` as its input."""

import logging
import os
import sys
from functools import partial
from typing import Any

import hypercorn
import hypercorn.trio
import trio

from actors.runtime.lifetime import run_until_stopped
from device.console import access, routes
from device.console.actions import Actions
from device.console.host import ConsoleSetup
from device.terminal.output import log_to_terminal, show_times_in_log
from protocols import packing

_NICENESS = 5
_PATIENCE_S = 10.0  # with a connection that says nothing


def main() -> None:
    log_to_terminal()
    show_times_in_log()
    os.nice(_NICENESS)
    unpacker, setups = packing.StreamUnpacker(ConsoleSetup), list[ConsoleSetup]()
    while not setups and (data := os.read(sys.stdin.fileno(), 1 << 16)):
        setups = unpacker.feed(data)
    for setup in setups:
        orphaned = partial(trio.lowlevel.wait_readable, sys.stdin)
        run_until_stopped(partial(_serve, setup), orphaned, speed=setup.speed)


async def _serve(setup: ConsoleSetup) -> None:
    assert setup.config.console is not None
    server = hypercorn.Config()
    server.bind = [f"fd://{setup.descriptor}"]
    server.errorlog = logging.getLogger("hypercorn")
    server.include_server_header = False
    server.read_timeout = round(_PATIENCE_S * setup.speed)
    server.keep_alive_timeout = server.websocket_ping_interval = _PATIENCE_S * setup.speed / 3
    server.websocket_max_message_size = access.MAX_BODY_BYTES
    server.h11_max_incomplete_size = server.h2_max_header_list_size = 16 << 10
    async with trio.open_nursery() as nursery:
        controller = Actions(setup, nursery)
        nursery.start_soon(controller.run)
        application: Any = access.AccessControl(
            routes.application(controller), setup.config.console, setup.token
        )
        await hypercorn.trio.serve(application, server)


if __name__ == "__main__":
    main()
