"""`brainswitch`, with a way to break its actors. The product itself has no such switch.

    python -m tests.rigs.saboteur ORDERS_FILE run CONFIG --arm

On SIGUSR1 it reads `KIND ACTOR` from the file. When that actor next wakes it raises
(`exception`), waits for ever (`hang`), or spins without giving the event loop back (`spin`).
"""

import os
import signal
import sys
from pathlib import Path
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import trio

from actors.runtime.mailbox import Mailbox
from actors.runtime.supervisor import Supervisor
from actors.sources.link import _SerialLink
from device import cli
from protocols import arrays
from protocols.aac.messages import Uses
from protocols.files.journal import Checkpoint, Dropped
from protocols.ipc.requests import Reload

KINDS = ("exception", "hang", "spin")
ACTORS = (
    *(f"{modality} {part}" for modality in ("EEG", "NIRS") for part in ("source", "conditioning")),
    *("EEG classifier", "NIRS detector", "arbiter", "guard", "recorder", "control server"),
    *("health monitor", "keeper", "pipeline"),
)
# These may wait for hours, so each is sent a message that changes nothing.
_SELDOM_WOKEN = {
    **dict.fromkeys(("control server", "health monitor", "keeper"), Dropped("wake up")),
    "pipeline": Checkpoint(),
    "loader": Reload(()),
    "board": Uses({}),
}


class Saboteur:
    """Every actor waits in one of three calls, so that is where it is struck."""

    def __init__(self):
        self._orders, self._running = {}, {}

    def patches(self, *more_calls):
        keep = Supervisor._keep

        async def named_keep(supervisor, running):
            self._running[trio.lowlevel.current_task()] = running
            await keep(supervisor, running)

        yield mock.patch.object(Supervisor, "_keep", named_keep)
        for owner, name in (
            (Mailbox, "wait"),
            (_SerialLink, "receive"),
            (trio, "sleep"),
            *more_calls,
        ):
            yield mock.patch.object(owner, name, self._booby_trapped(getattr(owner, name)))

    def order(self, kind, name):
        self._orders[name] = kind
        for actor in (running.child.actor for running in self._running.values()):
            if actor.name == name and name in _SELDOM_WOKEN:
                actor.inbox.put(arrays.pack(_SELDOM_WOKEN[name]))

    def _booby_trapped(self, call):
        async def trapped(*arguments):
            result = await call(*arguments)
            running = self._running.get(trio.lowlevel.current_task())
            kind = running and self._orders.pop(running.child.actor.name, None)
            if kind == "exception":
                raise RuntimeError("sabotage")
            if kind == "hang":
                await _until_dismissed(running)
            if kind == "wedge":  # beyond even the supervisor's help
                with trio.CancelScope(shield=True):
                    await trio.sleep_forever()
            while kind == "spin":
                pass
            return result

        return trapped


async def _until_dismissed(running):
    """Deaf to the actor's own time-outs: only the supervisor can end this."""
    with trio.CancelScope(shield=True):
        while not (running.attempt.cancel_called or running.life.cancel_called):
            await trio.sleep_until(trio.current_time() + 0.01)
    await trio.lowlevel.checkpoint()


def main():
    saboteur, orders = Saboteur(), Path(sys.argv.pop(1))
    for patch in saboteur.patches():
        patch.start()

    def obey(*_):
        token = trio.lowlevel.current_trio_token()
        token.run_sync_soon(saboteur.order, *orders.read_text().split(maxsplit=1))

    signal.signal(signal.SIGUSR1, obey)
    cli.main()


if __name__ == "__main__":
    main()
