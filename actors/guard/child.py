"""One guard process, as the main process sees it."""

import logging
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import Self

import trio

from actors.guard.setup import Setup
from protocols import packing
from protocols.ipc.guard_link import Report

log = logging.getLogger(__name__)

_NICENESS = -15


class GuardLost(Exception):
    """The guard died or hangs."""


class GuardChild:
    """A handle on a guard process and its socket. Only `start` waits.

    The process touches nothing until `begin`, so it can wait as a spare.
    """

    def __init__(self, process: trio.Process, link: socket.socket) -> None:
        link.setblocking(False)
        self.process = process
        self.link = link
        self.has_hung_up = False
        self._unpacker = packing.StreamUnpacker(Report)

    @classmethod
    async def start(cls) -> Self:
        """Start a guard process, in a POSIX session of its own so that Ctrl-Z cannot stop it."""
        ours, theirs = socket.socketpair()
        with theirs, trio.CancelScope(shield=True):
            process = await trio.lowlevel.open_process(
                [sys.executable, "-P", "-m", "actors.guard.process", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
        return cls(process, ours)

    def begin(self, setup: Setup) -> None:
        """Send the guard its `Setup`, and raise its priority if that is allowed."""
        self.send(packing.pack(setup))
        self.process.send_signal(signal.SIGCONT)  # in case it was stopped while it waited
        try:
            os.setpriority(os.PRIO_PROCESS, self.process.pid, _NICENESS)
            # Where Linux shares cores among sessions first, the call above ranks the guard only
            # within its own session.
            Path(f"/proc/{self.process.pid}/autogroup").write_text(str(_NICENESS), "ascii")
        except OSError as error:
            log.debug("The guard's priority is not fully raised: %s.", error.strerror)

    def send(self, data: bytes) -> None:
        try:
            self.link.sendall(data)
        except OSError as error:
            raise GuardLost(f"its process accepts no messages ({error})") from error

    def receive(self) -> list[Report]:
        try:
            data = self.link.recv(1 << 16)
        except BlockingIOError:
            return []
        except ConnectionError:
            data = b""
        self.has_hung_up = not data
        return self._unpacker.feed(data)

    def kill(self) -> None:
        """Kill the process. One that is stuck in the kernel lingers, but never runs again."""
        self.process.kill()
        self.link.close()
