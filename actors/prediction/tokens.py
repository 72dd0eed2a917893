"""Cutting a text into sentences and tokens.

A token is a word in lower case with the space after it, such as "water ". A word that is joined
to the next has no space, such as the French "j'".
"""

import re
import unicodedata
from typing import NamedTuple

Before = tuple[str, ...]  # the tokens of a sentence so far

END = ""  # the token that ends a sentence
STOPS = ".!?\u3002\u061f"

# Words that lose their vowel before another word. wordfreq lists them without the apostrophe.
ELIDED = {
    "fr": frozenset({"c'", "d'", "j'", "l'", "m'", "n'", "qu'", "s'", "t'"}),
    "it": frozenset({"c'", "d'", "l'"}),
    "ca": frozenset({"d'", "l'", "m'", "n'", "s'", "t'"}),
}

_SENTENCE_BREAK = re.compile(rf"(?<=[{STOPS}])\s+")


class Cut(NamedTuple):
    """An unfinished sentence, cut into tokens."""

    before: Before
    spans: tuple[tuple[int, int], ...]  # where each of those tokens is written
    stem: str  # the letters of the word that is not finished, as they are written


def language_of(locale: str) -> str:
    """Return "de" for "de-AT" or "de_AT"."""
    return re.split("[-_]", locale)[0].lower()


def lower(text: str) -> str:
    return unicodedata.normalize("NFC", text.lower().replace("\u2019", "'"))


def is_letter(character: str) -> bool:
    """Return whether a character can be part of a word. Digits, accents and apostrophes can."""
    return unicodedata.category(character)[0] in "LMN" or character in "'\u2019"


def sentences(text: str) -> list[str]:
    """Return the sentences of a text. The last is empty if a full stop and a space end the text."""
    return _SENTENCE_BREAK.split(text)


def cut(sentence: str, language: str) -> Cut:
    elided, start = ELIDED.get(language, frozenset()), 0
    before, spans = list[str](), list[tuple[int, int]]()
    for at, character in enumerate(sentence):
        if not is_letter(character):
            if start < at:
                before.append(f"{lower(sentence[start:at])} ")
                spans.append((start, at))
            start = at + 1
        elif at - start < 3 and (token := lower(sentence[start : at + 1])) in elided:
            before.append(token)
            spans.append((start, at + 1))
            start = at + 1
    return Cut(tuple(before), tuple(spans), sentence[start:])
