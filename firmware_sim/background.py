"""Serving simulated hardware from a thread, for a program that has no event loop of its own."""

from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import trio

from firmware_sim.hardware import Hardware


class Background:
    """The thread that serves the simulated devices. No other thread may touch them."""

    def __init__(self, token: trio.lowlevel.TrioToken, served: Future[None]) -> None:
        self._token, self._served = token, served

    def call(self, function: Callable[[], Any]) -> Any:
        """Call a function in that thread, and return its result."""
        try:
            return trio.from_thread.run_sync(function, trio_token=self._token)
        except trio.RunFinishedError:
            self._served.result()
            return function()  # so that the logs can still be read after the block


@contextmanager
def serving(
    hardware: Hardware, clock: trio.abc.Clock, beside: Callable[[], Awaitable[None]]
) -> Iterator[Background]:
    """Run the hardware, and a task `beside` it. A failure is raised when the block ends."""
    started: Future[tuple[trio.lowlevel.TrioToken, trio.CancelScope]] = Future()

    async def serve() -> None:
        async with trio.open_nursery() as nursery:
            started.set_result((trio.lowlevel.current_trio_token(), nursery.cancel_scope))
            nursery.start_soon(beside)
            await hardware.run(for_ever=True)

    with ThreadPoolExecutor(1, "simulated devices") as pool:
        served = pool.submit(lambda: trio.run(serve, clock=clock))
        token, scope = started.result()
        try:
            yield (background := Background(token, served))
        finally:
            background.call(scope.cancel)
    served.result()
