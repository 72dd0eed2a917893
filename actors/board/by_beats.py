"""Choosing with one switch: some cells are announced, and the wearer answers on a beat."""

from collections.abc import Iterable

from actors.board import likelihood
from actors.board.chooser import BoardState, Chooser, spoken_s
from actors.board.layout import Layout
from actors.decoding.accumulator import deviations
from actors.decoding.deliberate import BeatReader
from protocols.aac.messages import Turn
from protocols.messages import Beat
from protocols.model import Model

_MOST_BEATS = 60  # with no choice, after which only the time awake keeps it going
_TO_THINK_S = 1.0  # between the end of an offer's words and its beat


class BeatChooser(Chooser):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._reader = BeatReader(model)

    def step(self, state: BoardState, layout: Layout, turn: Turn) -> Beat | str | None:
        tally, time_s = state.tally, turn.lead.time_s
        self._reader.remember(state.act, turn.lead, turn.nirs)
        tally.cover(layout.cells(state.talk.place.path))
        if state.beat_s is not None:
            if not state.is_given and time_s >= state.beat_s:
                state.is_given, attempt_s = True, self._reader.paced(0.0).attempt_s
                return Beat(state.beat_s, attempt_s, max(self.evidence(state)), quiet=False)
            if time_s < state.ends_s:
                return None
            levels, cusum = self._reader.levels(state.act, state.beat_s)
            state.beats += 1
            if levels is not None:  # a beat that an artefact has spoilt is simply offered again
                deviation = max(deviations(levels, cusum))
                if (chosen := tally.add(state.groups[0], deviation, cusum, state.bias)) is not None:
                    state.bias = tally.taught(state.bias, chosen, cusum)
                    return chosen
        if time_s < (state.until_s or 0.0) or (tally.is_unfinished and state.beats < _MOST_BEATS):
            self._offer(state, layout, time_s)
        else:
            state.forget()
        return None

    def evidence(self, state: BoardState) -> Iterable[float]:
        return state.tally.progress().values()

    def _offer(self, state: BoardState, layout: Layout, time_s: float) -> None:
        path, rhythm = state.talk.place.path, self._reader.paced(state.pace.beat_s)
        cells, weighed_s = layout.cells(path), rhythm.span_s[1]
        weights = likelihood.weights(cells, layout.page(path).name, state.uses)
        group = state.tally.next_offer(cells, weights)
        told_s = max(time_s, state.free_s) + spoken_s(cells[key].label for key in group)
        state.beat_s = max(time_s + rhythm.period_s - weighed_s, told_s + _TO_THINK_S)
        state.groups, state.is_given, state.ends_s = (group,), False, state.beat_s + weighed_s
        state.number += 1
