"""Answering with one switch: some cells are announced, and the wearer attempts on a beat."""

from collections.abc import Iterable

from actors.answers.readers import reader_for
from actors.board import offers
from actors.board.chooser import TO_FIND_S, BoardState, Chooser, Demands, Stakes
from actors.board.layout import HELP, Cells, Group
from actors.board.tally import NOTHING, Stake, Tally
from protocols.aac.messages import Turn
from protocols.messages import Beat
from protocols.model import Model

_MOST_BEATS = 80  # with no choice, after which only the time awake keeps it going
_SURELY_IDLE = 0.95  # the chance that nothing is wanted, at which the device may doze
_TO_THINK_S = 1.0  # between the end of an offer's words and its beat
_PUT_OFF_S = 0.25  # by which a beat moves at a time, while a voice goes on


class BeatChooser(Chooser):
    usual = Demands(Stake(0.8, 0.5, is_final=False), Stake(0.97, 1.0), Stake(0.97, 0.7))
    woken = Demands(Stake(0.8, 0.4, is_final=False), Stake(0.93, 0.8), Stake(0.93, 0.45))
    woken_for_help, hazard = 0.25, 0.002

    def __init__(self, model: Model, is_by_ear: bool) -> None:
        super().__init__(model, is_by_ear)
        self._model, self._reader = model, reader_for(model)
        self._attempt_s = model.beat().attempt_s

    def listen(self, state: BoardState, turn: Turn, stakes: Stakes) -> Beat | str | None:
        tally, time_s, beat = state.tally, turn.lead.time_s, None
        if state.beat_s is not None and not state.is_given:
            if state.is_waiting_for_speech(time_s) and state.beat_s < time_s + _TO_THINK_S:
                self._schedule(state, time_s + _TO_THINK_S + _PUT_OFF_S)
            elif time_s >= state.beat_s:
                state.is_given = True
                tally.ask(state.beat_s, state.groups[0])
                self._reader.give(state.answers, state.beat_s)
                nearest = max(self.evidence(state, stakes))
                beat = Beat(state.beat_s, self._attempt_s, nearest, quiet=False)
        for answer in self._reader.read(state.answers, turn):
            tally.count(answer)
        if beat or state.beat_s is None or time_s < state.ends_s:
            return beat
        state.beats, state.since_s = state.beats + 1, time_s
        yeses = tally.yeses(best := tally.best)  # it takes two, so no single accident chooses
        may_end = sum(yeses) >= 2 and (yeses[-1] or not stakes[best].is_final)
        state.withdraw()  # a beat that an artefact has spoilt is simply offered again
        if may_end and tally.progress(best, stakes[best]) >= 1:
            self._reader.learn(state.answers, tally.lessons(best))
            return best
        return None

    def offer(self, state: BoardState, time_s: float, stakes: Stakes) -> None:
        may_want = state.tally.chances[NOTHING] < _SURELY_IDLE and state.beats < _MOST_BEATS
        if time_s >= (state.until_s or 0.0) and not may_want:
            return
        period_s = self._model.beat(state.pace.beat_s).period_s
        due_s = state.since_s + period_s - self._reader.heard_s
        self._schedule(state, max(due_s, time_s + TO_FIND_S))
        state.groups, state.is_given = (next_group(state.tally, stakes),), False
        state.number, state.since_s = state.number + 1, time_s

    def can_keep(self, groups: tuple[Group, ...], cells: Cells) -> bool:
        return all(key in cells for group in groups for key in group)

    def evidence(self, state: BoardState, stakes: Stakes) -> Iterable[float]:
        return (state.tally.progress(key, stakes[key]) for key in state.tally.sums)

    def named(self, groups: tuple[Group, ...]) -> tuple[Group, ...]:
        """Help is in every offer, so it is named only when it is the only cell."""
        return tuple(group[:-1] or group for group in groups)

    def _schedule(self, state: BoardState, beat_s: float) -> None:
        state.beat_s, state.ends_s = beat_s, beat_s + self._reader.heard_s


def next_group(tally: Tally, stakes: Stakes) -> Group:
    """Return the offer that tells most. A cell that lacks only the wearer's "yes" comes alone."""
    wanted, best = tally.wanted, tally.best
    group = (best,) if wanted[best] >= stakes[best].sure else offers.for_beat(wanted)
    return *(key for key in group if key != HELP), HELP
