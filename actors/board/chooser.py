"""What the board remembers, and what each way of choosing a cell has to do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

from msgspec import Struct, field

from actors.answers.reader import AnswerState
from actors.board.layout import Group, Layout
from actors.board.tally import Tally
from actors.decoding.deliberate import DeliberateState
from protocols.aac.messages import Draft, Offer, Stay, Turn
from protocols.aac.pages import Page
from protocols.aac.talk import Talk
from protocols.messages import Beat
from protocols.model import Model
from protocols.notices import Pace

_WORD_S, _LETTER_S = 0.3, 0.06  # of speech, as espeak-ng has it


class BoardState(Struct):
    """All that the board remembers."""

    talk: Talk = Talk()
    pace: Pace = Pace()
    pages: tuple[Page, ...] = ()  # none until they have been read
    locale: str = "en"
    uses: dict[str, int] = field(default_factory=dict)  # by `pages.use_key`
    calls: int = 0  # for help
    act: DeliberateState = field(default_factory=DeliberateState)  # of a look
    until_s: float | None = None  # when the time awake is up; None while the board is closed
    number: int = 0  # of the offer
    groups: tuple[Group, ...] = ()  # on offer
    commands: tuple[str, ...] = ()  # of the targets that those groups were made for
    free_s: float = -math.inf  # no offer comes sooner, so that a message can be heard out
    ends_s: float = -math.inf  # when this offer will have had its answer
    beat_s: float | None = None
    is_given: bool = False  # that beat
    beats: int = 0  # since the last choice
    tally: Tally = field(default_factory=Tally)
    answers: AnswerState = field(default_factory=AnswerState)
    told: dict[str, Draft | Offer | Stay] = field(default_factory=dict)  # the latest, by topic

    def withdraw(self) -> None:
        """Drop the offer. The evidence of the earlier ones stays."""
        self.tally.withdraw()
        self.groups, self.beat_s, self.ends_s = (), None, -math.inf

    def forget(self) -> None:
        """Drop the offer and all the evidence. The page and the message stay."""
        self.withdraw()
        self.tally = Tally()


class Chooser(ABC):
    """Offers the cells of the open page, and notices when one is chosen."""

    def __init__(self, model: Model) -> None:
        self._targets = model.require_deliberate("[board]").good_targets(len(model.commands))
        self.commands = tuple(model.commands[at] for at in self._targets)
        self.slack_s = 1.0 + 2 * model.step_s  # after an offer's end, before the device may doze

    @abstractmethod
    def step(self, state: BoardState, layout: Layout, turn: Turn) -> Beat | str | None:
        """Return the beat that is given in this turn, or the key of the cell that is chosen."""

    @abstractmethod
    def evidence(self, state: BoardState) -> Iterable[float]:
        """Return `Offer.evidence`."""

    def place_of(self, command: int | None) -> int | None:
        """Return which of the board's targets one of the model's commands is."""
        return self._targets.index(command) if command in self._targets else None


def spoken_s(texts: Iterable[str]) -> float:
    return sum(_WORD_S + _LETTER_S * len(text) for text in texts)
