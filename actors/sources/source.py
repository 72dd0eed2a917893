"""The source actor: connect, shake hands, stream, and on any fault start over, for ever."""

import logging
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import Protocol

import trio

from actors.mailbox import Outlet
from actors.sources.link import OPEN_S, Link
from actors.sources.stamper import STALL_S, Counted, Stamper
from actors.supervisor import TICK_S, Actor
from protocols.errors import DeviceFault
from protocols.messages import Gap, Layout, Samples

log = logging.getLogger(__name__)

_RECONNECT_AFTER_S = 2.5  # of silence on an open port
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 1.0
_HANDSHAKE_S = 10.0  # drivers time their own steps; this only bounds a bug

Decode = Callable[[bytes], list[Counted]]


class Driver(Protocol):
    """What differs from one board to another."""

    layout: Layout
    counter_modulus: int
    stop: bytes  # sent on the way out

    def connect(self) -> AbstractAsyncContextManager[Link]: ...

    async def start(self, link: Link) -> Decode:
        """Bring the board from any state to streaming, or raise `DeviceFault`."""


class Source(Actor):
    def __init__(self, driver: Driver, outlet: Outlet) -> None:
        self._label = driver.layout.modality.upper()
        self.name = f"{self._label} source"
        self._driver = driver
        self._outlet = outlet
        self._stamper = Stamper(driver.layout, driver.counter_modulus)
        self._pause_s = _FIRST_PAUSE_S
        self._trouble: str | None = None

    async def run(self) -> None:
        try:
            while True:
                try:
                    await self._connect()
                except DeviceFault as fault:
                    self._interrupt(str(fault))
                self.beat(self._pause_s)
                await trio.sleep(self._pause_s)
                self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
        finally:
            if self._stamper.lost:
                log.info("%s: %d samples lost so far.", self._label, self._stamper.lost)

    def restart(self) -> None:
        self._interrupt("its source restarted")

    async def _connect(self) -> None:
        self.beat(OPEN_S)
        async with self._driver.connect() as link:
            try:
                self.beat(_HANDSHAKE_S)
                await self._stream(link, await self._driver.start(link))
            finally:
                self.beat(OPEN_S)
                await self._stop(link)

    async def _stream(self, link: Link, decode: Decode) -> None:
        heard_s = trio.current_time()
        while trio.current_time() - heard_s < _RECONNECT_AFTER_S:
            self.beat(TICK_S)
            data, asked_s = b"", trio.current_time()
            with trio.move_on_after(TICK_S):
                data = await link.receive()
            now_s = trio.current_time()
            samples = decode(data)
            if now_s - asked_s > STALL_S:
                samples = []  # we were paused, so nobody knows how old these are
            if samples:
                heard_s, self._pause_s = now_s, _FIRST_PAUSE_S
            self._post(self._stamper.feed(samples, now_s))
        raise DeviceFault("no signal; check the board's power and cable")

    async def _stop(self, link: Link) -> None:
        with trio.CancelScope(shield=True):
            try:
                await link.send(self._driver.stop)
            except DeviceFault as fault:
                log.debug("%s: could not stop the board: %s", self._label, fault)

    def _interrupt(self, reason: str) -> None:
        self._post(self._stamper.interrupt(reason))

    def _post(self, messages: list[Samples | Gap]) -> None:
        for message in messages:
            self._outlet.post(message)
            if isinstance(message, Samples):
                self._trouble = None
            elif message.lost:
                log.warning("%s: %d samples lost.", self._label, message.lost)
            elif message.reason != self._trouble:
                self._trouble = message.reason
                log.warning("%s: %s.", self._label, message.reason)
