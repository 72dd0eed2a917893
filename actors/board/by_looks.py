"""Answering with flicker: the cells are shared out among the targets, and the wearer looks at one.

While a wearer is in the middle of choosing, a look counts as soon as it is clear which target it is
at. Any other look has to be nearly as long as one that wakes the device, as they may be resting.
Towards whether a cell is wanted at all, a look counts for as much as it would towards waking. If
it leaves a cell sure but short of that, the offer stays, and the same look simply goes on.
A wearer who goes by ear rests while an offer is read out, so they are not choosing until it ends.
"""

import math
from collections.abc import Iterable
from itertools import zip_longest

import numpy as np

from actors.answers.reader import Answer
from actors.board import offers
from actors.board.chooser import TO_FIND_S, BoardState, Chooser, Demands, Gaze, Stakes
from actors.board.layout import Cells, Group
from actors.board.tally import Stake
from actors.decoding.accumulator import deviations, levels_of
from protocols.aac.messages import Look, Turn
from protocols.model import Model

# A look counts once it has been so far above this level for a second, in deviations from rest.
_DRIFT, _THRESHOLD = 1.2, 0.8
_LEAST = 2.0  # the level that it must still have at that moment, as scores linger
_LEAD = 0.8  # of the threshold, by which it must be ahead of every other target
_ODDS = 4.0  # of a look, in natural logarithms: it names a wrong target once in fifty
_LINGER_S = 1.7  # for the scores to forget where the eyes have been
_DEAF_S = TO_FIND_S + _LINGER_S
_EAGER_S = 11.0  # after an offer, for so long the wearer is taken to be still choosing
# Of the evidence that wakes the device, this much is needed of any other look, and of the last
# look at a cell that cannot be undone.
_PLAIN = 0.8
_FORGOTTEN_S = 20.0  # with no look for so long, the earlier ones were a mistake


class LookChooser(Chooser):
    usual = Demands(Stake(0.8, 0.4, is_final=False), Stake(0.97, 1.0), Stake(0.97, 1.5))
    woken = Demands(Stake(0.8, 0.4, is_final=False), Stake(0.93, 0.8), Stake(0.95, 1.0))
    woken_for_help, hazard = 0.2, 0.01

    def __init__(self, model: Model, is_by_ear: bool) -> None:
        super().__init__(model, is_by_ear)
        self._cusum, self._step_s = model.require_deliberate("[board]").setting.cusum, model.step_s

    def listen(self, state: BoardState, turn: Turn, stakes: Stakes) -> str | None:
        tally, time_s = state.tally, turn.lead.time_s
        if state.is_waiting_for_speech(time_s) and time_s < state.gaze.eager_until_s:
            state.gaze.eager_until_s = time_s + _EAGER_S
            state.ends_s = time_s + _FORGOTTEN_S if tally.asked else state.ends_s
        if -math.inf < state.ends_s <= time_s:
            state.forget()
        if not state.groups or (target := self._look(state, turn)) is None:
            return None
        tally.ask(time_s, group := state.groups[target])
        tally.count(Answer(time_s, _ODDS, time_s, _ODDS, state.gaze.wary[target]))
        shown = sum(a.answer.share for a in tally.asked if a.answer and a.time_s > state.since_s)
        state.gaze, best = Gaze(target, time_s, time_s + _EAGER_S), tally.best
        if group != (best,) or tally.chances[best] < stakes[best].sure:
            state.withdraw()
            state.since_s = time_s
        state.ends_s = time_s + _FORGOTTEN_S
        is_confirmed = best in group and (shown >= _PLAIN or not stakes[best].is_final)
        return best if is_confirmed and tally.progress(best, stakes[best]) >= 1 else None

    def offer(self, state: BoardState, time_s: float, stakes: Stakes) -> None:
        gaze = state.gaze
        state.groups = offers.for_targets(state.tally.wanted, len(self._targets), gaze.latest)
        state.number, state.since_s = state.number + 1, time_s
        is_choosing = bool(state.tally.asked) or state.carried.goes_on
        state.gaze = Gaze(gaze.latest, gaze.looked_s, time_s + _EAGER_S * is_choosing)

    def wake(self, state: BoardState, look: Look) -> None:
        command, looked_s = look
        state.gaze = Gaze(self._targets.index(command) if command in self._targets else 0, looked_s)

    def last_look(self, state: BoardState) -> Look:
        return self._targets[state.gaze.latest], state.gaze.looked_s

    def can_keep(self, groups: tuple[Group, ...], cells: Cells) -> bool:
        return not groups or {key for group in groups for key in group} == cells.keys()

    def evidence(self, state: BoardState, stakes: Stakes) -> Iterable[float]:
        gaze = state.gaze
        return (min(1.0, each) for each in (gaze.quick if gaze.is_eager else gaze.wary))

    def named(self, groups: tuple[Group, ...]) -> tuple[Group, ...]:
        """The largest group is not named, unless that would save nothing."""
        largest = max(groups, key=len, default=())
        return tuple(() if each is largest and len(each) > 2 else each for each in groups)

    def _look(self, state: BoardState, turn: Turn) -> int | None:
        """Return the target at which a look has just become long enough, if one has."""
        time_s, scores, cusum, gaze = turn.lead.time_s, turn.lead.scores, self._cusum, state.gaze
        levels = levels_of(cusum.fusion, np.array(scores) if scores else None, None)
        if levels is None or time_s < state.since_s + _DEAF_S:
            return None
        found = [deviations(levels, cusum)[at] for at in self._targets]
        excess = max(0.0, max(found) - cusum.cap)  # no glance, however strong, is a look

        def added(sums: tuple[float, ...], drift: float, threshold: float) -> tuple[float, ...]:
            gains = (self._step_s * (each - excess - drift) / threshold for each in found)
            return tuple(max(0.0, a + b) for a, b in zip_longest(sums, gains, fillvalue=0.0))

        spoken_s = gaze.eager_until_s - _EAGER_S  # the eager time begins anew while a voice speaks
        is_listening = self._is_by_ear and time_s < spoken_s + _LINGER_S
        was_eager, gaze.is_eager = gaze.is_eager, time_s < gaze.eager_until_s and not is_listening
        # What has added up while the wearer was only listening is not the start of a look.
        gaze.quick = added(() if gaze.is_eager > was_eager else gaze.quick, _DRIFT, _THRESHOLD)
        gaze.wary = added(gaze.wary, cusum.drift, cusum.threshold)
        *_, second, highest = sorted(gaze.quick)
        target = gaze.quick.index(highest)
        is_clear = highest >= 1 and highest - second >= _LEAD and found[target] >= _LEAST
        is_meant = gaze.is_eager or gaze.wary[target] >= _PLAIN
        return target if is_clear and is_meant else None
