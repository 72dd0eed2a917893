"""A model of what this wearer has said: their words, runs of words, and whole sentences."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from actors.prediction import tokens
from actors.prediction.tokens import END, Before

_START = "^"
_MOST_OF_WORDS, _WORDS_TO_TRUST = 0.12, 150  # the share of single words, and when it is half that
_CAUTION = 12.0, 6.0  # for each token that has followed the last word, or the last two
_ONCE = 0.75  # is taken off each sentence's count, since most that were said once never come again
_NEW_SENTENCES = 10  # are counted beside those that were said


class Favourite(NamedTuple):
    """A sentence that the wearer has said."""

    tokens: Before
    text: str  # as it was written, without the mark at its end
    starts: tuple[int, ...]  # of the tokens in the text
    odds: float  # that it is said again, against a new sentence


class OwnWords:
    def __init__(self, said: Mapping[str, int], language: str) -> None:
        """Learn from `said`, which maps each message to the number of times that it was said."""
        self._after = defaultdict[Before, dict[str, float]](dict)
        self.written: dict[str, str] = {}  # the tokens that have capitals of their own
        counts, latest = Counter[Before](), dict[Before, tuple[str, tokens.Cut]]()
        for message, times in said.items():
            for sentence in tokens.sentences(" ".join(message.split())):
                if (found := tokens.cut(f"{sentence} ", language)).before:
                    counts[found.before] += times
                    latest[found.before] = sentence, found
        self.favourites = defaultdict[str, list[Favourite]](list)  # by their first token
        new = _NEW_SENTENCES + _ONCE * len(counts)
        for words, (sentence, found) in latest.items():
            self._count(words, counts[words] ** 0.5)  # its repeats count as a favourite already
            self._note_capitals(sentence, found)
            text, starts = sentence[: found.spans[-1][1]], tuple(at for at, _ in found.spans)
            odds = (counts[words] - _ONCE) / new
            self.favourites[words[0]].append(Favourite(words, text, starts, odds))

    def after(self, before: Before) -> tuple[dict[str, float], float]:
        """Return the chances of the wearer's tokens and `END`, and the share left for others."""
        chances, left, past = defaultdict[str, float](float), 1.0, (_START, *before[-2:])
        for length in (2, 1, 0):
            if length > len(past) or not (seen := self._after.get(past[len(past) - length :])):
                continue
            total = sum(seen.values())
            if length:
                share = total / (total + _CAUTION[length - 1] * len(seen) ** 0.5)
            else:
                share = _MOST_OF_WORDS * total / (total + _WORDS_TO_TRUST)
            for token, count in seen.items():
                chances[token] += left * share * count / total
            left *= 1 - share
        return chances, left

    def beginning(self, before: Before) -> list[Favourite]:
        """Return the sentences that begin with these tokens."""
        if not before:
            return [each for alike in self.favourites.values() for each in alike]
        alike = self.favourites.get(before[0], [])
        return [each for each in alike if each.tokens[: len(before)] == before]

    def _count(self, words: Before, weight: float) -> None:
        run = _START, *words, END
        for at, token in enumerate(run[1:], 1):
            for length in range(token == END, min(at, 2) + 1):
                seen = self._after[run[at - length : at]]
                seen[token] = seen.get(token, 0.0) + weight

    def _note_capitals(self, sentence: str, found: tokens.Cut) -> None:
        """Remember which words have capitals.

        Capitals are ignored at the start of a sentence, and if every word has one.
        """
        if sentence.isupper() or (sentence.istitle() and len(found.before) > 2):
            return
        for token, (start, end) in [*zip(found.before, found.spans, strict=True)][1:]:
            if (word := sentence[start:end]) != word.lower():
                self.written[token] = word
