"""The control server: it turns people's requests into messages, and answers with the `Status`."""

import logging
import socket
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

import msgpack
import trio
from msgspec import structs

from actors.runtime.actor import Listener
from actors.runtime.mailbox import Copies, Mailbox
from protocols import arrays, packing
from protocols.aac.messages import PAGES_VOICE, Choice, Offer, Outcome, Speaking
from protocols.files import lockouts
from protocols.files.journal import Dropped, Entry
from protocols.ipc import local_socket
from protocols.ipc.guard_link import Handover, Report
from protocols.ipc.requests import REQUEST_S, Notice, Prompt, Reload, Request, Silence, Watch
from protocols.messages import Beat, Control, Cue, Decision, Evidence, Gap, Samples, Status
from protocols.notices import Loaded, NewModel

log = logging.getLogger(__name__)

_MAX_REQUEST_BYTES = 1024
_REPEAT_S, _SILENCE_S = 0.25, 1.0
_SPEAKING_S = 3.0  # the console repeats every second that a page is speaking
_MAX_WATCHERS = 8
_WATCH_EVERY_S, _PULSE_S = 0.04, 1.0

WATCHED = Status, Report, Offer, Outcome, NewModel, Beat, Choice, Decision, Samples, Gap, Evidence

_T = TypeVar("_T", Status, Loaded)


class ControlServer(Listener):
    """The actor that serves the control socket.

    A new watcher is first sent the newest message of each topic that came to the inbox.
    """

    name = "control server"
    hears = Status, Report, Offer, Outcome, NewModel, Loaded

    def __init__(self, folder: Path, listeners: Sequence[socket.socket], takes_over: bool) -> None:
        """`folder` is the state folder. With `takes_over`, adopt an earlier guard's alarm."""
        super().__init__()
        self.watchers = Copies()
        self._folder, self._listeners, self._takes_over = folder, listeners, takes_over
        self._newest: dict[str, Entry] = {}
        self._changed = trio.Event()
        self._latest: Control | None = None
        self._reloads = 0
        self._speaking = trio.CancelScope()  # it is cancelled once the pages have fallen silent

    async def run(self) -> None:
        with ExitStack() as stack:
            async with trio.open_nursery() as nursery:
                for listener in self._listeners:
                    own = stack.enter_context(trio.socket.from_stdlib_socket(listener.dup()))
                    nursery.start_soon(self._accept, own, nursery)
                nursery.start_soon(self._end_speech)
                await super().run()

    def hear(self, message: Entry) -> None:
        if topic := getattr(message, "topic", None):
            self._newest[topic] = message
        self._changed.set()
        self._changed = trio.Event()

    async def carry_out(self, request: Request) -> Status:
        """Pass a request on, and return the status once it has had its effect."""
        match request:
            case Prompt():
                self.outlet.post(request)
                self.watchers.put(arrays.pack(request.cue))
            case Cue():
                self.outlet.post(cue := structs.replace(request, time_s=trio.current_time()))
                self.watchers.put(arrays.pack(cue))
            case Silence():
                self.outlet.post(request)
                with trio.move_on_after(_SILENCE_S):  # a new call may keep it on
                    await self._until(Status, lambda status: not status.alarm)
            case Reload():
                number = self._reloads = self._reloads + 1
                self.outlet.post(Reload(request.parts, number))
                await self._until(Loaded, lambda loaded: loaded.number >= number)
            case Speaking():
                self.outlet.update(Speaking(PAGES_VOICE, request.is_on))
                self._speaking.deadline = trio.current_time() + _SPEAKING_S
            case Control():
                await self._control(request)
            case _ if isinstance(request, Notice):
                self.outlet.post(request)
        return await self._until(Status, lambda _: True)

    async def _end_speech(self) -> None:
        """End the pages' speech after a timeout, as a console that has died cannot report it."""
        while True:
            self.outlet.update(Speaking(PAGES_VOICE, False))
            with trio.CancelScope() as self._speaking:
                await trio.sleep_forever()

    async def _until(self, kind: type[_T], condition: Callable[[_T], bool]) -> _T:
        while not (isinstance(found := self._newest.get(kind.topic), kind) and condition(found)):
            await self._changed.wait()
        return found

    async def _control(self, request: Control) -> None:
        self._latest = request
        self.watchers.put(arrays.pack(request))
        if request.action == "arm" and await self._stopped_meanwhile():
            return
        # Repeat the request until the status shows it, in case the arbiter fails while handling it.
        while request.action == "stop" or self._latest is request:
            self.outlet.post(request)
            with trio.move_on_after(_REPEAT_S):
                await self._until(Status, lambda status: _shows(request, status))
                return

    async def _stopped_meanwhile(self) -> bool:
        """Return whether a new STOP is on disk. Whoever asks to arm has lifted the old ones."""
        lockout = await trio.to_thread.run_sync(lockouts.read, self._folder, abandon_on_cancel=True)
        return lockout == "stop"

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
                        return  # somebody only checked that we are running
                    request = packing.unpack(bytes(data), Request)
                    if isinstance(request, Handover) and not self._takes_over:
                        return  # with no answer, that guard keeps the alarm
                    status = await self.carry_out(request)
                    if not isinstance(request, Watch):
                        await stream.send_all(packing.pack(status))
                if isinstance(request, Watch) and len(self.watchers.readers) < _MAX_WATCHERS:
                    await self._copy_to(stream)
        except (packing.Malformed, trio.BrokenResourceError, trio.TooSlowError) as error:
            log.warning("A control request failed: %s.", str(error) or "it took too long")

    async def _copy_to(self, stream: trio.SocketStream) -> None:
        """Stream the actors' messages to a watcher.

        A watcher that does not read only fills its mailbox, which then drops its backlog.
        """
        inbox = Mailbox(1024, Dropped("the watcher fell behind"))
        self.catch_up()
        inbox.replace(map(arrays.pack, self._newest.values()))
        self.watchers.readers.add(inbox)
        try:
            while True:
                with trio.move_on_after(_PULSE_S):
                    await inbox.wait()
                await stream.send_all(b"".join(map(msgpack.packb, inbox.replace() or [b""])))
                await trio.sleep(_WATCH_EVERY_S)
        except trio.BrokenResourceError:
            log.debug("A watcher has left.")
        finally:
            self.watchers.readers.remove(inbox)


def _shows(request: Control, status: Status) -> bool:
    if request.action == "arm":
        return status.lockout is None and status.state not in ("disarmed", "practice")
    if request.action == "practise":
        return status.state in ("practice", "uncalibrated")
    if request.action == "end practice":
        return status.state != "practice"
    return status.lockout == "stop"
