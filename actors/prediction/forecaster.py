"""The chance of each cell of a keyboard, for a wearer who takes the longest cell that fits."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import takewhile

from actors.prediction import models, tokens
from actors.prediction.keyboard import Keyboard
from actors.prediction.outlook import LONGEST_STEM, MISSED, Rest, Seer
from actors.prediction.own_words import OwnWords
from protocols.aac.forecast import Forecast, Spelling, Word

_ANYTHING = 0.004  # a chance that all entries share, so that each can always be chosen
_END_AFTER_STOP, _SPACE_AFTER_STOP = 2.5, 9.0  # their odds against anything else
_STOP_FIRST = 0.3  # the share of sentences that end in a stop, if the keyboard has one
_OTHER_MARK = 0.01  # the chance of a comma or the like after a word
_CAPITAL, _FIRST_CAPITAL = 0.05, 1.0  # the odds against the small letter, where there are both


class Forecaster:
    """A predictor of messages in one language. The same question always gets the same answer."""

    def __init__(self, locale: str, said: Iterable[str] | Mapping[str, int] = ()) -> None:
        """Learn from `said`: the wearer's earlier messages, or how often each was said."""
        self._language = language = tokens.language_of(locale)
        lexicon, own = models.lexicon(language), OwnWords(Counter(said), language)
        self.lacks = lexicon.lacks  # the packages that it has to do without
        self._seer = lru_cache(2)(lambda keyboard: Seer(language, lexicon, own, keyboard))

    def forecast(self, asked: Spelling) -> Forecast:
        if not any(asked.entries):
            return Forecast(asked, (0.0,) * len(asked.entries), end=1.0 * bool(asked.entries))
        is_stopped = _is_stop(asked.text.rstrip()[-1:])
        sentence = "" if is_stopped else tokens.sentences(asked.text)[-1]
        point = _Point(self._seer(Keyboard.of(asked.entries)), self._language, sentence)
        chances, words, end = point.of_entries(asked.entries), point.words(), point.end
        if any(map(_is_stop, asked.entries)):
            end *= 1 - _STOP_FIRST
        if _is_stop(asked.text[-1:]):  # a space comes before the next sentence
            pairs = zip(chances, asked.entries, strict=True)
            chances, words = [each + _SPACE_AFTER_STOP * (key == " ") for each, key in pairs], []
        if is_stopped:
            end = _END_AFTER_STOP * (sum(chances) + sum(each.chance for each in words))
        return _adding_up(Forecast(asked, tuple(chances), tuple(words), end))


def _is_stop(text: str) -> bool:
    return text.strip() in tuple(tokens.STOPS)


def _adding_up(weights: Forecast) -> Forecast:
    """Scale the weights so that they add up to 1, and leave no entry out of reach."""
    asked, may_end = weights.asked, bool(weights.asked.text.strip())
    total = sum(weights.chances) + sum(each.chance for each in weights.words) + weights.end
    scale = (1 - _ANYTHING) / total if total else 0.0
    least = (_ANYTHING if total else 1.0) / (sum(map(bool, asked.entries)) + may_end)
    pairs = zip(weights.chances, asked.entries, strict=True)
    words = (each._replace(chance=each.chance * scale) for each in weights.words)
    return Forecast(
        asked,
        tuple(each * scale + least * bool(entry) for each, entry in pairs),
        tuple(sorted(words, key=lambda each: -each.chance)),
        weights.end * scale + least * may_end,
    )


class _Point:
    """The chances of what comes next at one point of a sentence, for the cells that a page has."""

    def __init__(self, seer: Seer, language: str, sentence: str) -> None:
        before, _, stem = tokens.cut(sentence, language)
        # A label also shows what its word is joined to, such as the "j'" of "j'ai".
        self._joined = sentence.removesuffix(stem).rpartition(" ")[2][-LONGEST_STEM:]
        self._seer, self._language, self._before, self._stem = seer, language, before, stem
        self._key = key = seer.fold(tokens.lower(stem))[-LONGEST_STEM:]
        outlook = seer.outlook(before, key)
        total = seer.total(outlook, key)
        self._unknown = outlook.unknown / total
        self._cells: dict[str | Rest, float] = {}
        weights = dict(outlook.words)
        for cell in seer.shown(before, key):
            token = cell.tokens[0] if isinstance(cell, Rest) else cell
            taken = (1 - MISSED) * (
                outlook.rests[cell] if isinstance(cell, Rest) else weights[cell]
            )
            self._cells[cell] = taken / total
            weights[token] -= taken
        self._by_letter = defaultdict[str, dict[str, float]](dict)  # by the next letter
        for token, weight in weights.items():
            self._by_letter[seer.fold(token)[len(key) : len(key) + 1]][token] = weight / total
        # The ways in which the word may be complete as it stands.
        self._whole = dict(self._by_letter[" "])
        if stem:
            as_spelt = f"{tokens.lower(stem)} "
            unknown = self._unknown * seer.characters.chance(f"{key} ")
            self._whole[as_spelt] = self._whole.get(as_spelt, 0.0) + unknown
        ends = (chance * seer.end((*before, token)) for token, chance in self._whole.items())
        self.end = sum(ends) + outlook.end / total

    def words(self) -> list[Word]:
        return [self._word(cell, chance) for cell, chance in self._cells.items()]

    def of_entries(self, entries: tuple[str, ...]) -> list[float]:
        """Return the chance of each entry.

        An entry loses the chance that a longer entry takes, as "t" does to "th". Entries that
        differ only in their capitals share one chance.
        """
        texts = [*map(tokens.lower, entries)]
        stops = sum(map(_is_stop, {*texts}))
        chances = {text: self._chance(text, stops) for text in filter(None, dict.fromkeys(texts))}
        for text, chance in [*chances.items()]:
            shorter = (text[:length] for length in range(len(text) - 1, 0, -1))
            if parent := next((each for each in shorter if each in chances), None):
                chances[parent] -= (1 - MISSED) * chance
        capital = _CAPITAL if self._before or self._stem else _FIRST_CAPITAL
        odds = [1.0 if entry == entry.lower() else capital for entry in entries]
        alike = defaultdict[str, float](float)
        for text, each in zip(texts, odds, strict=True):
            alike[text] += each
        return [
            max(chances.get(text, 0.0), 0.0) * each / alike[text]
            for text, each in zip(texts, odds, strict=True)
        ]

    def _chance(self, text: str, stops: int) -> float:
        """Return the chance that the message goes on with this text."""
        letters = "".join(takewhile(tokens.is_letter, text))
        after, seer = text[len(letters) :], self._seer
        if letters:
            start = self._key + seer.fold(letters) + " " * bool(after)
            alike = self._by_letter.get(start[len(self._key) : len(self._key) + 1], {})
            known = sum(each for token, each in alike.items() if seer.fold(token).startswith(start))
            chance = known + self._unknown * seer.characters.chance(start)
            return chance * self._of_later(self._stem + letters, after)
        if _is_stop(text):
            return self.end * _STOP_FIRST / stops
        goes_on = sum(self._whole.values()) - self.end if self._stem else 0.0
        if not text[0].isspace():
            return _OTHER_MARK * (goes_on if self._stem else 1.0)
        return goes_on * self._of_later(self._stem, text)

    def _of_later(self, word: str, after: str) -> float:
        """Return the chance of the further words of an entry, once `word` is complete."""
        later = tokens.cut(f"{word}{after} ", self._language).before
        before, chance = (*self._before, *later[:1]), 1.0
        for token in later[1:]:
            chance *= self._seer.chance_of(before, token)
            before = *before, token
        return chance

    def _word(self, cell: str | Rest, chance: float) -> Word:
        label, last = self._seer.written(cell), cell.tokens[-1] if isinstance(cell, Rest) else cell
        if self._seer.keyboard.is_capitals:
            label = label.upper()
        pairs = zip(self._stem, label, strict=False)
        kept = len([*takewhile(lambda pair: tokens.lower(pair[0]) == tokens.lower(pair[1]), pairs)])
        adds = label[kept:] + " " * last.endswith(" ")
        return Word(self._joined + label, adds, chance, len(self._stem) - kept)
