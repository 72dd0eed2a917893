"""The messages between the board and word prediction, whose process does not import numpy."""

from typing import ClassVar, NamedTuple

from protocols.base import Message
from protocols.troubles import Trouble

MOST_WORDS = 5


class Spelling(Message, frozen=True):
    """The board's request for a `Forecast`. An empty `entries` means that nobody is spelling."""

    topic: ClassVar = "spelling"

    locale: str = ""
    text: str = ""  # the message so far
    entries: tuple[str, ...] = ()  # what each cell of the page would add to it, such as "a" or " "


class Word(NamedTuple):
    """A word, or the rest of a favourite sentence, that gets a cell beside the letters."""

    label: str  # as it is shown, with the letters that are spelt already
    adds: str  # the text that is appended to the message, with a space after it
    chance: float
    drops: int = 0  # how many letters are deleted first, as when "été" replaces "ete"


class Forecast(Message, frozen=True):
    """How a message is likely to continue. The chances of entries, words and end add up to 1."""

    topic: ClassVar = "forecast"

    asked: Spelling
    chances: tuple[float, ...] = ()  # of each entry, for a wearer who takes a word if it fits
    words: tuple[Word, ...] = ()  # the likeliest first, and at most `MOST_WORDS`
    end: float = 0.0  # the chance that the message is complete


class Reply(NamedTuple):
    """The prediction process's answer to a `Spelling`."""

    forecast: Forecast
    troubles: tuple[Trouble, ...] = ()
