"""Breaking out of an actor that never gives the event loop back.

The supervisor cannot see such a hang, since it needs the loop itself. The outputs are safe
meanwhile, because their lease runs out; this only brings the device back.
"""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

import trio

_FIRST_S, _AGAIN_S = 0.75, 0.25


class Stuck(Exception):
    """Raised inside whatever code holds the event loop."""


@contextmanager
def loop_alarm() -> Iterator[Callable[[], None]]:
    """Yield a function to call several times a second. Only for the main thread."""
    rings = 0

    def ring(_number: int, _frame: FrameType | None) -> None:
        nonlocal rings
        rings += 1
        # One ring alone may be the whole process waking from SIGSTOP or suspend.
        if rings > 1 and not trio.lowlevel.currently_ki_protected():
            rings = 0
            raise Stuck("it held the event loop for a second")

    def wind() -> None:
        nonlocal rings
        rings = 0
        signal.setitimer(signal.ITIMER_REAL, _FIRST_S, _AGAIN_S)

    previous = signal.signal(signal.SIGALRM, ring)
    try:
        yield wind
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
