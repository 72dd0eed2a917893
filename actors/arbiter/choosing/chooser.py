"""The board while the device is awake: it makes offers, and notices when a cell is chosen."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct, field

from actors.arbiter.accumulator import deviations
from actors.arbiter.choosing import by_looks, likelihood
from actors.arbiter.choosing.by_beats import Bias, CellEvidence, Group
from actors.arbiter.choosing.talk import Talk
from actors.arbiter.deliberate import DeliberateReader, DeliberateState
from protocols.aac.pages import Cell, Page
from protocols.messages import Beat, Choice, Evidence, Offer
from protocols.model import Model
from protocols.model.deliberate import BeatTiming

NARROWED_S = 20.0  # with no look for so long, a group was taken by mistake and the page returns

_MOST_BEATS = 60  # with no choice, after which only the time awake keeps it going
_TO_READ_S = 1.0  # after the cells have moved, the eyes are still where they were
_TO_THINK_S = 1.0  # between the end of an offer's words and its beat
_WORD_S, _LETTER_S = 0.3, 0.06  # of speech, as espeak-ng has it


class ChooserState(Struct):
    """All that the board remembers."""

    talk: Talk = field(default_factory=Talk)
    uses: dict[str, int] = field(default_factory=dict)  # since the start, by page and cell
    until_s: float | None = None  # when the time awake is up; None while the board is closed
    number: int = 0  # of the offer
    groups: tuple[Group, ...] = ()  # on offer
    free_s: float = -math.inf  # no offer comes sooner, so that a message can be heard out
    ends_s: float = -math.inf  # when this offer will have had its answer
    beat_s: float | None = None
    is_given: bool = False  # that beat
    beats: int = 0  # since the last choice
    tally: CellEvidence | None = None
    bias: Bias = Bias()


class Turn(NamedTuple):
    """What came of one step."""

    beat: Beat | None = None
    choice: Choice | None = None


class Chooser:
    """Offers a board's cells, on beats or on flicker targets, as the model has it."""

    def __init__(
        self, model: Model, board: Sequence[Page], listener: DeliberateReader, awake_s: float
    ) -> None:
        self._board, self._listener, self._awake_s = board, listener, awake_s
        self._targets = model.require_deliberate("[board]").good_targets(len(model.commands))
        self._commands = tuple(model.commands[at] for at in self._targets)
        self._slack_s = 1.0 + 2 * model.step_s

    def step(
        self, state: ChooserState, act: DeliberateState, lead: Evidence, nirs: Evidence | None
    ) -> Turn:
        """Take one step of an awake device. `act` holds the recent scores."""
        if state.until_s is None:
            state.until_s, state.beats = lead.time_s + self._awake_s, 0
        if self._listener.rhythm is None:
            return Turn(choice=self._look(state, act, lead))
        self._listener.remember(act, lead, nirs)
        return self._follow_beat(state, act, lead.time_s)

    def awake_until_s(self, state: ChooserState) -> float:
        """Each choice begins the time awake anew, and no offer is cut short."""
        return max(state.until_s or -math.inf, state.ends_s + self._slack_s)

    def forget(self, state: ChooserState) -> None:
        """Drop the offer and its evidence. The page and the message stay."""
        state.groups, state.beat_s, state.tally, state.ends_s = (), None, None, -math.inf

    def close(self, state: ChooserState) -> None:
        self.forget(state)
        state.until_s = None
        state.talk.put_away()

    def offer(self, state: ChooserState, act: DeliberateState) -> Offer:
        """The board as it stands."""
        talk = state.talk
        return Offer(
            talk.place.path[-1],
            tuple(cell.label for cell in talk.cells(self._board)),
            state.number,
            state.groups,
            self._commands,
            state.beat_s,
            self._evidence(state, act),
            self._place_of(act.accumulator.spent),
            talk.place.draft,
            talk.said,
        )

    def still_stands(self, offer: Offer, state: ChooserState, act: DeliberateState) -> bool:
        """Whether `offer` shows the board as it is, unless that has been closed since.

        Page and message need no look: only a choice changes them, and it ends its offer.
        """
        return (
            (offer.number, offer.groups, offer.beat_s) == (state.number, state.groups, state.beat_s)
            and offer.spent == self._place_of(act.accumulator.spent)
            and offer.evidence == self._evidence(state, act)
        )

    def _evidence(self, state: ChooserState, act: DeliberateState) -> tuple[float, ...]:
        if self._listener.rhythm is None and (sums := act.accumulator.sums):
            return tuple(round(sums[at], 1) for at in self._targets)
        return tuple(round(each, 1) for each in state.tally.progress()) if state.tally else ()

    def _follow_beat(self, state: ChooserState, act: DeliberateState, time_s: float) -> Turn:
        rhythm, choice = self._listener.rhythm, None
        assert rhythm is not None and state.until_s is not None
        tally = state.tally = state.tally or CellEvidence.of(len(state.talk.cells(self._board)))
        if state.beat_s is not None:
            if not state.is_given and time_s >= state.beat_s:
                state.is_given = True
                return Turn(Beat(state.beat_s, rhythm.attempt_s, max(tally.progress()), False))
            if time_s < state.ends_s:
                return Turn()
            levels, cusum = self._listener.levels(act, state.beat_s)
            state.beats += 1
            if levels is not None:  # a beat that an artefact has spoilt is simply offered again
                deviation = max(deviations(levels, cusum))
                if (chosen := tally.add(state.groups[0], deviation, cusum, state.bias)) is not None:
                    state.bias = tally.taught(state.bias, chosen, cusum)
                    choice = self._choose(state, chosen, time_s)
        if not choice:
            if time_s < state.until_s or (tally.is_unfinished and state.beats < _MOST_BEATS):
                self._offer_beat(state, tally, time_s, rhythm)
            else:
                self.forget(state)
        return Turn(choice=choice)

    def _offer_beat(
        self, state: ChooserState, tally: CellEvidence, time_s: float, rhythm: BeatTiming
    ) -> None:
        cells, weighed_s = state.talk.cells(self._board), rhythm.span_s[1]
        uses = [
            cell.uses + state.uses.get(self._key(state, at), 0) for at, cell in enumerate(cells)
        ]
        group = tally.next_offer(cells, likelihood.weights(cells, uses))
        told_s = max(time_s, state.free_s) + _spoken_s([cells[at].label for at in group])
        state.beat_s = max(time_s + rhythm.period_s - weighed_s, told_s + _TO_THINK_S)
        state.groups, state.is_given, state.ends_s = (group,), False, state.beat_s + weighed_s
        state.number += 1

    def _look(self, state: ChooserState, act: DeliberateState, lead: Evidence) -> Choice | None:
        cells, time_s = state.talk.cells(self._board), lead.time_s
        if not state.groups or -math.inf < state.ends_s <= time_s:
            self._offer_targets(state, cells, tuple(range(len(cells))), time_s)
        target = self._place_of(self._listener.read(act, lead, None).command)
        if time_s < state.free_s:
            act.accumulator.sums = ()
        if target is None or target >= len(state.groups):
            return None
        if len(group := state.groups[target]) == 1:
            return self._choose(state, group[0], time_s)
        self._offer_targets(state, cells, group, time_s)
        return None

    def _offer_targets(
        self, state: ChooserState, cells: Sequence[Cell], among: Group, time_s: float
    ) -> None:
        weights = [likelihood.at_first(cell) for cell in cells]
        state.groups = by_looks.split(among, weights, len(self._commands))
        state.ends_s = time_s + NARROWED_S if len(among) < len(cells) else -math.inf
        state.free_s, state.number = time_s + _TO_READ_S, state.number + 1

    def _choose(self, state: ChooserState, at: int, time_s: float) -> Choice:
        key, talk = self._key(state, at), state.talk
        state.uses[key] = state.uses.get(key, 0) + 1
        choice = talk.take(talk.cells(self._board)[at], self._board[talk.place.path[-1]], time_s)
        self.forget(state)
        state.until_s, state.beats = time_s + self._awake_s * (not choice.rests), 0
        state.free_s = time_s + _spoken_s([choice.said or choice.label])
        return choice

    def _place_of(self, command: int | None) -> int | None:
        """Which of the board's targets one of the model's commands is."""
        return self._targets.index(command) if command in self._targets else None

    def _key(self, state: ChooserState, at: int) -> str:
        return f"{state.talk.place.path[-1]} {at}"


def _spoken_s(texts: Sequence[str]) -> float:
    return sum(_WORD_S + _LETTER_S * len(text) for text in texts)
