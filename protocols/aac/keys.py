"""Recognising keys, punctuation and endings on a page whose file gives only their labels.

Other programs show the message in a bar, so it hardly matters there whether "n" is a letter or a
word. Here it decides whether the voice says "nurse" or "n u r s e".
"""

import re
import unicodedata
from collections.abc import Sequence

from msgspec.structs import replace

from protocols.aac import names, pages, writing
from protocols.aac.pages import Cell

_SURELY_KEYS = 12  # no language has so many words of one letter
_FEWEST_KEYS = 3
_WORDS_OF_ONE_LETTER = frozenset("aeiouyàáåéèêíîóøúksvwzабвеєжзиійкосуяηήοω")  # noqa: RUF001
_ENDINGS_OF_ONE_LETTER = frozenset("demnrst")
_TWO_LETTER_KEYS = frozenset({"ch", "ck", "ij", "ll", "ng", "ph", "qu", "rr", "sch", "sh", "th"})
_ENGLISH_ENDING = re.compile("s|ing|ed|ly|n['\u2019]t|['\u2019](s|d|m|t|ll|re|ve)")
_ENDING = re.compile(r"[-+~\u2013]([^\W\d_]{1,8}|['\u2019]\w+|n't)")  # as a dictionary shows one
_BEGINNING = re.compile(r"[^\W\d_]+-")
_ELIDED = re.compile(r"(?i)(?!po')[^\W\d_]+['\u2019]")  # "j'" and "l'", but not the Italian "po'"
_EDITING = pages.SPACE, pages.BACKSPACE, pages.DELETE_WORD, pages.CLEAR, pages.SPEAK


def understood(cells: Sequence[Cell], locale: str) -> list[Cell]:
    """Return a page's cells, with the actions and the joins that their labels imply."""
    page = _Page(cells, locale.partition("-")[0])
    return [page.joined(page.keyed(cell) if _is_bare(cell) else cell) for cell in cells]


def _is_bare(cell: Cell) -> bool:
    """Return whether the file gives no more than a label for this cell."""
    is_echo = cell.says.casefold() == writing.without_emoji(cell.label).strip().casefold()
    return is_echo and bool(cell.label) and not (cell.actions or cell.works) and cell.opens is None


def _letter(label: str) -> str:
    """Return the letter that a key shows, or "" if the label is not a letter.

    A key may show it as "a", as "A", as "Aa", or on a dotted circle.
    """
    text = unicodedata.normalize("NFC", label).replace("\N{DOTTED CIRCLE}", "")
    if len(both := text.replace(" ", "")) == 2 and both[0] != both[1] == both[0].lower():
        text = both[1]
    return text if writing.is_letter(text) else ""


class _Page:
    def __init__(self, cells: Sequence[Cell], language: str) -> None:
        self._language = language
        self._actions = {action for cell in cells for action in cell.actions}
        self._bare = [each for cell in cells if _is_bare(cell) and (each := _letter(cell.label))]
        spelling = len(spelt := [c.spells for c in cells if writing.is_letter(c.spells)])
        texts = (cell.label for cell in cells if cell.says or len(cell.spells) > 1)
        others = sum(
            any(map(str.isalpha, text)) and not (_letter(text) or _editing_key(text))
            for text in texts
        )
        count = len(self._bare) + spelling
        has_stranger = any(each.lower() not in _WORDS_OF_ONE_LETTER for each in self._bare)
        self._has_bare_keys = len(self._bare) > spelling and (
            count >= _SURELY_KEYS
            or (has_stranger and count > max(1, others))
            or (count >= _FEWEST_KEYS and not others)
        )
        has_keys = spelling >= _FEWEST_KEYS and not _ENDINGS_OF_ONE_LETTER.issuperset(spelt)
        self._is_keyboard = self._has_bare_keys or has_keys or spelling > others

    def keyed(self, cell: Cell) -> Cell:
        """Turn a cell that has only a label into a key. Return it unchanged if it is a word."""
        label = cell.label
        action = _editing_key(label) if self._is_keyboard else None
        if action and action not in self._actions:  # beside a real Clear key, "clear" is a word
            return Cell(label.strip(), cell.row, actions=(action,))
        text = self._key_text(label) or self._ending(label)
        if not text and all(map(writing.is_mark, label)):
            text = label
        return Cell(label, cell.row, actions=(f"+{text}",)) if text else cell

    def joined(self, cell: Cell) -> Cell:
        """Return the cell with `joins` set, if its text attaches to the previous or next word."""
        text = cell.spells or cell.says
        if cell.joins or not text or text[0] == " ":
            return cell
        elides = self._language in ("fr", "it", "ca") and _ELIDED.fullmatch(text)
        if elides or _BEGINNING.fullmatch(cell.label) or writing.leans_forward(text[-1]):
            return replace(cell, joins="after")
        return replace(cell, joins="before") if cell.spells and self._follows(cell) else cell

    def _follows(self, cell: Cell) -> bool:
        """Return whether a cell's letters continue the last word, instead of starting a new one."""
        text = cell.spells
        if writing.is_mark(text[0]):
            return not writing.leans_forward(text[0])
        is_ending = bool(self._ending(cell.label) or self._ending(text.strip()))
        if self._is_keyboard:
            return is_ending
        may_end = len(text) > 1 or text in _ENDINGS_OF_ONE_LETTER
        return is_ending or (may_end and text.isalpha() and text == text.lower())

    def _key_text(self, label: str) -> str:
        letter = _letter(label)
        may_be_word = letter.lower() in _WORDS_OF_ONE_LETTER
        if not self._has_bare_keys:  # a keyboard with "+" may have a word such as "I" as well
            is_key = self._is_keyboard and len(self._bare) == 1 and not may_be_word
            return self._lower(letter) if is_key else ""
        if may_be_word and letter.isupper() and sum(map(str.isupper, self._bare)) == 1:
            return "" if letter.lower() in self._bare else self._lower(letter)
        if letter or label.lower() in _TWO_LETTER_KEYS:
            return self._lower(letter or label)
        return label if len(label) == 1 and label.isascii() else ""  # a digit or a sign

    def _lower(self, letters: str) -> str:
        """Return the letters in lower case, because a voice would spell out a word in capitals."""
        if self._language in ("tr", "az"):
            letters = letters.replace("I", "\N{LATIN SMALL LETTER DOTLESS I}")
        return letters.replace("İ", "i").lower()

    def _ending(self, label: str) -> str:
        if found := _ENDING.fullmatch(label):
            return found[1]
        is_key = self._is_keyboard and len(label) == 1
        is_english = self._language == "en" and _ENGLISH_ENDING.fullmatch(label)
        return label if is_english and not is_key else ""


def _editing_key(label: str) -> str | None:
    return names.action_of(label, *_EDITING)
