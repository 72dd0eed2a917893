"""Naming cells for spoken offers, so that each can be heard and no two sound alike."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count

from msgspec.structs import replace

from protocols.aac import pages, writing
from protocols.aac.languages import phrases
from protocols.aac.pages import Cell, Page

_MOST_SIGNS = 3  # the most symbols of one label that are named aloud


def named(page: Page, at_home: bool, page_names: Sequence[str], locale: str) -> Page:
    """Return the page with a label for every cell.

    If a label would be silent or ambiguous when spoken, the cell also gets a name in `called`.
    """
    cells = [replace(c, label=c.label.strip() or _label(c, page_names, locale)) for c in page.cells]
    taken = {_sound(cell.label) for cell in pages.controls(page, at_home, locale).values()}
    names = [_name(cell, page_names, locale) for cell in cells]
    heard = Counter(map(_sound, names))
    for at, cell in enumerate(cells):  # cells with the same label may say different words
        if heard[_sound(names[at])] > 1 and writing.has_words(cell.says):
            names[at] = cell.says
    told_apart = zip(cells, _numbered(names, taken), strict=True)
    return replace(page, cells=tuple(replace(c, called=n * (n != c.label)) for c, n in told_apart))


def _label(cell: Cell, page_names: Sequence[str], locale: str) -> str:
    """Return a label for a cell that has none."""
    own = cell.says or "".join(cell.actions).lstrip("+:").strip()
    return own or (phrases(locale).picture if cell.opens is None else page_names[cell.opens])


def _name(cell: Cell, page_names: Sequence[str], locale: str) -> str:
    own = phrases(locale)
    of_controls = {pages.SPEAK: own.speak, pages.BACK: own.back, pages.UNDO: own.undo}
    does = (of_controls.get(each) or own.actions.get(each, "") for each in cell.actions)
    opens = "" if cell.opens is None else page_names[cell.opens]
    for text in (cell.label, cell.says, opens, cell.spells, *does):
        if writing.has_words(text):
            return writing.without_emoji(text)
    if writing.has_emoji(cell.label) and not locale.startswith("en"):
        return cell.label  # the voice names it in its own language, and it gets a number too
    signs = dict.fromkeys(cell.label.replace("...", "…").replace("\N{DOTTED CIRCLE}", ""))
    seen = [
        each for each in signs if unicodedata.category(each)[0] not in "CZ" and each != "\ufe0f"
    ]
    return " ".join(
        own.characters.get(c) or unicodedata.name(c, "").lower() for c in seen[:_MOST_SIGNS]
    )


def _numbered(names: Sequence[str], controls: set[str]) -> Iterable[str]:
    """Add a number to each name that is silent or repeated. Every voice can say numbers."""
    heard = Counter([*map(_sound, names), *controls])
    numbers = {sound: count(1 + (sound in controls)) for sound in heard}
    for name in names:
        if heard[sound := _sound(name)] > 1 or not sound:
            candidates = (f"{name} {number}".strip() for number in numbers[sound])
            name = next(each for each in candidates if _sound(each) not in heard)
            heard[_sound(name)] = 1
        yield name


def _sound(name: str) -> str:
    """Return a name without capitals and punctuation, which a listener cannot hear."""
    text = unicodedata.normalize("NFC", name).casefold()
    kept = (each if unicodedata.category(each)[0] in "LMN" else " " for each in text)
    return " ".join("".join(kept).replace("\ufe0f", "").split())
