"""Reading answers with the detector that wakes the device, for a model that has no other."""

from actors.answers.reader import Answer, AnswerReader, AnswerState, within
from actors.decoding.accumulator import deviations
from actors.decoding.deliberate import BeatReader
from protocols.aac.messages import Turn
from protocols.model import Model
from protocols.model.deliberate import Cusum

# Of a deliberate act's evidence. The offers follow whatever looks like a "yes", so with no more
# than that, rest would choose a cell sooner than it wakes the device.
ACTS = 1.5

_MOST_BIAS = 0.5  # of the drift, so that rest always counts against a cell, and an attempt for it


class WakingReader(AnswerReader):
    """Weighs each beat once, when all of its windows are over."""

    def __init__(self, model: Model) -> None:
        self._reader, self.heard_s = BeatReader(model), model.beat().span_s[1]

    def give(self, state: AnswerState, beat_s: float) -> None:
        state.beat_s = beat_s

    def read(self, state: AnswerState, turn: Turn) -> list[Answer]:
        self._reader.remember(state.levels, turn.lead, turn.nirs)
        if state.beat_s is None or turn.lead.time_s < state.beat_s + self.heard_s:
            return []
        beat_s, state.beat_s = state.beat_s, None
        levels, cusum = self._reader.levels(state.levels, beat_s)
        if levels is None:
            return []
        return [weigh(state, beat_s, turn.lead.time_s, max(deviations(levels, cusum)), cusum)]

    @staticmethod
    def learn(state: AnswerState, answers: list[tuple[Answer, bool]]) -> None:
        lead = sum(1 if is_yes else -1 for _, is_yes in answers)
        gained = sum(answer.gain or 0.0 for answer, _ in answers)
        state.bias = state.bias.after(gained - lead * state.drift, len(answers))


def weigh(state: AnswerState, beat_s: float, time_s: float, level: float, cusum: Cusum) -> Answer:
    """Return the answer for a level, which is in deviations from rest.

    The bias has a say in which cell is wanted, and none in whether any is.
    """
    # An attempt's level is taken to be twice the drift. No one beat counts for much either way.
    gain, state.drift = within(level - cusum.drift, cusum.cap - cusum.drift), cusum.drift
    odds = 2 * cusum.drift * (gain - within(state.bias.mean, _MOST_BIAS * cusum.drift))
    return Answer(beat_s, odds, time_s, odds, gain / (ACTS * cusum.threshold), gain)
