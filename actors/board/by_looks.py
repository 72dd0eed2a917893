"""Choosing with flicker. Each target stands for a group of cells, and a long look narrows to it.

The groups depend on the page alone, so that the wearer can learn where a cell is.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise

from actors.board import likelihood
from actors.board.chooser import BoardState, Chooser
from actors.board.layout import Cells, Group, Layout
from actors.decoding.deliberate import LookReader
from protocols.aac.messages import Turn
from protocols.model import Model

_NARROWED_S = 20.0  # with no look for so long, a group was taken by mistake and the page returns
_TO_READ_S = 1.0  # after the cells have moved, the eyes are still where they were


class LookChooser(Chooser):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._reader = LookReader(model)

    def step(self, state: BoardState, layout: Layout, turn: Turn) -> str | None:
        cells, time_s = layout.cells(state.talk.place.path), turn.lead.time_s
        if not state.groups or -math.inf < state.ends_s <= time_s:
            self._offer(state, cells, tuple(cells), time_s)
        target = self.place_of(self._reader.read(state.act, turn.lead, None, 0.0).command)
        if time_s < state.free_s:
            state.act.accumulator.sums = ()
        if target is None or target >= len(state.groups):
            return None
        if len(group := state.groups[target]) == 1:
            return group[0]
        self._offer(state, cells, group, time_s)
        return None

    def evidence(self, state: BoardState) -> Iterable[float]:
        sums = state.act.accumulator.sums
        return [sums[at] for at in self._targets] if sums else ()

    def _offer(self, state: BoardState, cells: Cells, among: Group, time_s: float) -> None:
        weights = {key: likelihood.at_first(cells[key]) for key in among}
        state.groups = split(among, weights, len(self.commands))
        state.ends_s = time_s + _NARROWED_S if len(among) < len(cells) else -math.inf
        state.free_s, state.number = time_s + _TO_READ_S, state.number + 1


def split(cells: Group, weights: Mapping[str, float], targets: int) -> tuple[Group, ...]:
    """Runs of about equal weight, one for each target, so that likely cells take fewer looks."""
    if len(cells) <= targets:
        return tuple((key,) for key in cells)
    before = [0.0, *accumulate(weights[key] for key in cells)]
    cuts = [0]
    for left in range(targets - 1, 0, -1):
        even = before[cuts[-1]] + (before[-1] - before[cuts[-1]]) / (left + 1)
        places = range(cuts[-1] + 1, len(cells) - left + 1)
        cuts.append(min((abs(before[at] - even), at) for at in places)[1])
    return tuple(cells[begin:end] for begin, end in pairwise([*cuts, len(cells)]))
