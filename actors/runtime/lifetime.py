"""Run tasks under trio until one ends, or until Ctrl-C, SIGTERM or a hang-up."""

import faulthandler
import signal
from collections.abc import Awaitable, Callable

import trio

from actors.runtime.clock import HostClock
from protocols.errors import BadInput, DeviceFault

Task = Callable[[], Awaitable[object]]

_ENDING_S = 30.0  # every step of cleaning up has a shorter limit of its own

_crashed = trio.lowlevel.RunVar("crashed", False)


def run_until_stopped(*tasks: Task, speed: float = 1.0) -> None:
    """Run the tasks until one ends or a signal comes. All are cancelled and clean up first.

    If the process gets stuck while cleaning up, it prints where, and exits. Its guard then switches
    the outputs off.
    """
    try:
        trio.run(_race, tasks, clock=HostClock(speed))
    except ExceptionGroup as group:
        error = sole_error(group)
        raise error from error.__cause__
    finally:
        faulthandler.cancel_dump_traceback_later()


def sole_error(error: Exception) -> Exception:
    """Return the error without the exception groups that nurseries have put around it."""
    while isinstance(error, ExceptionGroup) and len(error.exceptions) == 1:
        error = error.exceptions[0]
    return error


def has_crashed() -> bool:
    """Return whether a task has ended with a bug. The other tasks see only a cancellation."""
    return _crashed.get()


async def _race(tasks: tuple[Task, ...]) -> None:
    with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM, signal.SIGHUP) as signals:
        async with trio.open_nursery() as nursery:

            async def run(task: Task) -> None:
                try:
                    await task()
                except Exception as error:
                    if not isinstance(sole_error(error), BadInput | DeviceFault):
                        _crashed.set(True)
                    raise
                finally:
                    faulthandler.dump_traceback_later(_ENDING_S, file=2, exit=True)
                nursery.cancel_scope.cancel()

            for task in (*tasks, lambda: anext(signals)):
                nursery.start_soon(run, task)
