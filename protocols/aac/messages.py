"""The messages to and from the wearer's board."""

from typing import ClassVar, Literal, NamedTuple

from protocols.aac.forecast import MOST_WORDS as MOST_WORDS
from protocols.aac.forecast import Forecast as Forecast
from protocols.aac.forecast import Spelling as Spelling
from protocols.aac.forecast import Word as Word
from protocols.aac.pages import Page
from protocols.aac.talk import Talk
from protocols.messages import Evidence, Message
from protocols.troubles import Trouble

DEVICES_VOICE, PAGES_VOICE = "device's voice", "pages' voice"  # the topics of `Speaking`

Look = tuple[int | None, float]  # the command whose target fired and is still looked at, and when
Result = Literal["under way", "done", "sent", "failed"]  # "sent" has no proof that it arrived


class Pages(Message, frozen=True):
    """The board that the wearer is to use from now on, with its home page first."""

    topic: ClassVar = "pages"

    pages: tuple[Page, ...]
    locale: str = "en"  # a BCP 47 tag, which sets the voice and the prediction


class Uses(Message, frozen=True):
    """How often each cell was chosen before this run, by `pages.use_key`."""

    topic: ClassVar = "uses"

    counts: dict[str, int]


class Speaking(Message, frozen=True):
    """A voice has started or finished speaking. The board gives no beat until all have finished."""

    topic: str  # whose voice it is
    is_on: bool


class Turn(Message, frozen=True):
    """One step of evidence that the arbiter passes to the board while the wearer may choose."""

    lead: Evidence
    nirs: Evidence | None
    look: Look  # so that the look which woke the device chooses nothing
    acted_s: tuple[float, ...] = ()  # the beats that woke it, so that their blood answers nothing


class Pause(Message, frozen=True):
    """The arbiter has stopped sending turns, because of a fault, dozing or being switched off."""

    why: Literal["fault", "doze", "off"]


class Stay(Message, frozen=True):
    """The board's request that the arbiter keep the device awake until `until_s`, and no longer."""

    topic: ClassVar = "stay"

    until_s: float
    look: Look  # so that the look which chose to rest does not wake the device


class Offer(Message, frozen=True):
    """The current state of the wearer's board, sent when it changes.

    Cells are identified by their positions in `labels`.
    """

    topic: ClassVar = "offer"

    page: int
    labels: tuple[str, ...]  # of the page's cells, then of the words, and then of the controls
    number: int = 0  # it rises with each new offer
    groups: tuple[tuple[int, ...], ...] = ()  # on offer: one on a beat, or one for each target
    commands: tuple[str, ...] = ()  # the model's commands that the board uses, one for each group
    beat_s: float | None = None  # when to attempt; None with flicker
    evidence: tuple[float, ...] = ()  # from 0 to 1: for each cell, or with flicker for each target
    draft: str = ""  # the message that is being put together
    said: str = ""  # the last message that was spoken, unless the draft is newer
    # What is said of each group. A group with no names holds all the cells that are not named.
    names: tuple[tuple[str, ...], ...] = ()
    words: int | None = None  # how many cells are predicted words; None if the page spells nothing
    controls: tuple[str, ...] = ()  # their names, such as "undo", which are in no language
    locale: str = "en"
    is_finished: bool = False  # the draft has been spoken, so the next letter begins another
    can_undo: bool = False


class Choice(Message, frozen=True):
    """The wearer has chosen a cell of the board."""

    time_s: float
    page: str
    label: str
    said: str = ""  # the words that are spoken aloud
    commands: tuple[str, ...] = ()  # the commands whose outputs it works
    calls: bool = False  # it is a call for help
    rests: bool = False  # the device dozes
    undoes: str | None = None  # the label of the choice that is taken back
    corrects: int = 0  # how many of the latest choices it takes back without Undo, as Delete does
    answers: tuple[tuple[float, bool], ...] = ()  # each of its beats, and if it offered this cell
    is_composed: bool = False  # what it says is the message that the wearer has put together


class Errand(Message, frozen=True):
    """The arbiter's permission to speak and send the messages of a choice."""

    choice: Choice


class Receipt(Message, frozen=True):
    """The courier's report of what happened to one event of an `Errand`."""

    choice_s: float
    is_voice: bool  # the event is the board's spoken message, not a command's output
    trouble: Trouble | None = None  # why it did not arrive
    is_proof: bool = True  # if False, the event was sent but may have gone nowhere


class Unheard(NamedTuple):
    """One of the wearer's messages that may not have been spoken."""

    choice_s: float
    text: str


class Outcome(Message, frozen=True):
    """The result of the wearer's latest choice, and the messages that may not have been heard."""

    topic: ClassVar = "outcome"
    choice_s: float = 0.0
    label: str = ""
    result: Result = "done"
    unheard: tuple[Unheard, ...] = ()


class Draft(Message, frozen=True):
    """What the wearer has made on the board, sent when it changes."""

    topic: ClassVar = "draft"

    talk: Talk
    calls: int  # calls for help in this run. A count cannot be lost if a `Draft` is dropped
