"""Breaking out of an actor that never gives the event loop back.

The supervisor cannot see such a hang, since it needs the loop itself. The outputs are safe
meanwhile, because their lease runs out; this only brings the device back.
"""

import signal
from types import FrameType

import trio

from actors.supervisor import next_tick

_RING_S, _RINGS = 0.25, 4


class Stuck(Exception):
    """Raised inside whatever code holds the event loop."""


async def watch_loop() -> None:
    """Until cancelled, and only in the main thread.

    Rings that fall while the process does not run count as one, and all must find the same task
    at work. So a stopped or starved process blames nobody.
    """
    found: list[trio.lowlevel.Task] = []

    def ring(_number: int, _frame: FrameType | None) -> None:
        if trio.lowlevel.currently_ki_protected():
            return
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
