"""Which words may be meant at one point of a sentence, and which of them are put on show."""

import math
from collections import defaultdict
from functools import lru_cache
from heapq import nlargest
from typing import NamedTuple

from actors.prediction import manners
from actors.prediction.keyboard import Keyboard
from actors.prediction.models import Lexicon
from actors.prediction.own_words import Favourite, OwnWords
from actors.prediction.tokens import END, Before
from protocols.aac.forecast import MOST_WORDS

MISSED = 0.03  # the chance that a wearer spells on, although their word is on show
LONGEST_STEM = 40  # only this many of a word's last letters are used

_UNKNOWN = 0.01  # the chance of a word that is in no list
_LEAST_SHOWN, _LEAST_FOR_SENTENCE = 0.002, 0.04  # a less likely cell is not worth reading
_MOST_SENTENCES, _LONGEST_LABEL = 2, 60
_FOR_LENGTH = 0.25  # a cell's worth grows with this power of the letters that it saves
_TINY = 1e-200


class Rest(NamedTuple):
    """The rest of a favourite sentence."""

    tokens: Before
    text: str


class Outlook(NamedTuple):
    """The weights of everything that the wearer may mean. They are proportional to chances."""

    words: dict[str, float]  # by token
    rests: dict[Rest, float]  # each is also counted in the weight of its first token
    unknown: float  # the factor for the chance that `Characters` gives an unknown word
    end: float


class Seer:
    """A combination of a general model and the wearer's own words, for one keyboard."""

    def __init__(self, language: str, lexicon: Lexicon, own: OwnWords, keyboard: Keyboard) -> None:
        self._language, self._lexicon, self._own, self.keyboard = language, lexicon, own, keyboard
        self.fold = keyboard.folding
        self.characters = lexicon.characters(self.fold)
        # These only save time. No forecast depends on what was asked before it.
        self.outlook = lru_cache(4)(self._outlook)
        self.shown = lru_cache(2048)(self._shown)
        self._own_after = lru_cache(4)(own.after)
        self.chance_of = lru_cache(512)(self._as_new_sentence)

    def end(self, before: Before) -> float:
        """Return the chance that the sentence is complete after these tokens."""
        own, left = self._own_after(before)
        rests = {
            rest: odds * (MISSED if was_passed and rest.tokens else 1)
            for rest, (odds, was_passed) in self._rests(before).items()
        }
        ends = own.get(END, 0.0) + left * self._general_end(before) + rests.get(Rest((), ""), 0.0)
        return ends / (1 + sum(rests.values()))

    def total(self, outlook: Outlook, stem: str) -> float:
        unknown = outlook.unknown * self.characters.chance(stem)
        return sum(outlook.words.values()) + unknown + outlook.end + _TINY

    def written(self, cell: str | Rest) -> str:
        """Return a cell's text with the capitals that are known."""
        if isinstance(cell, Rest):
            first = self.written(cell.tokens[0])
            is_same = cell.text.lower().startswith(first.lower())
            return first + cell.text[len(first) :] if is_same else cell.text
        return self._own.written.get(cell) or manners.written(cell, self._language)

    def _outlook(self, before: Before, stem: str) -> Outlook:
        """Return the outlook once the next word starts with `stem`, as the keyboard spells it."""
        fold, (own, left) = self.fold, self._own_after(before)
        end = self._general_end(before)
        general = left * (1 - end)
        listed = self._lexicon.beginning(stem, before, fold)
        unlisted = (
            _UNKNOWN if stem and self._lexicon.ranks else max(1 - sum(listed.values()), _UNKNOWN)
        )
        words = defaultdict(float, {token: general * each for token, each in listed.items()})
        for token, chance in own.items():
            if token != END and fold(token).startswith(stem):
                words[token] += chance
        passed = {cell for at in range(len(stem)) for cell in self.shown(before, stem[:at])}
        for cell in passed:
            if isinstance(cell, str) and cell in words:
                words[cell] *= MISSED
        end, rests = own.get(END, 0.0) + left * end, dict[Rest, float]()
        for rest, (odds, was_passed) in self._rests(before).items():
            if not rest.tokens:
                end += odds
            elif fold(rest.tokens[0]).startswith(stem):
                is_passed = was_passed or rest in passed or rest.tokens[0] in passed
                rests[rest] = odds * (MISSED if is_passed else 1)
                words[rest.tokens[0]] += rests[rest]
        return Outlook(dict(words), rests, general * unlisted, 0.0 if stem else end)

    def _shown(self, before: Before, stem: str) -> tuple[str | Rest, ...]:
        outlook = self.outlook(before, stem)
        total, own = self.total(outlook, stem), self._own_after(before)[0]
        rests = [
            rest
            for rest, weight in outlook.rests.items()
            if weight >= _LEAST_FOR_SENTENCE * total
            and len(rest.tokens) > 1
            and len(rest.text) <= _LONGEST_LABEL
        ]
        rests = nlargest(_MOST_SENTENCES, rests, key=outlook.rests.__getitem__)
        weights = dict(outlook.words)
        for rest in rests:
            weights[rest.tokens[0]] -= outlook.rests[rest]
        worth = {
            token: weight * max(len(token) - len(stem), 1) ** _FOR_LENGTH
            for token, weight in weights.items()
            if weight >= _LEAST_SHOWN * total
            and self._saves(token, stem)
            and (token in own or manners.may_offer(token, self._language))
        }
        return *rests, *nlargest(MOST_WORDS - len(rests), worth, key=worth.__getitem__)

    def _saves(self, token: str, stem: str) -> bool:
        """Return whether a word's cell would save the wearer choices, and suits this keyboard."""
        to_spell = self.fold(token)[len(stem) :]
        if to_spell.strip() and to_spell[0] not in self.keyboard.letters:
            return False
        return len(to_spell) > 1 or self.fold(token) != token

    def _general_end(self, before: Before) -> float:
        return self._lexicon.model.end(before) if before and before[-1].endswith(" ") else 0.0

    def _rests(self, before: Before) -> dict[Rest, tuple[float, bool]]:
        """Return the rest of each favourite sentence that starts with these tokens.

        Each comes with its odds against a new sentence, and whether it was shown at an earlier
        word.
        """
        if not (favourites := self._own.beginning(before)):
            return {}
        at = len(before)
        as_new = _TINY + math.prod(self.chance_of(before[:n], before[n]) for n in range(at))
        places = [(n, cell) for n in range(at) for cell in self._seen(before[:n], before[n])]
        passed = {before[:n] + cell.tokens for n, cell in places if isinstance(cell, Rest)}
        return {
            _rest_of(each, at): (each.odds / as_new, each.tokens in passed) for each in favourites
        }

    def _seen(self, before: Before, token: str) -> list[str | Rest]:
        """Return the cells that were on show while this token was being spelt."""
        seen, key = list[str | Rest](), self.fold(token)[:LONGEST_STEM]
        for at in range(len(key)):
            seen += self.shown(before, key[:at])
            if token in seen:
                break
        return seen

    def _as_new_sentence(self, before: Before, token: str) -> float:
        """Return the chance of this token, if the sentence is none of the favourites."""
        (own, left), key = self._own_after(before), self.fold(token)
        listed = self._lexicon.beginning(key, before, self.fold).get(token, 0.0)
        return own.get(token, 0.0) + left * (1 - self._general_end(before)) * listed


def _rest_of(favourite: Favourite, at: int) -> Rest:
    rest = favourite.tokens[at:]
    return Rest(rest, favourite.text[favourite.starts[at] :] if rest else "")
