"""The BrainFlow process, as the main process sees it."""

import logging
import os
import signal
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager

import trio

from actors.sources.brainflow import remedies
from actors.sources.brainflow.reports import RELEASE_S, Batch, Failure, Report
from protocols import packing
from protocols.errors import DeviceFault

log = logging.getLogger(__name__)

_KILL_S = 0.5
CLOSING_S = RELEASE_S + _KILL_S


class Child:
    """A handle on a BrainFlow process: its reports, and what it has printed."""

    def __init__(self, process: trio.Process, link: trio.socket.SocketType, printed: int) -> None:
        self._process, self._link, self._printed = process, link, printed
        self._unpacker = packing.StreamUnpacker(Report)

    async def receive(self) -> list[Batch]:
        """Wait for a batch, and return all that have arrived. Cancellation loses none."""
        reports: list[Report] = []
        while not reports:
            if not (data := await self._link.recv(1 << 18)):
                raise self._fault(_ending(await self._process.wait()))
            reports = self._unpacker.feed(data)
        if isinstance(last := reports[-1], Failure):
            raise self._fault(last.text) if last.is_brainflows else DeviceFault(last.text)
        return [report for report in reports if isinstance(report, Batch)]

    def _fault(self, text: str) -> DeviceFault:
        return DeviceFault(remedies.with_last_words(text, _logged(self._printed)))


@asynccontextmanager
async def running(*arguments: str) -> AsyncIterator[Child]:
    """Start the process. However the block ends, the process is asked to end, then killed."""
    with ExitStack() as ours:
        try:
            with ExitStack() as theirs, trio.CancelScope(shield=True):
                link, far = trio.socket.socketpair()
                ours.enter_context(link)
                theirs.enter_context(far)
                # Neither end of this pipe blocks. What does not fit is lost, and the rest is read
                # at the end.
                printed, printing = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
                ours.callback(os.close, printed)
                theirs.callback(os.close, printing)
                process = await _start(far.fileno(), printing, arguments)
        except OSError as error:
            raise DeviceFault(f"BrainFlow's process cannot start: {error.strerror}") from error
        try:
            yield Child(process, link, printed)
        finally:
            link.close()
            await _end(process)
            _logged(printed)


async def _start(link: int, printing: int, arguments: tuple[str, ...]) -> trio.Process:
    """Start it in its own process group, so that Ctrl-C leaves it time to release the amplifier."""
    os.set_blocking(link, True)
    return await trio.lowlevel.open_process(
        [sys.executable, "-P", "-m", "actors.sources.brainflow.process", str(link), *arguments],
        pass_fds=[link],
        stdin=subprocess.DEVNULL,
        stdout=printing,
        stderr=printing,
        process_group=0,
    )


async def _end(process: trio.Process) -> None:
    try:
        with trio.move_on_after(RELEASE_S, shield=True):
            await process.wait()
    finally:
        process.kill()
    with trio.move_on_after(_KILL_S, shield=True):
        await process.wait()
    if process.returncode is None:
        log.warning("BrainFlow's process was killed, but the kernel has not removed it yet.")


def _logged(pipe: int) -> str:
    """Return what the process has printed since the last call, and write that to our log."""
    try:
        printed = os.read(pipe, 1 << 16).decode(errors="replace")
    except BlockingIOError:
        return ""
    if printed:
        log.debug("BrainFlow printed: %s", printed)
    return printed


def _ending(status: int) -> str:
    how = f"crashed ({signal.strsignal(-status)})" if status < 0 else "ended by itself"
    return f"BrainFlow {how}; if that goes on, install it again"
