"""The main process's side of the guard: start it, pass on leases, and notice if it fails."""

import socket
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio

from actors.mailbox import Mailbox, Outlet
from actors.supervisor import TICK_S, Actor
from protocols import packing
from protocols.guard_link import Lease, Ping, Report, Setup

_START_S = 10.0
_EXIT_S = 2.0
_UNANSWERED_PINGS = 3
_WITH_A_LEASE_S = 0.015  # a ping goes this much sooner or later, to wake the guard only once


class GuardLost(Exception):
    """The guard died or hangs. The supervisor's restart of the keeper brings a new one."""


class Keeper(Actor):
    name = "guard"

    def __init__(self, setup: Setup, outlet: Outlet) -> None:
        """Each change of the guard's state goes to `outlet` as a `Report`."""
        self.inbox = Mailbox(32, overflow=Lease())
        self._setup = setup
        self._outlet = outlet
        self._reported: Report | None = None
        self._released = False  # the last guard ended properly

    @property
    def has_reported(self) -> bool:
        return self._reported is not None

    async def run(self) -> None:
        """However this ends, a guard has switched everything off by the time it has."""
        try:
            async with self._guard() as link:
                await self._serve(link)
        finally:
            if not self._released:
                with trio.move_on_after(_START_S, shield=True):
                    async with self._guard():
                        pass  # a guard begins and ends with "all off"

    async def _serve(self, link: "_Link") -> None:
        self.inbox.replace()  # leases for a guard that is gone
        unanswered, ping_s = 0, trio.current_time()
        while True:
            self.beat(TICK_S + _WITH_A_LEASE_S)
            with trio.move_on_at(ping_s + _WITH_A_LEASE_S):
                await self.inbox.wait()
            if self.inbox:
                link.send(b"".join(self.inbox.replace()))
            if self._collect(link):
                unanswered = 0
            if link.ended:
                raise GuardLost("its process ended")
            if trio.current_time() >= ping_s - _WITH_A_LEASE_S:
                if unanswered >= _UNANSWERED_PINGS:
                    raise GuardLost("its process does not answer")
                link.send(packing.pack(Ping()))
                unanswered, ping_s = unanswered + 1, trio.current_time() + TICK_S

    @asynccontextmanager
    async def _guard(self) -> AsyncIterator["_Link"]:
        """A guard that has reported once. It is in its own session, out of Ctrl-Z's reach."""
        self.beat(_START_S + _EXIT_S)
        self._released = False
        ours, theirs = socket.socketpair()
        with ours:
            link = _Link(ours)
            link.send(packing.pack(self._setup))
            with theirs:
                process = await trio.lowlevel.open_process(
                    [sys.executable, "-P", "-m", "actors.guard.process", str(theirs.fileno())],
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    start_new_session=True,
                )
            try:
                with trio.fail_after(_START_S):
                    await trio.lowlevel.wait_readable(ours)
                yield link
            except GuardLost:
                process.kill()
                raise
            finally:
                self.beat(_START_S + _EXIT_S)
                await self._dismiss(process, link)

    async def _dismiss(self, process: trio.Process, link: "_Link") -> None:
        link.socket.shutdown(socket.SHUT_WR)
        with trio.CancelScope(shield=True):
            with trio.move_on_after(_UNANSWERED_PINGS * TICK_S):
                await process.wait()
            self._collect(link)
            if self._reported is None or not any(self._reported.on):
                with trio.move_on_after(_EXIT_S):  # nothing is on, so there is no hurry
                    await process.wait()
            process.kill()
            with trio.move_on_after(TICK_S):  # one that is stuck in the kernel must not hold us up
                self._released = await process.wait() == 0
        self._collect(link)

    def _collect(self, link: "_Link") -> bool:
        reports = link.receive()
        for report in reports:
            if not report.same_state(self._reported):
                self._reported = report
                self._outlet.post(report)
        return bool(reports)


class _Link:
    """The socket to one guard. Nothing here waits."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self.socket = end
        self.ended = False
        self._unpacker = packing.StreamUnpacker(Report)

    def send(self, data: bytes) -> None:
        try:
            self.socket.sendall(data)
        except OSError as error:
            raise GuardLost(f"its process takes no messages ({error})") from error

    def receive(self) -> list[Report]:
        try:
            data = self.socket.recv(1 << 16)
        except BlockingIOError:
            return []
        except ConnectionError:
            data = b""
        self.ended = not data
        return self._unpacker.feed(data)
