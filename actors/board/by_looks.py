"""Answering with flicker: the cells are shared out among the targets, and the wearer looks at one.

A look counts sooner than one that wakes the device. If it has left a cell sure but short of the
evidence that a choice takes, the offer stays, and the same look simply goes on.
"""

import math
from collections.abc import Iterable

import numpy as np
from msgspec import structs

from actors.answers.reader import Answer
from actors.board import offers
from actors.board.chooser import TO_FIND_S, BoardState, Chooser, Demands, Stakes
from actors.board.layout import Cells, Group
from actors.board.tally import Stake
from actors.decoding.accumulator import levels_of
from protocols.aac.messages import Turn
from protocols.model import Model

_SHARE = 0.5  # of the evidence that wakes the device, at which a look counts
_ODDS = 4.0  # of a look, in natural logarithms: it names a wrong target once in fifty
_LINGERS_S = 2.5  # after the eyes have left a target, its response is still in the window
_FORGOTTEN_S = 20.0  # with no look for so long, the earlier ones were a mistake


class LookChooser(Chooser):
    usual = Demands(Stake(0.8, 1.0), Stake(0.97, 1.0), Stake(0.97, 1.5))
    woken = Demands(Stake(0.8, 0.5), Stake(0.95, 0.5), Stake(0.97, 1.5))
    woken_for_help, hazard = 0.12, 0.01

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        cusum, self._step_s = model.require_deliberate("[board]").setting.cusum, model.step_s
        self._cusum = structs.replace(cusum, threshold=_SHARE * cusum.threshold)

    def listen(self, state: BoardState, turn: Turn, stakes: Stakes) -> str | None:
        tally, time_s = state.tally, turn.lead.time_s
        if tally.asked and state.is_waiting_for_speech(time_s):
            state.ends_s = time_s + _FORGOTTEN_S
        if -math.inf < state.ends_s <= time_s:
            state.forget()
        if not state.groups or (target := self._look(state, turn)) is None:
            return None
        tally.ask(time_s, group := state.groups[target])
        tally.count(Answer(time_s, _ODDS, time_s, _ODDS, _SHARE))
        state.act.look, best = (self._targets[target], time_s), tally.best
        if group != (best,) or tally.chances[best] < stakes[best].sure:
            state.withdraw()
            state.since_s = time_s
        state.ends_s = time_s + _FORGOTTEN_S
        return best if best in group and tally.progress(best, stakes[best]) >= 1 else None

    def offer(self, state: BoardState, time_s: float, stakes: Stakes) -> None:
        command, _ = state.act.look
        latest = self._targets.index(command) if command in self._targets else 0
        state.groups = offers.for_targets(state.tally.wanted, len(self._targets), latest)
        state.number, state.since_s, state.act.accumulator.sums = state.number + 1, time_s, ()

    def can_keep(self, groups: tuple[Group, ...], cells: Cells) -> bool:
        return not groups or {key for group in groups for key in group} == cells.keys()

    def evidence(self, state: BoardState, stakes: Stakes) -> Iterable[float]:
        sums = state.act.accumulator.sums
        return [sums[at] for at in self._targets] if sums and state.groups else ()

    def named(self, groups: tuple[Group, ...]) -> tuple[Group, ...]:
        """The largest group is not named, unless that would save nothing."""
        largest = max(groups, key=len, default=())
        return tuple(() if each is largest and len(each) > 2 else each for each in groups)

    def _look(self, state: BoardState, turn: Turn) -> int | None:
        """Return the target at which a look has just become long enough, if one has."""
        time_s, scores, cusum = turn.lead.time_s, turn.lead.scores, self._cusum
        levels = levels_of(cusum.fusion, np.array(scores) if scores else None, None)
        if levels is None or time_s < state.since_s + TO_FIND_S:
            return None
        latest, looked_s = state.act.look
        if latest is not None and looked_s <= state.since_s and time_s < looked_s + _LINGERS_S:
            levels[latest] = cusum.zero
        fired = state.act.accumulator.add_step(levels, cusum, self._step_s)
        return self._targets.index(fired) if fired in self._targets else None
