"""Choosing with one switch: some cells are announced, and the wearer answers on a beat."""

from collections.abc import Iterable

from actors.answers.readers import reader_for
from actors.board import likelihood
from actors.board.chooser import BoardState, Chooser, spoken_s
from actors.board.layout import Layout
from protocols.aac.messages import Turn
from protocols.messages import Beat
from protocols.model import Model

_MOST_BEATS = 60  # with no choice, after which only the time awake keeps it going
_TO_THINK_S = 1.0  # between the end of an offer's words and its beat


class BeatChooser(Chooser):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._model, self._reader = model, reader_for(model)
        self._attempt_s = model.beat().attempt_s

    def step(self, state: BoardState, layout: Layout, turn: Turn) -> Beat | str | None:
        tally, time_s = state.tally, turn.lead.time_s
        tally.cover(layout.cells(state.talk.place.path))
        is_due = state.beat_s is not None and not state.is_given and time_s >= state.beat_s
        if is_due and state.beat_s is not None:
            state.is_given = True
            tally.ask(state.beat_s, state.groups[0])
            self._reader.give(state.answers, state.beat_s)
        for answer in self._reader.read(state.answers, turn):
            tally.count(answer)
        if state.beat_s is not None:
            if is_due:
                return Beat(state.beat_s, self._attempt_s, max(self.evidence(state)), quiet=False)
            if time_s < state.ends_s:
                return None
            state.beats += 1  # one that an artefact has spoilt is simply offered again
            if (chosen := tally.chosen()) is not None:
                self._reader.learn(state.answers, tally.lessons(chosen))
                return chosen
        if time_s < (state.until_s or 0.0) or (tally.is_unfinished and state.beats < _MOST_BEATS):
            self._offer(state, layout, time_s)
        else:
            state.forget()
        return None

    def evidence(self, state: BoardState) -> Iterable[float]:
        return state.tally.progress().values()

    def _offer(self, state: BoardState, layout: Layout, time_s: float) -> None:
        path, period_s = state.talk.place.path, self._model.beat(state.pace.beat_s).period_s
        cells, weighed_s = layout.cells(path), self._reader.heard_s
        weights = likelihood.weights(cells, layout.page(path).name, state.uses)
        group = state.tally.next_offer(cells, weights)
        told_s = max(time_s, state.free_s) + spoken_s(cells[key].label for key in group)
        state.beat_s = max(time_s + period_s - weighed_s, told_s + _TO_THINK_S)
        state.groups, state.is_given, state.ends_s = (group,), False, state.beat_s + weighed_s
        state.number += 1
