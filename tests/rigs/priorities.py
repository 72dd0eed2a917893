"""Who goes first when real-time tests share a computer. Only root may go ahead of others.

With its automatic groups, Linux shares the cores among sessions first, and only then among a
session's processes. So each worker and each device has a session, which takes its priority too.
"""

import os
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

BOARDS = -10  # they stand for hardware, which no load slows
DEVICE = -5  # as its service has it


def prioritise(pid, niceness):
    """0 is this thread."""
    with suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, pid, niceness)
        leader = pid or os.getpid()
        group = Path(f"/proc/{leader}/autogroup")
        if os.geteuid() == 0 and os.getsid(pid) == leader and group.exists():
            group.write_text(str(niceness))


def leave_the_workers_session():
    """For a worker's child that serves boards, which only a session of its own can put first."""
    if os.getsid(0) == os.getppid():
        os.setsid()


def start_as_device(command, **settings):
    process = subprocess.Popen(command, start_new_session=True, **settings)
    prioritise(process.pid, DEVICE)
    return process


def politely(run, command, niceness, **settings):
    """`run` a command behind this thread, and out of its session, which may be the boards'."""
    return run(["nice", "-n", str(niceness), *command], start_new_session=True, **settings)


@contextmanager
def this_thread_at(niceness):
    """In Linux a thread has a priority of its own, which what it starts inherits."""
    before = os.nice(0)
    prioritise(0, niceness)
    try:
        yield
    finally:
        prioritise(0, before)
