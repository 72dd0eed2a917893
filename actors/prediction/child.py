"""Starting the prediction process, and asking it for forecasts."""

import os
import subprocess
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import trio

from protocols import packing
from protocols.aac.forecast import Reply, Spelling
from protocols.errors import DeviceFault

Ask = Callable[[Spelling], Awaitable[Reply]]

COMMAND = sys.executable, "-P", "-m", "actors.prediction.worker"
_NICENESS = 15  # below the device, and above a round of learning, for which nobody waits
_ANSWER_S = 30.0  # the first answer includes the start, on a slow computer that is busy
_ENDING_S = 3.0


@asynccontextmanager
async def started(state: Path) -> AsyncIterator[Ask]:
    """Start a prediction process, and yield a function that asks it for a forecast.

    That function raises `DeviceFault` if the process fails or hangs. On exit, the process gets a
    moment to end by itself, unless the caller is cancelled.
    """
    with trio.CancelScope(shield=True):
        # In a process group of its own, it does not get the Ctrl-C that ends the device.
        process = await trio.lowlevel.open_process(
            [*COMMAND, state], stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0
        )
    link, unpacker = process.stdio, packing.StreamUnpacker(Reply)
    assert link is not None

    async def ask(asked: Spelling) -> Reply:
        with trio.move_on_after(_ANSWER_S):
            with suppress(trio.BrokenResourceError):  # it has ended, and its status says why
                await link.send_all(packing.pack(asked))
            async for data in link:
                for reply in unpacker.feed(bytes(data)):
                    assert isinstance(reply, Reply)
                    return reply
            raise DeviceFault(f"its process ended with status {await process.wait()}")
        raise DeviceFault("its process did not answer")

    try:
        with suppress(ProcessLookupError):  # likewise
            os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
        yield ask
        await link.send_eof()
        with trio.move_on_after(_ENDING_S):
            await process.wait()
    finally:
        process.kill()
        with trio.move_on_after(_ENDING_S, shield=True):
            await link.aclose()
            await process.wait()
