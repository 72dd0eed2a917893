"""Break out of an actor that never gives the event loop back.

The supervisor cannot see such a hang, since it needs the loop itself. The outputs are safe
meanwhile, because their lease runs out; this only brings the device back.
"""

import resource
import signal
from types import FrameType

import trio

from actors.runtime.actor import next_tick

_RING_S, _RINGS = 0.25, 4
_CHANCE_S = 0.1  # the processor time that each ring needs to count, while others compete


class Stuck(Exception):
    """Raised inside whatever code holds the event loop."""


async def watch_loop() -> None:
    """Raise `Stuck` in any task that keeps the loop for a second. It needs the main thread.

    A timer rings four times a second, and all four rings must find the same task running. Rings
    that fall while the process is stopped count as one, and a ring does not count if the process
    was kept from the processor. So no task is blamed when the process is stopped or short of CPU.
    """
    found: list[trio.lowlevel.Task] = []
    counted_s, preemptions = _usage()

    def ring(_number: int, _frame: FrameType | None) -> None:
        nonlocal counted_s, preemptions
        before, (used_s, preemptions) = preemptions, _usage()
        starved = preemptions > before and used_s - counted_s < _CHANCE_S
        if starved or trio.lowlevel.currently_ki_protected():
            return
        counted_s = used_s
        found.append(task := trio.lowlevel.current_task())
        if found.count(task) >= _RINGS:
            found.clear()
            raise Stuck("it held the event loop for a second")

    previous = signal.signal(signal.SIGALRM, ring)
    try:
        while True:
            found.clear()
            signal.setitimer(signal.ITIMER_REAL, _RING_S, _RING_S)
            await next_tick()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _usage() -> tuple[float, int]:
    """Return this thread's processor time, and how often it has been preempted."""
    usage = resource.getrusage(resource.RUSAGE_THREAD)
    return usage.ru_utime + usage.ru_stime, usage.ru_nivcsw
