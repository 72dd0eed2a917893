"""The general models of a language, which know nothing of this wearer."""

import importlib.util
import math
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial
from io import StringIO
from itertools import islice
from typing import Protocol

from actors.prediction import wordlists
from actors.prediction.characters import Characters
from actors.prediction.keyboard import Folding
from actors.prediction.tokens import Before

_MOST_WORDS = 80_000
_MOST_WEIGHED = 5000  # before a word's first letter. Rarer words then count as unknown ones
_SPELLING_SAMPLE = slice(2000, None, 12)  # of the words, from which unknown ones are guessed
_END = 0.15  # the chance that a message ends, after any word
_OF_FREQUENCIES = 0.05  # their share beside the trigram, which lacks newer words
_SHORTER = 3.0  # the odds of an end, in a message against the trigram's sentences


class Model(Protocol):
    """The interface of a language model. Its words are those of the language's `Lexicon`."""

    def chances(self, before: Before, words: Sequence[str], plain: Sequence[float]) -> list[float]:
        """Return each token's chance of coming next, given that the sentence continues.

        `plain` holds the tokens' frequencies, regardless of the words before.
        """

    def end(self, before: Before) -> float:
        """Return the chance that the sentence is complete."""


class Frequencies:
    """A model in which the words before make no difference."""

    def chances(self, before: Before, words: Sequence[str], plain: Sequence[float]) -> list[float]:
        return [*plain]

    def end(self, before: Before) -> float:
        return _END


class Trigram:
    """The English trigram that comes with the package pocketsphinx."""

    _LOG_BASE = math.log(1.0001)

    def __init__(self) -> None:
        import pocketsphinx

        path = pocketsphinx.get_model_path("en-us/en-us.lm.bin")
        self._score = pocketsphinx.NGramModel.readfile(path).prob

    def chances(self, before: Before, words: Sequence[str], plain: Sequence[float]) -> list[float]:
        score, past, base = self._score, self._past(before), self._LOG_BASE
        share = (1 - _OF_FREQUENCIES) / (1 - self._stop(before))
        return [
            share * math.exp(base * score([word[:-1], *past])) + _OF_FREQUENCIES * frequency
            for word, frequency in zip(words, plain, strict=True)
        ]

    def end(self, before: Before) -> float:
        stop = self._stop(before)
        return _SHORTER * stop / (_SHORTER * stop + 1 - stop)

    def _stop(self, before: Before) -> float:
        return min(math.exp(self._LOG_BASE * self._score(["</s>", *self._past(before)])), 0.99)

    @staticmethod
    def _past(before: Before) -> list[str]:
        return [each.rstrip() for each in ("<s>", *before[-2:])[:-3:-1]]


# For a language, the package that has a better model than its frequencies, and that model.
MODELS = {"en": ("pocketsphinx", Trigram)}


class Lexicon:
    """A language's words, indexed by their first letters, and its model."""

    def __init__(self, language: str) -> None:
        self.lacks = [name for name in packages(language) if not importlib.util.find_spec(name)]
        listed = () if "wordfreq" in self.lacks else wordlists.frequencies(language)
        # The words lie end to end in one text. As a list, they would take 5 MiB more.
        text, self._ends, self._plain = StringIO(), array("I", [0]), array("d")
        for word, frequency in islice(listed, _MOST_WORDS):
            self._ends.append(self._ends[-1] + text.write(word))
            self._plain.append(frequency)
        self._text, self.ranks = text.getvalue(), range(len(self._plain))
        has_better = language in MODELS and not self.lacks
        self.model: Model = MODELS[language][1]() if has_better else Frequencies()
        self._index = lru_cache(2)(self._sorted)
        self.characters = lru_cache(2)(self._characters)

    def beginning(self, letters: str, before: Before, fold: Folding) -> dict[str, float]:
        """Return the tokens that begin with these letters, with their chances to come next."""
        ranks: Sequence[int] = self.ranks[:_MOST_WEIGHED]
        if letters:
            index = self._index(fold)
            first, last = (
                bisect_left(index, each, key=lambda rank: fold(self._word(rank)))
                for each in (letters, f"{letters}\U0010ffff")
            )
            ranks = index[first:last]
        words, plain = [*map(self._word, ranks)], [self._plain[at] for at in ranks]
        return dict(zip(words, self.model.chances(before, words, plain), strict=True))

    def _word(self, rank: int) -> str:
        return self._text[self._ends[rank] : self._ends[rank + 1]]

    def _sorted(self, fold: Folding) -> Sequence[int]:
        """Return the words' ranks in alphabetical order.

        They are sorted for one first letter at a time, since all the sort keys would take 8 MiB.
        """
        alike, index = defaultdict[str, "array[int]"](partial(array, "I")), array("I")
        for rank in self.ranks:
            alike[fold(self._word(rank))[:1]].append(rank)
        for letter in sorted(alike):
            index.extend(sorted(alike[letter], key=lambda rank: fold(self._word(rank))))
        return index

    def _characters(self, fold: Folding) -> Characters:
        return Characters(fold(self._word(rank)) for rank in self.ranks[_SPELLING_SAMPLE])


def packages(language: str) -> list[str]:
    """Return the names of the packages from which this language is predicted."""
    return ["wordfreq", *MODELS.get(language, ())[:1]]


@lru_cache(1)
def lexicon(language: str) -> Lexicon:
    return Lexicon(language)
