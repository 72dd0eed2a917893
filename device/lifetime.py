"""Running tasks under trio until one ends, or until Ctrl-C, SIGTERM or a hang-up."""

import signal
from collections.abc import Awaitable, Callable

import trio

from actors.clock import HostClock

Task = Callable[[], Awaitable[object]]


def run_until_stopped(*tasks: Task, speed: float = 1.0) -> None:
    """Every task is cancelled, and cleans up, before this returns or raises."""
    try:
        trio.run(_race, tasks, clock=HostClock(speed))
    except ExceptionGroup as group:
        error: Exception = group
        while isinstance(error, ExceptionGroup) and len(error.exceptions) == 1:
            error = error.exceptions[0]
        raise error from error.__cause__


async def _race(tasks: tuple[Task, ...]) -> None:
    with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM, signal.SIGHUP) as signals:
        async with trio.open_nursery() as nursery:

            async def run(task: Task) -> None:
                await task()
                nursery.cancel_scope.cancel()

            for task in (*tasks, lambda: anext(signals)):
                nursery.start_soon(run, task)
