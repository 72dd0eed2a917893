"""The control server: people's requests come in by a socket, and lockouts go out to the disk."""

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

from actors.control.alarm_timer import AlarmTimer
from actors.runtime.mailbox import Copies, Latest, Mailbox, Outlet
from actors.runtime.supervisor import Actor
from protocols import arrays, packing
from protocols.files import lockouts
from protocols.files.journal import Dropped
from protocols.ipc import local_socket
from protocols.ipc.guard_link import Handover
from protocols.ipc.requests import Prompt, Reload, Request, Silence, Targets, Watch
from protocols.messages import Control, Cue, Lockout, Status

log = logging.getLogger(__name__)

_MAX_REQUEST_BYTES = 1024
REQUEST_S = 5.0
_REPEAT_S = 0.25
_MAX_WATCHERS = 8
_WATCH_EVERY_S = 0.04
_OURS = "alarm", "called", "rings", "speaks"  # what the arbiter leaves out of a `Status`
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


class ControlServer(Actor):
    """The actor that serves the control socket, publishes the status and saves lockouts."""

    name = "control server"

    def __init__(
        self,
        folder: Path,
        listeners: Sequence[socket.socket],
        outlet: Outlet,
        lockout: Lockout | None,
        alarm_timer: AlarmTimer | None,
    ) -> None:
        """`folder` is the state folder, in which `lockout` was found."""
        # It takes nothing but `Status`, so that the newest is left whenever the backlog is dropped.
        self.inbox = Mailbox(64, overflow=Status("suspended", "the state changes too fast to show"))
        self.status = Status("starting", "waiting for signals", lockout)
        self.shown = Outlet()  # each `Status`, with the alarm in it
        self.watchers = Copies()
        self.offer, self.report = Latest(), Latest()  # for whoever begins to watch
        self.reload_asked = trio.Event()
        self._folder = folder
        self._listeners = listeners
        self._outlet = outlet
        self._alarm_timer = alarm_timer
        self._changed = trio.Event()
        self._kept = lockout
        self._calls = 0  # that the alarm timer has been told of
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
                nursery.start_soon(self._keep_lockouts)
                for listener in self._listeners:
                    own = stack.enter_context(trio.socket.from_stdlib_socket(listener.dup()))
                    nursery.start_soon(self._accept, own, nursery)
                while True:
                    await self.inbox.wait()
                    self.beat()
                    self._hear(self.inbox.take())

    def take_last_calls(self) -> None:
        """Once the actors have ended, as the alarm timer outlasts them."""
        while self.inbox:
            self._note_calls(self.inbox.take())

    def _note_calls(self, status: Status) -> None:
        if status.calls > self._calls and self._alarm_timer:
            self._alarm_timer.call()
            self._calls = status.calls

    def _hear(self, message: Status) -> None:
        self._note_calls(message)
        status = structs.replace(message, **{name: getattr(self.status, name) for name in _OURS})
        lengthened = self.status.awake_until_s and status.awake_until_s
        if not lengthened or status.reason != self.status.reason:
            log.info("%s: %s.", status.state.capitalize(), status.reason)
        self._show(status)

    def update_alarm(self, trusted: bool) -> None:
        """Advance the alarm timer, each tick.

        While an actor is down, the state is not `trusted`.
        """
        if self._alarm_timer is None:
            return
        status = self.status if trusted else structs.replace(self.status, in_control=False)
        self._alarm_timer.note(status, trio.current_time())
        timer, shown = self._alarm_timer, self.status
        ringing, called = timer.is_ringing, timer.is_called
        if (ringing, called, timer.rings) != (shown.alarm, shown.called, shown.rings):
            log.warning(
                "The alarm is %s.", "on, by a call" if called else "on" if ringing else "off"
            )
            self._show(structs.replace(shown, alarm=ringing, called=called, rings=timer.rings))

    def update_voice(self, speaks: bool) -> None:
        if speaks != self.status.speaks:
            self._show(structs.replace(self.status, speaks=speaks))

    def _show(self, status: Status) -> None:
        self.status = status
        self.shown.post(status)
        self._changed.set()
        self._changed = trio.Event()

    async def _keep_lockouts(self) -> None:
        """Save each new lockout. Only sleep is lifted from here; `arm` lifts the others."""
        while True:
            while (lockout := self.status.lockout) == self._kept:
                await self._changed.wait()
            try:
                await trio.to_thread.run_sync(self._write, lockout, abandon_on_cancel=True)
            except OSError as error:
                log.error("A restart may undo this state, as it cannot be kept: %s.", error)
            self._kept = lockout

    def _write(self, lockout: Lockout | None) -> None:
        if lockout is None:
            lockouts.lift(self._folder, "sleep")
        else:
            lockouts.keep(self._folder, lockout)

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
                    if isinstance(request, Handover) and not self._alarm_timer:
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
        """Stream the actors' messages to a watcher.

        One who does not read only fills a mailbox, which then drops its backlog.
        """
        inbox = Mailbox(1024, Dropped("the watcher fell behind"))
        inbox.replace(filter(None, [arrays.pack(self.status), self.offer.data, self.report.data]))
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
        now_s, alarm_timer = trio.current_time(), self._alarm_timer
        if alarm_timer and (isinstance(request, Prompt) or request == Control("practise")):
            alarm_timer.attend(now_s)
        match request:
            case Prompt():
                self.watchers.put(arrays.pack(request.cue))
            case Cue():
                self._outlet.post(cue := Cue(now_s, request.duration_s, request.name))
                self.watchers.put(arrays.pack(cue))
            case Targets():
                self._targets, self._targets_s = request, now_s
            case Silence() if alarm_timer:
                alarm_timer.silence()
                self.update_alarm(trusted=True)
            case Handover() if alarm_timer:
                self.update_alarm(trusted=True)
                alarm_timer.take_over(request.alarm_s)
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
        """Whether a STOP is on disk. Whoever asks to arm lifts the lockouts first, so it is new."""
        lockout = await trio.to_thread.run_sync(lockouts.read, self._folder, abandon_on_cancel=True)
        return lockout == "stop"


def _shows(request: Control, status: Status) -> bool:
    if request.action == "arm":
        return status.lockout is None and status.state not in ("disarmed", "practice")
    if request.action == "practise":
        return status.state in ("practice", "uncalibrated")
    if request.action == "end practice":
        return status.state != "practice"
    return status.lockout == "stop"
