"""The device's side of the console: opening its port, and keeping its process running.

The console has its own process, so that no browser can delay a decision.
"""

import ipaddress
import logging
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import trio
from msgspec import Struct

from actors.runtime.lifetime import Task
from device.calibration.plan import PlanRequest
from device.config import Config, ConsoleSettings
from device.console import addresses, keys
from device.console.keys import Keys
from device.terminal.output import PRIVATE
from protocols import packing
from protocols.errors import BadInput

log = logging.getLogger(__name__)

_AGAIN_S, _EXIT_S = 2.0, 5.0


class ConsoleSetup(Struct, frozen=True):
    """The console process's settings, which it reads from its standard input.

    The process ends when that input is closed.
    """

    path: bytes  # of the configuration, as a file's name need not be valid text
    config: Config
    descriptor: int  # of the listening socket
    keys: Keys
    speed: float
    request: PlanRequest | None  # with which `calibrate` was started
    simulated: bool


@contextmanager
def hosting(
    path: Path,
    config: Config,
    speed: float = 1.0,
    request: PlanRequest | None = None,
    simulated: bool = False,
) -> Iterator[Task]:
    """Yield the task that serves the console. If there is no console, the task only sleeps."""
    if (settings := config.console) is None:
        yield trio.sleep_forever
        return
    address = ipaddress.ip_address(settings.bind)
    family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
    try:
        listener = socket.create_server((settings.bind, settings.port), family=family)
    except OSError as error:
        raise BadInput(
            f"Cannot serve the console on port {settings.port} of {settings.bind}: "
            f"{error.strerror}. Change port or bind in [console]."
        ) from error
    with listener:
        own = keys.of(settings.token, Path(config.state))
        if not simulated:  # the demo prints the one address that its viewer needs
            _announce(settings, own)
        given = bytes(path.resolve()), config, listener.fileno(), own, speed, request, simulated
        yield partial(_keep, ConsoleSetup(*given))


def _announce(settings: ConsoleSettings, own: Keys) -> None:
    """Log the console's addresses, with their key unless others could read the log."""
    pairing, is_private = addresses.for_tablets(settings, own), addresses.is_private(2)
    for url in filter(None, [addresses.on_this_computer(settings, own), pairing and pairing.carer]):
        shown = url if is_private else url.partition("?")[0]
        log.info("The console is at %s", shown, extra=PRIVATE)
    if pairing or not is_private:
        log.info("`brainswitch pair` shows the addresses with their keys, also as QR codes.")


async def _keep(setup: ConsoleSetup) -> None:
    while True:
        process = await trio.lowlevel.open_process(
            [sys.executable, "-P", "-m", "device.console.process"],
            stdin=subprocess.PIPE,
            pass_fds=[setup.descriptor],
            start_new_session=True,
        )
        assert process.stdin is not None
        try:
            await process.stdin.send_all(packing.pack(setup))
            await process.wait()
        except trio.BrokenResourceError:
            await process.wait()
        finally:
            with trio.move_on_after(_EXIT_S * setup.speed, shield=True):
                await process.stdin.aclose()
                await process.wait()  # it may be writing the end of a calibration
            process.kill()
        log.error("The console ended with status %s. Starting it again.", process.returncode)
        await trio.sleep(_AGAIN_S)
