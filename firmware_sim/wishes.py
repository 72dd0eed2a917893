"""What a simulated wearer wants of the board. They know only what it shows and says."""

import re
import unicodedata
from collections.abc import Sequence

from protocols.aac import pages
from protocols.aac.messages import Choice, Offer
from protocols.aac.pages import Page


class Call:
    """The wish to call for help without reading anything, by attempting again and again."""

    def is_met(self, choice: Choice) -> bool:
        return choice.calls


class Sentence:
    """The wish to spell and speak a text, by a wearer who has learnt where the keys are.

    They take the longest cell that continues the text, and undo whatever does not belong to it.
    """

    def __init__(self, text: str, board: Sequence[Page]) -> None:
        self.text, self._board = plain(text), board
        self._keyboard = keyboard_of(board)
        self._keys = keys_of(board[self._keyboard])
        self._has_begun = False  # otherwise a draft on show is the message before

    def is_met(self, choice: Choice) -> bool:
        """Return whether a choice has spoken this message, rightly or wrongly."""
        return choice.is_composed and self._has_begun

    def spelt(self, offer: Offer) -> str | None:
        """Return as much of the text as is spelt, or None if the draft does not belong to it."""
        draft = "" if offer.is_finished else _folded(offer.draft)
        return draft if f"{self.text} ".startswith(draft) else None

    def cell(self, offer: Offer) -> int:
        """Return the position of the cell that they want now."""
        own, spelt = self._board[offer.page].cells, self.spelt(offer)
        self._has_begun |= spelt != ""
        if offer.page != self._keyboard:
            link = (at for at, cell in enumerate(own) if cell.opens == self._keyboard)
            return next(link, control(offer, "back") if offer.page else 0)
        if spelt is None:
            return control(offer, "undo") if offer.can_undo else _doing(own, pages.BACKSPACE)
        if spelt.strip() == self.text:
            return _doing(own, pages.SPEAK)
        made = [(spelt + key, at) for key, at in self._keys.items()]
        for at in range(len(own), len(own) + (offer.words or 0)):
            word = _folded(offer.labels[at])
            word += " " * (not word.endswith("'"))
            # It takes the place of the word that is begun, which may follow an apostrophe.
            begins = spelt.rfind(" "), max(spelt.rfind(" "), spelt.rfind("'"))
            made += [(spelt[: begin + 1] + word, at) for begin in begins]
        return max((len(text), at) for text, at in made if f"{self.text} ".startswith(text))[1]


class Place:
    """The wish for one cell, by a wearer who knows the way to it from any page."""

    def __init__(self, page: int, position: int, board: Sequence[Page]) -> None:
        self._name, self._label = board[page].name, board[page].cells[position].label
        self._steps = {page: position}  # the cell to choose on each page that leads to it
        for reached in (queue := [page]):
            for at, each in enumerate(board):
                links = [n for n, cell in enumerate(each.cells) if cell.opens == reached]
                if links and at not in self._steps:
                    self._steps[at] = links[0]
                    queue.append(at)

    def is_met(self, choice: Choice) -> bool:
        return (choice.page, choice.label) == (self._name, self._label)

    def cell(self, offer: Offer) -> int:
        """Return the position of the cell that they want now."""
        return self._steps.get(offer.page, control(offer, offer.controls[0]))


Wish = str | Sentence | Place | Call  # a string is the label of a cell on the page that is open


def control(offer: Offer, name: str) -> int:
    """Return the position of a control."""
    return len(offer.labels) - len(offer.controls) + offer.controls.index(name)


def keyboard_of(board: Sequence[Page]) -> int:
    """Return the position of the page with the most keys."""
    return max(range(len(board)), key=lambda at: len(keys_of(board[at])))


def keys_of(page: Page) -> dict[str, int]:
    """Return the position of each cell that only spells, by the text that it adds."""
    actions = {cell.actions[0]: at for at, cell in enumerate(page.cells) if len(cell.actions) == 1}
    spelling = {_folded(each[1:]): at for each, at in actions.items() if each.startswith("+")}
    return spelling | ({" ": actions[pages.SPACE]} if pages.SPACE in actions else {})


def lacking_keys(text: str, board: Sequence[Page]) -> list[str]:
    """Return the characters of a text for which the board has no key, sorted."""
    return sorted(set(plain(text)) - keys_of(board[keyboard_of(board)]).keys())


def plain(text: str) -> str:
    """Return a text without its capitals and punctuation. An apostrophe within a word stays."""
    return " ".join(re.findall(r"[^\W_]+(?:'[^\W_]+)*", _folded(text)))


def _folded(text: str) -> str:
    return (
        unicodedata.normalize("NFC", text).lower().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    )


def _doing(cells: Sequence[pages.Cell], action: str) -> int:
    return next(at for at, cell in enumerate(cells) if action in cell.actions)
