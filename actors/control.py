"""The control actor: people's requests come in by a socket, and holds go out to the disk."""

import logging
import math
import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgpack
import trio
from msgspec import structs

from actors.mailbox import Copies, Mailbox, Outlet
from actors.supervisor import Actor
from actors.vigil import Vigil
from protocols import arrays, holds, local_socket, packing
from protocols.guard_link import Handover
from protocols.journal import Dropped
from protocols.messages import Control, Cue, Hold, Status
from protocols.requests import Prompt, Reload, Request, Silence, Targets, Watch

log = logging.getLogger(__name__)

_MAX_REQUEST_BYTES = 1024
REQUEST_S = 5.0
_REPEAT_S = 0.25
_MAX_WATCHERS = 8
_WATCH_EVERY_S = 0.04
_TARGETS_S = 5.0  # a page tells of them every second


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
        self,
        folder: Path,
        listeners: Sequence[socket.socket],
        outlet: Outlet,
        hold: Hold | None,
        vigil: Vigil | None,
    ) -> None:
        """`folder` is the state folder, in which `hold` was found."""
        self.inbox = Mailbox(64, overflow=Status("suspended", "the state changes too fast to show"))
        self.status = Status("starting", "waiting for signals", hold)
        self.shown = Outlet()  # each `Status`, with the alarm in it
        self.watchers = Copies()
        self.reload_asked = trio.Event()
        self._folder = folder
        self._listeners = listeners
        self._outlet = outlet
        self._vigil = vigil
        self._changed = trio.Event()
        self._kept = hold
        self._latest: Control | None = None
        self._targets, self._targets_s = Targets(), -math.inf

    def expected(self) -> bool:
        return bool(self.inbox)

    @property
    def targets(self) -> Targets | None:
        """The flicker that a page is showing now."""
        return self._targets if trio.current_time() < self._targets_s + _TARGETS_S else None

    async def run(self) -> None:
        with ExitStack() as stack:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._keep_holds)
                for listener in self._listeners:
                    own = stack.enter_context(trio.socket.from_stdlib_socket(listener.dup()))
                    nursery.start_soon(self._accept, own, nursery)
                while True:
                    await self.inbox.wait()
                    self.beat()
                    status = self.inbox.take()
                    log.info("%s: %s.", status.state.capitalize(), status.reason)
                    self._show(structs.replace(status, alarm=self.status.alarm))

    def keep_vigil(self, trusted: bool) -> None:
        """Called at each tick. While an actor is out of action, the state is not `trusted`."""
        if self._vigil is None:
            return
        status = self.status if trusted else structs.replace(self.status, in_control=False)
        self._vigil.note(status, trio.current_time())
        if self._vigil.is_ringing != self.status.alarm:
            log.warning("The alarm is %s.", "on" if self._vigil.is_ringing else "off")
            self._show(structs.replace(self.status, alarm=self._vigil.is_ringing))

    def _show(self, status: Status) -> None:
        self.status = status
        self.shown.post(status)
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

    async def _accept(self, listener: trio.socket.SocketType, nursery: trio.Nursery) -> None:
        while True:
            connection, _ = await listener.accept()
            if local_socket.may_ask(connection):
                nursery.start_soon(self._answer, trio.SocketStream(connection))
            else:
                connection.close()

    async def _answer(self, stream: trio.SocketStream) -> None:
        try:
            async with stream:
                with trio.fail_after(REQUEST_S):
                    data = await stream.receive_some(_MAX_REQUEST_BYTES)
                    if not data:
                        return  # somebody looked whether we run
                    request = packing.unpack(bytes(data), Request)
                    if isinstance(request, Handover) and not self._vigil:
                        return  # with no answer, that guard keeps the alarm
                    await self.carry_out(request)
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

    async def carry_out(self, request: Request) -> None:
        now_s, vigil = trio.current_time(), self._vigil
        if vigil and (isinstance(request, Prompt) or request == Control("practise")):
            vigil.attend(now_s)
        match request:
            case Prompt():
                self.watchers.put(arrays.pack(request.cue))
            case Cue():
                self._outlet.post(cue := Cue(now_s, request.duration_s, request.name))
                self.watchers.put(arrays.pack(cue))
            case Targets():
                self._targets, self._targets_s = request, now_s
            case Silence() if vigil:
                vigil.silence()
                self.keep_vigil(trusted=True)
            case Handover() if vigil:
                self.keep_vigil(trusted=True)
                vigil.take_over(request.alarm_s)
            case Control():
                await self._control(request)

    async def _control(self, request: Control) -> None:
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
    if request.action == "end practice":
        return status.state != "practice"
    return status.hold == "stop"
