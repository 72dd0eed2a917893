"""What the board remembers, and what each way of getting the wearer's answers has to do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from msgspec import Struct, field

from actors.answers.reader import AnswerState
from actors.board.layout import Cells, Group
from actors.board.likelihood import Carried
from actors.board.tally import Stake, Tally
from protocols.aac.messages import Draft, Forecast, Look, Offer, Spelling, Stay, Turn
from protocols.aac.pages import Page
from protocols.aac.talk import Talk
from protocols.messages import Beat
from protocols.model import Model
from protocols.notices import Pace

TO_FIND_S = 1.3  # a cell, once the offer has changed
LONGEST_SPEECH_S = 45.0  # that an offer waits for; a voice that goes on for longer is stuck

Stakes = Mapping[str, Stake]  # by the key of each cell


class Demands(NamedTuple):
    """What it takes to choose a cell that can be undone, one that cannot, and Help."""

    undoable: Stake
    final: Stake
    call: Stake


class Gaze(Struct):
    """With flicker: the last look that counted, and each target's evidence since."""

    latest: int = 0  # which of the board's targets it was at
    looked_s: float = -math.inf
    eager_until_s: float = -math.inf  # until then, the wearer is in the middle of choosing
    is_eager: bool = False
    quick: tuple[float, ...] = ()  # as shares of what makes a look count
    wary: tuple[float, ...] = ()  # and of what wakes the device


class BoardState(Struct):
    """All that the board remembers."""

    talk: Talk = Talk()
    pace: Pace = Pace()
    pages: tuple[Page, ...] = ()  # none until they have been read
    locale: str = "en"
    uses: dict[str, int] = field(default_factory=dict)  # by `pages.use_key`
    forecast: Forecast | None = None  # the latest, which may be for an earlier message
    speaking: tuple[str, ...] = ()  # the voices that have begun and not ended
    calls: int = 0  # for help
    gaze: Gaze = field(default_factory=Gaze)
    until_s: float | None = None  # when the time awake is up; None while the board is closed
    number: int = 0  # of the offer
    groups: tuple[Group, ...] = ()  # on offer
    commands: tuple[str, ...] = ()  # of the targets that those groups were made for
    since_s: float = -math.inf  # when this offer was made, or the last one was over
    ends_s: float = -math.inf  # when this offer will have had its answer
    beat_s: float | None = None
    is_given: bool = False  # that beat
    beats: int = 0  # since the last choice
    tally: Tally = field(default_factory=Tally)
    carried: Carried = Carried()
    answers: AnswerState = field(default_factory=AnswerState)
    told: dict[str, Draft | Spelling | Offer | Stay] = field(default_factory=dict)  # by topic

    def withdraw(self) -> None:
        """Drop the offer. The evidence of the earlier ones stays."""
        self.tally.withdraw()
        self.groups, self.beat_s, self.ends_s = (), None, -math.inf

    def forget(self) -> None:
        """Drop the offer and all the evidence. The page and the message stay."""
        self.withdraw()
        self.tally, self.carried = Tally(), Carried()

    def is_waiting_for_speech(self, time_s: float) -> bool:
        return bool(self.speaking) and time_s < self.since_s + LONGEST_SPEECH_S


class Chooser(ABC):
    """Puts offers to the wearer, and counts their answers in the tally."""

    usual: Demands
    woken: Demands  # for the first choice after waking, which has shown that something is wanted
    woken_for_help: float  # the chance that a wearer who has just woken the device wants help
    hazard: float  # as in `Tally`

    def __init__(self, model: Model, is_by_ear: bool) -> None:
        self._is_by_ear = is_by_ear
        self._targets = model.require_deliberate("[board]").good_targets(len(model.commands))
        self.commands = tuple(model.commands[at] for at in self._targets)
        self.slack_s = 1.0 + 2 * model.step_s  # after an offer's end, before the device may doze

    def wake(self, state: BoardState, look: Look) -> None:  # noqa: B027 (only flicker has looks)
        """Take note of the look that has woken the device."""

    def last_look(self, state: BoardState) -> Look:
        """Return the look that must end before another can wake the device."""
        return None, -math.inf

    @abstractmethod
    def listen(self, state: BoardState, turn: Turn, stakes: Stakes) -> Beat | str | None:
        """Return the beat that is given in this turn, or the key of the cell that is chosen.

        An offer that has had its answer is withdrawn.
        """

    @abstractmethod
    def offer(self, state: BoardState, time_s: float, stakes: Stakes) -> None:
        """Make the next offer, unless the wearer seems to want none."""

    @abstractmethod
    def can_keep(self, groups: tuple[Group, ...], cells: Cells) -> bool:
        """Return whether an offer still makes sense, now that the page has these cells."""

    @abstractmethod
    def evidence(self, state: BoardState, stakes: Stakes) -> Iterable[float]:
        """Return `Offer.evidence`."""

    @abstractmethod
    def named(self, groups: tuple[Group, ...]) -> tuple[Group, ...]:
        """Return the cells of each group that a voice names. See `Offer.names`."""
