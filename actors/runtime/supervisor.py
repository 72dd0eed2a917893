"""Keep actors alive. One that fails or hangs is restarted, with those downstream of it."""

import logging
from collections import deque
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field

import trio

from actors.runtime.actor import TICK_S, Actor, next_tick
from actors.runtime.lifetime import Task, has_crashed, sole_error
from actors.runtime.mailbox import Outlet
from protocols.errors import BadInput
from protocols.notices import Failure, Troubles
from protocols.troubles import Trouble, cause, trouble

log = logging.getLogger(__name__)

TOPIC = "supervisor"  # of its `Troubles`. They are disabling while an actor is down

_PAUSE_S = 60.0
_TURNS_TO_SHOW = 10  # of the event loop. A healthy actor needs three at most


@dataclass(frozen=True)
class Budget:
    """How many restarts an actor may have, within a time."""

    restarts: int
    within_s: float


@dataclass(frozen=True)
class Child:
    """An actor under supervision, and those that restart with it."""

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
    left_out: Trouble | None = None  # the reason, while it is left out


class Supervisor:
    """A supervisor, which starts its children in order, and stops and closes them in reverse.

    It posts a `Failure` for each failure, and `Troubles` for the actors that are not running.
    """

    def __init__(self, children: Sequence[Child], persists: bool = False) -> None:
        """With `persists`, even `BadInput` from a dispensable actor only leaves that actor out."""
        self.outlet = Outlet()
        self._persists = persists
        self._running = {child.actor: _Running(child) for child in children}
        self._fatal: Exception | None = None

    async def run(self, *beside: Task) -> None:
        """Run, with the tasks `beside`, until cancelled. It may raise `BudgetSpent` or `BadInput`.

        However and whenever this ends, each child has stopped and been closed by then.
        """
        try:
            await self._supervise(beside)
        except* Exception as error:
            self._fatal = error
            raise
        finally:
            on_purpose = not (self._fatal or has_crashed())
            with trio.CancelScope(shield=True):
                async with AsyncExitStack() as stack:  # so that one error skips no other's close
                    for actor in self._running:
                        stack.push_async_callback(actor.close, on_purpose)
        assert self._fatal is not None
        raise self._fatal

    async def _supervise(self, beside: Sequence[Task]) -> None:
        async with trio.open_nursery() as nursery:
            for task in beside:
                nursery.start_soon(task)
            started = []
            try:
                for running in self._running.values():
                    # A cancelled `nursery.start` would wait for ever, as each child is shielded.
                    nursery.start_soon(self._keep, running)
                    started.append(running)
                    await trio.lowlevel.checkpoint()
                while self._fatal is None:
                    await next_tick()
                    self._tell_troubles()
                    await self._look_for_hangs()
            finally:
                with trio.CancelScope(shield=True):
                    for running in reversed(started):
                        running.life.cancel()
                        await running.stopped.wait()
                nursery.cancel_scope.cancel()

    def _tell_troubles(self) -> None:
        idle = [each for each in self._running.values() if each.attempt.cancel_called]
        left_out = tuple(each.left_out for each in idle if each.left_out)
        down = (trouble("down", part=each.child.actor.name) for each in idle if not each.left_out)
        self.outlet.update(Troubles(TOPIC, left_out, tuple(down)))

    async def _keep(self, running: _Running) -> None:
        actor = running.child.actor
        restarting = False
        try:
            with running.life:
                while self._fatal is None:
                    actor.beat(TICK_S)
                    with running.attempt:
                        await self._attempt(running, restarting)
                    await trio.sleep(_PAUSE_S if running.left_out else 0)
                    running.attempt, running.left_out, restarting = trio.CancelScope(), None, True
        finally:
            running.stopped.set()

    async def _attempt(self, running: _Running, restarting: bool) -> None:
        actor = running.child.actor
        try:
            if restarting:
                actor.restart()
            await actor.run()
            raise RuntimeError("it returned")
        except BadInput as error:
            if self._persists and running.child.actor.dispensable:
                running.left_out = cause(error)
                self._fail(running, running.left_out)
            else:
                self._fatal = error
        except Exception as error:  # noqa: BLE001 (it is logged, and the actor restarts)
            self._note_crash(running, error)

    @trio.lowlevel.enable_ki_protection
    def _note_crash(self, running: _Running, error: Exception) -> None:
        """Log a crash, shielded from the watchdog, as a traceback may read from a slow disk."""
        name = running.child.actor.name
        log.error("The %s failed.", name, exc_info=error)
        self._fail(running, trouble("failed", part=name, why=str(sole_error(error))))

    async def _look_for_hangs(self) -> None:
        for actor, running in self._running.items():
            actor.ticks_left -= 1
            for _ in range(_TURNS_TO_SHOW):
                if self._fatal or running.attempt.cancel_called or not actor.expected():
                    actor.beat()
                if actor.ticks_left >= 0:
                    break
                await trio.lowlevel.checkpoint()
            else:
                log.error("The %s hangs.", actor.name)
                self._fail(running, trouble("hung", part=actor.name))

    def _fail(self, running: _Running, reason: Trouble) -> None:
        now_s, budget, failures_s = trio.current_time(), running.child.budget, running.failures_s
        failures_s.append(now_s)
        while failures_s[0] < now_s - budget.within_s:
            failures_s.popleft()
        if len(failures_s) > budget.restarts:
            often = trouble("often", why=reason, count=len(failures_s), within_s=budget.within_s)
            if running.child.actor.dispensable:
                running.left_out = trouble("left-out", why=often)
            else:
                self._fatal = BudgetSpent(f"Giving up: {often}.")
        self.outlet.post(Failure(reason))
        for actor in (running.child.actor, *running.child.downstream):
            self._running[actor].attempt.cancel()
