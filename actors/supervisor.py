"""Keeping actors alive: one that fails or hangs restarts with those downstream of it."""

import logging
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import trio

from protocols.errors import BadInput

log = logging.getLogger(__name__)

TICK_S = 0.1


async def next_tick() -> None:
    """All who wait for a tick wake together, which lets the processor sleep for longer."""
    await trio.sleep(1.5 * TICK_S - (trio.current_time() + TICK_S / 2) % TICK_S)


class Actor(ABC):
    """A task under supervision.

    An actor that is `expected` to be working calls `beat` as it goes. Silence is counted in the
    supervisor's ticks rather than in seconds, so a pause of the whole process blames nobody.
    """

    name: str
    ticks_left = 0

    @abstractmethod
    async def run(self) -> None:
        """Work until cancelled. Called again after `restart`."""

    def restart(self) -> None:  # noqa: B027 (most actors keep their state inside `run`)
        """Forget whatever state may have caused a failure."""

    def expected(self) -> bool:
        return True

    def beat(self, next_within_s: float = 0.0) -> None:
        self.ticks_left = 1 + math.ceil(next_within_s / TICK_S)


@dataclass(frozen=True)
class Budget:
    restarts: int
    within_s: float


@dataclass(frozen=True)
class Child:
    actor: Actor
    budget: Budget
    downstream: Sequence[Actor] = ()


class BudgetSpent(Exception):
    """An actor keeps failing, and restarting it does not help."""


@dataclass
class _Running:
    child: Child
    life: trio.CancelScope = field(default_factory=lambda: trio.CancelScope(shield=True))
    attempt: trio.CancelScope = field(default_factory=trio.CancelScope)
    stopped: trio.Event = field(default_factory=trio.Event)
    failures_s: deque[float] = field(default_factory=deque)


class Supervisor:
    """Starts its children in order and stops them in reverse."""

    def __init__(
        self,
        children: Sequence[Child],
        on_failure: Callable[[str], None],
        on_restart: Callable[[], None],
    ) -> None:
        self._running = {child.actor: _Running(child) for child in children}
        self._on_failure = on_failure
        self._on_restart = on_restart
        self._fatal: Exception | None = None

    @property
    def is_healthy(self) -> bool:
        """No actor has failed or hung without having started again."""
        return not any(running.attempt.cancel_called for running in self._running.values())

    async def run(self, on_tick: Callable[[], None] = lambda: None) -> None:
        """Run until cancelled, or raise `BudgetSpent` or an actor's `BadInput`.

        In every case each child has finished cleaning up by the time this returns.
        """
        async with trio.open_nursery() as nursery:
            started = []
            try:
                for running in self._running.values():
                    await nursery.start(self._keep, running)
                    started.append(running)
                while self._fatal is None:
                    await next_tick()
                    self._look_for_hangs()
                    on_tick()
            finally:
                with trio.CancelScope(shield=True):
                    for running in reversed(self._running.values()):
                        running.life.cancel()
                        if running in started:
                            await running.stopped.wait()
        raise self._fatal

    async def _keep(self, running: _Running, task_status: trio.TaskStatus[None]) -> None:
        actor = running.child.actor
        task_status.started()
        restarting = False
        try:
            with running.life:
                while self._fatal is None:
                    actor.beat(TICK_S)
                    with running.attempt:
                        await self._attempt(running, restarting)
                    await trio.lowlevel.checkpoint()
                    running.attempt, restarting = trio.CancelScope(), True
        finally:
            running.stopped.set()

    async def _attempt(self, running: _Running, restarting: bool) -> None:
        actor = running.child.actor
        try:
            if restarting:
                actor.restart()
                self._on_restart()
            await actor.run()
            raise RuntimeError("it returned")
        except BadInput as error:
            self._fatal = error
        except Exception as error:
            log.exception("The %s failed.", actor.name)
            self._fail(running, f"the {actor.name} failed: {error}")

    def _look_for_hangs(self) -> None:
        for actor, running in self._running.items():
            if self._fatal or running.attempt.cancel_called or not actor.expected():
                actor.beat()
                continue
            actor.ticks_left -= 1
            if actor.ticks_left < 0:
                log.error("The %s hangs.", actor.name)
                self._fail(running, f"the {actor.name} hung")

    def _fail(self, running: _Running, reason: str) -> None:
        now_s, budget, failures_s = trio.current_time(), running.child.budget, running.failures_s
        failures_s.append(now_s)
        while failures_s[0] < now_s - budget.within_s:
            failures_s.popleft()
        if len(failures_s) > budget.restarts:
            self._fatal = BudgetSpent(
                f"Giving up: {reason}, {len(failures_s)} times within {budget.within_s:g} s."
            )
        self._on_failure(reason)
        for actor in (running.child.actor, *running.child.downstream):
            self._running[actor].attempt.cancel()
