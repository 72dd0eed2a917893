"""Serial cables, made of linked pseudo-terminals."""

import os
import select
import threading
import tty
from contextlib import contextmanager

from tests.rigs.priorities import BOARDS, this_thread_at


@contextmanager
def cable(taps=0):
    """Yield the names of two linked ptys. Each tap is a third, which hears the first."""
    pairs = [os.openpty() for _ in range(2 + taps)]
    for near, far in pairs:
        tty.setraw(far)
        os.set_blocking(near, False)
    (first, second, *others), ending = (near for near, _ in pairs), threading.Event()

    def carry():
        while not ending.is_set():
            for end in select.select([first, second], [], [], 0.1)[0]:
                data = os.read(end, 4096)
                for other in select.select(
                    [], [second, *others] if end == first else [first], [], 0
                )[1]:
                    os.write(other, data)

    with this_thread_at(BOARDS):
        (thread := threading.Thread(target=carry)).start()
    try:
        yield [os.ttyname(far) for _, far in pairs]
    finally:
        ending.set()
        thread.join()
        for end in (end for pair in pairs for end in pair):
            os.close(end)
