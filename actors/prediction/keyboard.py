"""What a page of letters can spell, and how a word looks when it is spelt there."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from string import ascii_lowercase
from typing import NamedTuple, Self

from actors.prediction import tokens

# Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN = {"'": "", "ß": "ss", "œ": "oe", "æ": "ae", "ø": "o", "ł": "l", "đ": "d", "\u0131": "i"}


class Keyboard(NamedTuple):
    letters: frozenset[str]  # with which an entry begins, in lower case
    is_capitals: bool  # it has no small letters

    @classmethod
    def of(cls, entries: Iterable[str]) -> Self:
        keys = [each for each in entries if each and all(map(tokens.is_letter, each))]
        return cls(frozenset(tokens.lower(each)[0] for each in keys), "".join(keys).isupper())

    @property
    def folding(self) -> "Folding":
        return _folding(self.letters.difference(ascii_lowercase))


class Folding:
    """A function that spells words without the accents and apostrophes that a keyboard lacks."""

    def __init__(self, kept: frozenset[str]) -> None:
        self._kept = kept
        self._table: dict[int, str] = {}

    def __call__(self, token: str) -> str:
        if token.isascii():
            return token if "'" in self._kept else token.replace("'", "")
        return token.translate(self)

    def __getitem__(self, code: int) -> str:
        if code not in self._table:
            parts = unicodedata.normalize("NFD", letter := chr(code))
            plain = parts[0] if all(map(unicodedata.combining, parts[1:])) else letter
            self._table[code] = letter if letter in self._kept else _PLAIN.get(letter, plain)
        return self._table[code]


@lru_cache(4)
def _folding(kept: frozenset[str]) -> Folding:
    return Folding(kept)
