"""Reading answers with a model's own decoder of them, from EEG, NIRS or both."""

import math

import numpy as np

from actors.answers import blood
from actors.answers.reader import Answer, AnswerReader, AnswerState, within
from protocols.aac.messages import Turn
from protocols.messages import Evidence
from protocols.model import Model
from protocols.model.answers import TICK_S

_MOST_ODDS = 3.5  # that one answer counts for in a choice, either way
_MOST_SHARE = 0.6  # of what a choice takes, so that no single accident makes one


class HybridReader(AnswerReader):
    """Reads with the model's decoder of answers. EEG counts at once, and NIRS as it arrives."""

    def __init__(self, model: Model) -> None:
        assert model.answers and model.deliberate
        self._eeg, self._nirs, self._step_s = model.answers.eeg, model.answers.nirs, model.step_s
        self.heard_s = model.answers.heard_s
        self._final_s = max(self.heard_s, self._nirs.lasts_s if self._nirs else 0.0)
        self._means = self._eeg.yes if self._eeg else 0.0, self._nirs.prompted if self._nirs else 0
        # At rest, a sum of honest log-odds reaches x at most once in exp(x) beats (Lorden 1971).
        beats = 3600 / model.answers.period_s / model.deliberate.setting.false_per_hour
        self._enough = max(math.log(beats), 1.0)

    def give(self, state: AnswerState, beat_s: float) -> None:
        state.belief.open(beat_s)

    def read(self, state: AnswerState, turn: Turn) -> list[Answer]:
        belief, time_s = state.belief, turn.lead.time_s
        if self._eeg and turn.lead.detail:
            state.rhythms.follow(self._eeg.windows, time_s, turn.lead.detail)
        self._follow_blood(state, turn.nirs if self._eeg else turn.lead)
        ending = [b for b in belief.beats if not b.is_heard and time_s >= b.beat_s + self.heard_s]
        for each in ending:
            each.score, each.is_heard = self._score(state, each.beat_s), True
        closing = sum(time_s >= each.beat_s + self._final_s for each in belief.beats)
        if not ending and not closing:
            return []
        found = [
            self._answer(each.beat_s, log_odds, time_s)
            for each, log_odds in zip(belief.beats, belief.log_odds(*self._means), strict=True)
            if each.is_heard and (each.score is not None or each.overlaps[-1] > 0)
        ]
        for _ in range(closing):
            belief.close(*self._means)
        return found

    def _score(self, state: AnswerState, beat_s: float) -> float | None:
        if not self._eeg or (rows := state.rhythms.weigh(self._eeg.windows, beat_s)) is None:
            return None
        return float(rows.mean(axis=0) @ self._eeg.weights + self._eeg.bias)

    def _follow_blood(self, state: AnswerState, tick: Evidence | None) -> None:
        if not (self._nirs and tick and tick.detail and state.belief.beats):
            return
        if tick.time_s < state.tick_s + TICK_S - self._step_s / 2:
            return
        state.tick_s = tick.time_s
        (white,), (weight,) = blood.surprises(self._nirs.whitener, tick.detail.values[None])
        since_s = np.array([tick.time_s - each.beat_s for each in state.belief.beats])
        expected = blood.responses(self._nirs, since_s)
        state.belief.add_blood(white @ self._nirs.axes, expected, weight)

    def _answer(self, beat_s: float, log_odds: float, time_s: float) -> Answer:
        odds = within(log_odds, _MOST_ODDS)
        return Answer(beat_s, log_odds, time_s, odds, within(odds / self._enough, _MOST_SHARE))
