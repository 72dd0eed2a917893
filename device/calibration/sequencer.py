"""The cue sequencer of a calibration session. It reads no clock, and does no I/O."""

import random
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from device.calibration.plan import SETTLE_S, Step
from device.judging.scoring import REST
from protocols.messages import Cue

Kind = Literal["settle", "ready", "attempt", "ignore", "rest", "idle", "paused", "done"]

DROPPED = "BAD_dropped"
_RESPONSE_S = 6.0  # after a cue, until its blood flow has been seen


class Phase(NamedTuple):
    """What the wearer is being shown, and from when until when."""

    kind: Kind
    since_s: float
    until_s: float = float("inf")
    command: str | None = None


class _Taken(NamedTuple):
    step: Step
    begin_s: float


class CueSequencer:
    """A sequencer that steps through a plan, and repeats interrupted or dropped trials.

    `mark` is given each cue as it is shown, and each stretch that must not be learnt from.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        mark: Callable[[Cue], None],
        now_s: float,
        chance: random.Random,
    ) -> None:
        self.phase = Phase("settle", now_s, now_s + SETTLE_S)
        self.pause_reason = ""
        self.total = sum(step.command != REST for step in steps)
        self.is_cut_short = False
        self._todo = list(steps)
        self._mark = mark
        self._chance = chance
        self._current: _Taken | None = None
        self._kept: list[_Taken] = []
        # Once a recording has rest cues, only they count as its idle time.
        self._marks_rest = any(step.command == REST and step.rest_s for step in steps)

    @property
    def trials(self) -> int:
        return sum(taken.step.command != REST for taken in self._kept)

    @property
    def can_drop(self) -> bool:
        return self.trials > 0 or (self._current is not None and self._current.step.command != REST)

    def left_s(self, now_s: float) -> float:
        ahead_s = sum(step.seconds for step in self._todo)
        if self._current:
            return ahead_s + self._current.begin_s + self._current.step.seconds - now_s
        return ahead_s + min(SETTLE_S, self.phase.until_s - now_s) if self._todo else 0.0

    def advance(self, now_s: float) -> None:
        if now_s < self.phase.until_s:
            return
        if self._current and self.phase.kind == "ready":
            self._show(self._current.step, now_s)
        elif self._current and self.phase.kind in ("attempt", "ignore"):
            self.phase = Phase("rest", now_s, now_s + self._current.step.rest_s)
        else:
            self._kept += [self._current] if self._current else []
            self._begin_next(now_s)

    def pause(self, now_s: float, reason: str = "") -> None:
        """Pause. A trial whose response has not been seen yet will be asked for again."""
        if self.phase.kind in ("paused", "done"):
            return
        if current := self._current:
            step, self._current = current.step, None
            if now_s - current.begin_s >= step.seconds - max(0.0, step.rest_s - _RESPONSE_S):
                self._kept.append(current)
            else:
                self._repeat(current, now_s)
        self.phase, self.pause_reason = Phase("paused", now_s), reason

    def resume(self, now_s: float) -> None:
        if self.phase.kind == "paused":
            self.phase = Phase("settle", now_s, now_s + SETTLE_S)

    def drop(self, now_s: float) -> None:
        """Forget the trial that is under way, or else the last one, and ask for it again later."""
        if self._current and self._current.step.command != REST:
            self._repeat(self._current, now_s + SETTLE_S / 2)
            self._current, self.phase = None, Phase("settle", now_s, now_s + SETTLE_S)
        elif self.trials and self.phase.kind != "done":
            last = next(taken for taken in reversed(self._kept) if taken.step.command != REST)
            self._kept.remove(last)
            self._repeat(last, last.begin_s + last.step.seconds)

    def repeat_after(self, lost_s: float, now_s: float, reason: str) -> None:
        """Pause, even at the end, and repeat every step that had not ended by `lost_s`."""
        self.pause(now_s, reason)
        for taken in [each for each in self._kept if each.begin_s + each.step.seconds > lost_s]:
            self._kept.remove(taken)
            self._repeat(taken, taken.begin_s + taken.step.seconds)
        if self._todo:
            self.phase, self.pause_reason = Phase("paused", now_s), reason

    def finish(self, now_s: float) -> None:
        self.pause(now_s)
        self._todo.clear()
        self.phase, self.is_cut_short = Phase("done", now_s), True

    def _repeat(self, taken: _Taken, until_s: float) -> None:
        self._mark(Cue(taken.begin_s - 0.001, until_s - taken.begin_s, DROPPED))
        at = 0 if taken.step.command == REST else self._chance.randint(0, len(self._todo))
        self._todo.insert(at, taken.step)

    def _begin_next(self, now_s: float) -> None:
        self._current = _Taken(self._todo.pop(0), now_s) if self._todo else None
        if self._current is None:
            self.phase = Phase("done", now_s)
        elif self._current.step.ready_s:
            self.phase = Phase("ready", now_s, now_s + self._current.step.ready_s)
        else:
            self._show(self._current.step, now_s)

    def _show(self, step: Step, now_s: float) -> None:
        if step.command != REST or self._marks_rest:
            self._mark(Cue(now_s, step.cue_s, step.command))
        if step.command == REST:
            self.phase = Phase("ignore" if step.rest_s else "idle", now_s, now_s + step.cue_s)
        else:
            self.phase = Phase("attempt", now_s, now_s + step.cue_s, step.command)
