"""Reading answers with a model's own decoder of them, from EEG, NIRS or both.

The EEG is scored twice. The decoder of answers tells most, but its scores can stay too high or too
low for a whole run. The detector that wakes the device cannot shift so, as it compares each beat
with the moment before it. The decoder counts for more in saying which cell is wanted. In saying
whether any is wanted, they count equally. Otherwise, some people's rest chooses a cell every few
minutes.
"""

import math

from actors.answers.belief import Open
from actors.answers.reader import Answer, AnswerReader, AnswerState, within
from actors.decoding import blood
from actors.decoding.deliberate import BeatReader
from protocols.aac.messages import Turn
from protocols.messages import Evidence
from protocols.model import Model

_MOST_ODDS = 3.5  # that one answer counts for in a choice, either way
_MOST_SHARE = 0.6  # of what a choice takes, so that no single accident makes one
_MOST_BIAS = 1.0  # deviations
# Of the decoder's score and the detector's level. They correlate by about a half, so the sum has
# about the deviation of each, and about the decoder's mean for a "yes".
_WEIGHTS = 0.75, 0.4


class HybridReader(AnswerReader):
    """Reads with the model's decoder of answers. EEG counts at once, and NIRS as it arrives."""

    def __init__(self, model: Model) -> None:
        assert model.answers and model.deliberate
        self._eeg, self._nirs, self._step_s = model.answers.eeg, model.response, model.step_s
        self._waking, self.heard_s = BeatReader(model), model.answers.heard_s
        self._final_s = max(self.heard_s, self._nirs.lasts_s if self._nirs else 0.0)
        self._yes = self._eeg.yes if self._eeg else 0.0
        self._means = self._yes, self._nirs.prompted if self._nirs else 0.0
        # At rest, a sum of honest log-odds reaches x at most once in exp(x) beats (Lorden 1971).
        beats = 3600 / model.beat().period_s / model.deliberate.setting.false_per_hour
        self._enough = max(math.log(beats), 1.0)

    def give(self, state: AnswerState, beat_s: float) -> None:
        state.belief.open(beat_s)
        state.rhythms.beat_s = beat_s

    def read(self, state: AnswerState, turn: Turn) -> list[Answer]:
        belief, time_s = state.belief, turn.lead.time_s
        if self._eeg:
            self._waking.remember(state.levels, turn.lead, None)
            if turn.lead.detail:
                state.rhythms.follow(self._eeg.windows, time_s, turn.lead.detail)
        for beat_s in turn.acted_s if turn.acted_s != state.acted_s else ():
            belief.open(beat_s, is_offer=False)
        state.acted_s = turn.acted_s
        self._follow_blood(state, turn.nirs if self._eeg else turn.lead)
        ending = [b for b in belief.beats if not b.is_heard and time_s >= b.beat_s + self.heard_s]
        for each in ending:
            self._hear(state, each)
        closing = sum(time_s >= each.beat_s + self._final_s for each in belief.beats)
        if not ending and not closing:
            return []
        both = (belief.log_odds(*self._means, is_wary) for is_wary in (False, True))
        found = [
            self._answer(each, log_odds, wary, time_s)
            for each, log_odds, wary in zip(belief.beats, *both, strict=True)
            if each.is_offer and each.is_heard and (each.score is not None or each.overlaps[-1] > 0)
        ]
        for _ in range(closing):
            belief.close(*self._means)
        return found

    def learn(self, state: AnswerState, answers: list[tuple[Answer, bool]]) -> None:
        seen = [each.gain - is_yes * self._yes for each, is_yes in answers if each.gain is not None]
        state.bias = state.bias.after(sum(seen), len(seen))

    def _hear(self, state: AnswerState, beat: Open) -> None:
        """Score a beat's EEG. The bias has a say in which cell is wanted, and none in whether."""
        beat.is_heard, eeg, yes = True, self._eeg, self._yes
        if not eeg or (features := state.rhythms.features(eeg.windows)) is None:
            return
        beat.raw = own = float(features @ eeg.weights + eeg.bias)
        level, drift = self._waking.eeg_level(state.levels, beat.beat_s)
        if level is not None and not eeg.was_tense:  # the detector may have learnt their muscle
            beat.raw = _WEIGHTS[0] * own + _WEIGHTS[1] * level
        beat.score = beat.wary = beat.raw - within(state.bias.mean, _MOST_BIAS)
        if yes:
            # An attempt's level is taken to be twice the drift. A spoilt beat counts as rest.
            odds = within(yes * (own - yes / 2), _MOST_ODDS) + 2 * drift * ((level or 0.0) - drift)
            beat.wary = yes / 2 + odds / 2 / yes

    def _follow_blood(self, state: AnswerState, evidence: Evidence | None) -> None:
        if not (self._nirs and state.belief.beats):
            return
        if ticks := blood.Ticks.due(self._nirs, evidence, state.tick_s, self._step_s):
            state.tick_s, beats_s = float(ticks.times_s[0]), [b.beat_s for b in state.belief.beats]
            (expected,) = blood.responses(self._nirs, ticks.times_s, beats_s)
            state.belief.add_blood(ticks.seen[0], expected, ticks.weights[0])

    def _answer(self, beat: Open, log_odds: float, wary: float, time_s: float) -> Answer:
        share = within(within(wary, _MOST_ODDS) / self._enough, _MOST_SHARE)
        return Answer(beat.beat_s, log_odds, time_s, within(log_odds, _MOST_ODDS), share, beat.raw)
