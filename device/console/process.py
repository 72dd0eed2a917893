"""The console's process: `python -m device.console.process`, with a `ConsoleSetup` as its input."""

import os
import socket
import sys
from functools import partial
from pathlib import Path

import trio

from actors.runtime.lifetime import run_until_stopped
from device.console import access, routes, server
from device.console.actions import Actions
from device.console.certificate import Authority
from device.console.host import ConsoleSetup
from device.terminal.output import keeping_log, log_to_terminal, show_times_in_log
from protocols import packing

_NICENESS = 5


def main() -> None:
    log_to_terminal()
    show_times_in_log()
    os.nice(_NICENESS)
    unpacker, setups = packing.StreamUnpacker(ConsoleSetup), list[ConsoleSetup]()
    while not setups and (data := os.read(sys.stdin.fileno(), 1 << 16)):
        setups = unpacker.feed(data)
    for setup in setups:
        orphaned = partial(trio.lowlevel.wait_readable, sys.stdin)
        with keeping_log(Path(setup.config.state)):
            run_until_stopped(partial(_serve, setup), orphaned, speed=setup.speed)


async def _serve(setup: ConsoleSetup) -> None:
    settings = setup.config.console
    assert settings is not None
    authority = Authority.of(settings, Path(setup.config.state)) if settings.is_secure else None
    async with trio.open_nursery() as nursery:
        controller = Actions(setup, nursery)
        nursery.start_soon(controller.run)
        inner = routes.application(controller, authority)
        guarded = access.AccessControl(inner, settings, setup.keys)
        await server.serve(guarded, socket.socket(fileno=setup.descriptor), authority, setup.speed)


if __name__ == "__main__":
    main()
