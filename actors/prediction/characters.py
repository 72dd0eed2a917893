"""A model of the letters within a word, so that a word that nobody knows can still be spelt."""

from collections import Counter
from collections.abc import Iterable

_ORDER = 3
_ANY = 1 / 40  # the chance of a character of which nothing is known
_CAUTION = 3.0  # it makes room for characters that have not been seen after these letters
_NUMBER_BEGINS, _NUMBER_GOES_ON, _NUMBER_ENDS = 0.02, 0.05, 0.45  # the first two for each digit


class Characters:
    """An n-gram of characters, with Witten-Bell smoothing."""

    def __init__(self, keys: Iterable[str]) -> None:
        """Count the letters of `keys`, which are tokens as a keyboard spells them."""
        padded = ["^" * (_ORDER - 1) + key for key in keys]
        longest = Counter(each[at - _ORDER : at] for each in padded for at in _ends(each))
        self._grams, self._seen, self._kinds = Counter[str](), Counter[str](), Counter[str]()
        for gram, count in longest.items():
            for start in range(_ORDER):
                self._grams[gram[start:]] += count
        for gram, count in self._grams.items():
            self._seen[gram[:-1]] += count
            self._kinds[gram[:-1]] += 1

    def chance(self, letters: str) -> float:
        """Return the chance that an unknown word starts with these letters.

        A space at the end means that the word is complete.
        """
        padded, total = "^" * (_ORDER - 1) + letters, 1.0
        for at in _ends(padded):
            total *= self._of_last(padded[at - _ORDER : at])
        return total

    def _of_last(self, gram: str) -> float:
        if gram[-2].isdigit():
            return (
                _NUMBER_ENDS if gram[-1] == " " else _NUMBER_GOES_ON / (1 + 24 * gram[-1].isalpha())
            )
        if gram[-1].isdigit() and gram[-2] == "^":
            return _NUMBER_BEGINS
        chance = _ANY
        for start in reversed(range(_ORDER)):
            if seen := self._seen[gram[start:-1]]:
                room = _CAUTION * self._kinds[gram[start:-1]]
                chance = (self._grams[gram[start:]] + room * chance) / (seen + room)
        return chance


def _ends(padded: str) -> range:
    return range(_ORDER, len(padded) + 1)
