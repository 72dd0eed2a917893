"""What an answer is, and what each way of reading one has to do."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from msgspec import Struct, field

from actors.answers.belief import Belief
from actors.answers.rhythms import Rhythms
from actors.decoding.deliberate import DeliberateState
from protocols.aac.messages import Pause, Turn

# The calibration counts for about one choice, and the bias follows the last twenty or so.
_PRIOR_BEATS, _MEMORY_BEATS = 8, 200


class Answer(NamedTuple):
    """What is known so far of one beat. A later answer to the same beat replaces it."""

    beat_s: float
    log_odds: float  # that it was attempted, from an even chance
    known_s: float  # the time of the newest sample that went into it
    odds: float  # what it counts for in saying which cell is wanted
    share: float  # and in saying whether any is, as a share of what that takes
    gain: float | None = None  # what the reader saw, from which it learns its bias


class Bias(Struct, frozen=True):
    """How far a reader's scores have lately been above the calibration's, in deviations.

    Where a "no" looks like a weak "yes", whichever cell is on offer would gain on the others.
    """

    mean: float = 0.0
    beats: int = _PRIOR_BEATS

    def after(self, excess: float, beats: int) -> "Bias":
        """With more beats counted, which were `excess` above what was expected, in all."""
        counted = min(self.beats + beats, max(_MEMORY_BEATS, beats))
        return Bias(self.mean + (excess - beats * self.mean) / counted, counted)


class AnswerState(Struct):
    """The recent signals, the beats that are still open, and what use has taught."""

    belief: Belief = field(default_factory=Belief)
    rhythms: Rhythms = field(default_factory=Rhythms)
    tick_s: float = -math.inf  # of the latest NIRS that counted
    acted_s: tuple[float, ...] = ()  # the latest `Turn.acted_s`
    beat_s: float | None = None  # that a `WakingReader` has still to weigh
    levels: DeliberateState = field(default_factory=DeliberateState)  # of the waking detector
    bias: Bias = Bias()
    drift: float = 0.0  # of the detector with which a `WakingReader` weighed the latest beat

    def paused(self, pause: Pause) -> "AnswerState":
        """Return the state after a pause. What use has taught of the sensors always stays.

        After a passing fault, the blood of the open beats is still on its way, so they stay too.
        """
        if pause.why == "fault":
            return AnswerState(self.belief, self.rhythms, acted_s=self.acted_s, bias=self.bias)
        return AnswerState(Belief(chances=self.belief.chances), bias=self.bias)


class AnswerReader(ABC):
    """Gives the log-odds that each beat was attempted."""

    heard_s: float  # from a beat until its first answer. The next beat must not come sooner

    @abstractmethod
    def give(self, state: AnswerState, beat_s: float) -> None:
        """Take note of a beat that has fallen due since the last turn."""

    @abstractmethod
    def read(self, state: AnswerState, turn: Turn) -> list[Answer]:
        """Take one turn, and return the answers that are new or changed. A spoilt beat has none."""

    @abstractmethod
    def learn(self, state: AnswerState, answers: list[tuple[Answer, bool]]) -> None:
        """Take note of a choice's answers, each with whether the choice makes it a "yes"."""


def within(value: float, most: float) -> float:
    return max(-most, min(most, value))
