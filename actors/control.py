"""The control actor: people's requests come in by a socket, and holds go out to the disk."""

import logging
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import msgpack
import trio

from actors.mailbox import Copies, Mailbox, Outlet
from actors.supervisor import Actor
from protocols import arrays, holds, packing
from protocols.journal import Dropped
from protocols.messages import Control, Cue, Hold, Status
from protocols.requests import Prompt, Reload, Request, Watch

log = logging.getLogger(__name__)

_MAX_REQUEST_BYTES = 1024
REQUEST_S = 5.0
_REPEAT_S = 0.25
_MAX_WATCHERS = 8
_WATCH_EVERY_S = 0.04


@contextmanager
def socket_address(folder: Path) -> Iterator[str]:
    """The control socket's address. It may be only about 100 bytes, so a deep one goes by /proc."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        short = len(os.fsencode(folder)) < 90
        yield f"{folder if short else f'/proc/self/fd/{descriptor}'}/control"
    finally:
        os.close(descriptor)


class ControlDesk(Actor):
    name = "control desk"

    def __init__(
        self, folder: Path, listener: socket.socket, outlet: Outlet, on_cue: Callable[[], None]
    ) -> None:
        """`folder` is the state folder, and `listener` the socket listening in it."""
        self.inbox = Mailbox(64, overflow=Status("suspended", "the state changes too fast to show"))
        self.status = Status("starting", "waiting for signals", holds.read(folder))
        self.watchers = Copies()
        self.reload_asked = trio.Event()
        self._folder = folder
        self._listener = trio.socket.from_stdlib_socket(listener)
        self._outlet = outlet
        self._on_cue = on_cue
        self._changed = trio.Event()
        self._kept = self.status.hold
        self._latest: Control | None = None

    def expected(self) -> bool:
        return bool(self.inbox)

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_holds)
            nursery.start_soon(self._accept, nursery)
            while True:
                await self.inbox.wait()
                self.beat()
                self.status = self.inbox.take()
                log.info("%s: %s.", self.status.state.capitalize(), self.status.reason)
                self._changed.set()
                self._changed = trio.Event()

    async def _keep_holds(self) -> None:
        """Only waking lifts a hold from here. The others are lifted by the `arm` command."""
        while True:
            while (hold := self.status.hold) == self._kept:
                await self._changed.wait()
            try:
                await trio.to_thread.run_sync(self._write, hold, abandon_on_cancel=True)
            except OSError as error:
                log.error("A restart may undo this state, as it cannot be kept: %s.", error)
            self._kept = hold

    def _write(self, hold: Hold | None) -> None:
        if hold is None:
            holds.lift(self._folder, "sleep")
        else:
            holds.keep(self._folder, hold)

    async def _accept(self, nursery: trio.Nursery) -> None:
        while True:
            connection, _ = await self._listener.accept()
            nursery.start_soon(self._answer, trio.SocketStream(connection))

    async def _answer(self, stream: trio.SocketStream) -> None:
        try:
            async with stream:
                with trio.fail_after(REQUEST_S):
                    data = await stream.receive_some(_MAX_REQUEST_BYTES)
                    if not data:
                        return  # somebody looked whether we run
                    request = packing.unpack(bytes(data), Request)
                    await self._carry_out(request)
                    if not isinstance(request, Watch):
                        await stream.send_all(packing.pack(self.status))
                if isinstance(request, Reload):
                    self.reload_asked.set()
                elif isinstance(request, Watch) and len(self.watchers.readers) < _MAX_WATCHERS:
                    await self._copy_to(stream)
        except (packing.Malformed, trio.BrokenResourceError, trio.TooSlowError) as error:
            log.warning("A control request failed: %s.", str(error) or "it took too long")

    async def _copy_to(self, stream: trio.SocketStream) -> None:
        """A watcher who does not read only fills a mailbox, which then drops its backlog."""
        inbox = Mailbox(1024, Dropped("the watcher fell behind"))
        inbox.put(arrays.pack(self.status))
        self.watchers.readers.add(inbox)
        try:
            while True:
                await inbox.wait()
                await stream.send_all(b"".join(map(msgpack.packb, inbox.replace())))
                await trio.sleep(_WATCH_EVERY_S)
        except trio.BrokenResourceError:
            log.debug("A watcher has left.")
        finally:
            self.watchers.readers.remove(inbox)

    async def _carry_out(self, request: Request) -> None:
        if isinstance(request, Prompt):
            self.watchers.put(arrays.pack(request.cue))
        elif isinstance(request, Cue):
            self._outlet.post(cue := Cue(trio.current_time(), request.duration_s, request.name))
            self.watchers.put(arrays.pack(cue))
            self._on_cue()
        elif isinstance(request, Control):
            self._latest = request
            self.watchers.put(arrays.pack(request))
            if request.action == "arm" and await self._stopped_meanwhile():
                return
            # Repeated until it shows, in case the arbiter fails with it in hand.
            while request.action == "stop" or self._latest is request:
                self._outlet.post(request)
                with trio.move_on_after(_REPEAT_S):
                    await self._changed.wait()
                if _shows(request, self.status):
                    return

    async def _stopped_meanwhile(self) -> bool:
        """Whoever asks to arm has lifted the holds, so a STOP on disk is a later one."""
        hold = await trio.to_thread.run_sync(holds.read, self._folder, abandon_on_cancel=True)
        return hold == "stop"


def _shows(request: Control, status: Status) -> bool:
    if request.action == "arm":
        return status.hold is None and status.state not in ("disarmed", "practice")
    if request.action == "practise":
        return status.state in ("practice", "uncalibrated")
    return status.hold == "stop"
