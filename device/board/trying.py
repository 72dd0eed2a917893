"""Choosing cells by their labels, to find out what the live board would say."""

import unicodedata
from collections.abc import Sequence

from msgspec.structs import replace

from actors.board import talking
from actors.board.layout import Layout
from protocols.aac import pages, writing
from protocols.aac.languages import phrases
from protocols.aac.obf import words
from protocols.aac.pages import Cell
from protocols.aac.talk import Talk
from protocols.errors import BadInput

_MOST_LISTED = 40


def said(layout: Layout, labels: Sequence[str]) -> list[str]:
    """Return the texts that are spoken if these cells are chosen in turn, from the first page."""
    talk, heard = Talk(), []
    for label in labels:
        talk, choice = talking.take(talk, _find(layout, talk, label), layout, 0.0)
        heard += [choice.said] if choice.said else []
        if choice.rests:
            talk = replace(talking.put_away(talk), done=())
    return heard


def _find(layout: Layout, talk: Talk, label: str) -> Cell:
    """Return the open page's cell with this label. The page's own cells win over controls."""
    page, wanted = layout.page(talk.place.path), _tidy(label)
    cells = [*layout.cells(talk.place.path).values()]
    controls = pages.controls(page, not talk.place.path, layout.locale)
    speak = Cell(phrases(layout.locale).speak, actions=(pages.SPEAK,))
    if wanted in ("Speak", speak.label):  # even on a page that has the word "Speak"
        speaking = (c for c in cells if pages.SPEAK in c.actions and c.label == wanted)
        return next(speaking, speak)
    name = wanted.casefold().removeprefix(":") or "space"
    for found in (
        [cell for cell in page.cells if _tidy(cell.label) == wanted],
        [cell for cell in cells if _tidy(cell.offered_as) == wanted],
        [c for c in cells if _tidy(writing.without_emoji(c.label)).casefold() == wanted.casefold()],
        [(controls | {"speak": speak}).get(name)],
        [cell for cell in cells if cell.actions == (f":{name}",)],
    ):
        if matches := [*filter(None, found)]:
            if len({replace(cell, row=0, called="") for cell in matches}) > 1:
                raise BadInput(
                    f"The page '{page.name}' has {len(matches)} different cells '{label}'. "
                    f"Choose one as it is offered: {_listed([c.offered_as for c in matches])}."
                )
            return matches[0]
    raise BadInput(
        f"The page '{page.name}' has no cell '{label}'. "
        f"Choose one of {_listed([cell.label for cell in cells])}."
    )


def _tidy(label: str) -> str:
    return unicodedata.normalize("NFC", words(label))


def _listed(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _MOST_LISTED} more" if len(labels) > _MOST_LISTED else ""
    return ", ".join(f"'{label[:30]}'" for label in labels[:_MOST_LISTED]) + more
