"""Who goes first when real-time tests share a computer. Only root may go ahead of others."""

import os
from contextlib import contextmanager, suppress

BOARDS = -10  # they stand for hardware, which no load slows
DEVICE = -5  # as its service has it


def prioritise(pid, niceness):
    with suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, pid, niceness)


@contextmanager
def this_thread_at(niceness):
    """In Linux a thread has a priority of its own, which what it starts inherits."""
    before = os.nice(0)
    prioritise(0, niceness)
    try:
        yield
    finally:
        prioritise(0, before)
