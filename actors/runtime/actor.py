"""What every actor has: a task to run, an outlet for its messages, and a sign of life."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import trio

from actors.runtime.mailbox import Mailbox, Outlet
from protocols.files.journal import Dropped

TICK_S = 0.1

_T = TypeVar("_T")


async def next_tick() -> None:
    """Sleep until the next tick. All callers wake together, which saves processor time."""
    await trio.sleep(1.5 * TICK_S - (trio.current_time() + TICK_S / 2) % TICK_S)


async def in_thread(
    work: Callable[..., _T], *given: object, limiter: trio.CapacityLimiter | None = None
) -> _T:
    """Run disk work in a thread and wait for it. If cancelled, the work finishes by itself."""
    return await trio.to_thread.run_sync(work, *given, abandon_on_cancel=True, limiter=limiter)


class Actor(ABC):
    """A task under supervision.

    An actor that is `expected` to be working calls `beat` as it goes. Silence is counted in the
    supervisor's ticks rather than in seconds, and an actor gets several turns of the event loop
    before it counts as hung. So no actor is blamed when the whole process is paused or short of
    CPU.
    """

    name: str
    inbox: Mailbox
    hears: tuple[type, ...] = ()  # the kinds of message that it receives, from any actor
    dispensable = False  # if it fails too often, it is left out for a minute and the rest go on
    ticks_left = 0

    def __init__(self, outlet: Outlet | None = None) -> None:
        self.outlet = outlet or Outlet()

    @abstractmethod
    async def run(self) -> None:
        """Work until cancelled. Called again after `restart`."""

    def restart(self) -> None:  # noqa: B027 (most actors keep their state inside `run`)
        """Forget whatever state may have caused a failure."""

    async def close(self, on_purpose: bool) -> None:  # noqa: B027 (few have anything to finish)
        """Finish, once every actor has stopped. It cannot be cancelled, so it must end soon."""

    def expected(self) -> bool:
        return True

    def beat(self, next_within_s: float = 0.0) -> None:
        self.ticks_left = 1 + math.ceil(next_within_s / TICK_S)


class Listener(Actor):
    """An actor that has work to do only when there is a message in its inbox."""

    def __init__(self, capacity: int = 256) -> None:
        super().__init__()
        self.inbox = Mailbox(capacity, overflow=Dropped(f"the {self.name} fell behind"))

    @abstractmethod
    def hear(self, message: Any) -> None: ...

    async def run(self) -> None:
        while True:
            await self.inbox.wait()
            self.beat()
            if self.inbox:  # a change of model may have emptied it meanwhile
                self.hear(self.inbox.take())

    def catch_up(self) -> None:
        for message in self.inbox.take_all():
            self.hear(message)

    def expected(self) -> bool:
        return bool(self.inbox)
