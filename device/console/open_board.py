"""The board as the console has it: with its pictures, for the wearer's screen and the editor."""

import hashlib
import json
from typing import Any, NamedTuple, Self

from device.board import store
from device.config import Config
from protocols.aac import pages, writing
from protocols.aac.faces import Picture
from protocols.aac.obf import BoardFile
from protocols.aac.reading import Reading
from protocols.aac.translations import locale_of
from protocols.troubles import CARER, sentence

_LAPSED = "Whoever set the device up has given it another board, in place of the one edited here."
_ACTIONS = {
    pages.SPACE: "Ends a word",
    pages.BACKSPACE: "Deletes the last letter or word",
    pages.DELETE_WORD: "Deletes the last word",
    pages.CLEAR: "Clears the message",
    pages.SPEAK: "Speaks the message",
    pages.HOME: "Goes to the first page",
    pages.BACK: "Goes back",
    pages.UNDO: "Undoes the last choice",
    pages.HELP: "Calls for help",
}


class OpenBoard(NamedTuple):
    file: BoardFile
    reading: Reading
    version: str  # a hash of the board and its language
    edits: int  # how many can be taken back
    trouble: str
    misfit: str | None  # a warning that its script does not fit its language
    stated: str  # the locale that its file states

    @classmethod
    def of(cls, config: Config) -> Self:
        found = store.in_use(config)
        damage = sentence(found.trouble, CARER) if found.trouble else ""
        trouble = _LAPSED if found.have_edits_lapsed else damage
        version, stated = _version(found.file, found.reading.locale), locale_of(found.file)
        return cls(found.file, found.reading, version, found.edits, trouble, found.misfit, stated)

    def picture(self, version: str, page: int, cell: int) -> Picture | None:
        faces = self.reading.faces if version == self.version else ()
        return faces[page][cell].picture if page < len(faces) and cell < len(faces[page]) else None

    def cells(self, page: int) -> list[dict[str, Any]]:
        """Return a page's own cells, on a grid without empty rows or columns."""
        pairs = list(zip(self.reading.pages[page].cells, self.reading.faces[page], strict=True))
        rows = sorted({cell.row for cell, _ in pairs})
        columns = sorted({face.column for _, face in pairs})
        return [
            {
                "label": cell.label,
                "row": rows.index(cell.row),
                "column": columns.index(face.column),
                "picture": face.picture and f"/picture/{self.version}/{page}/{at}",
                "colour": face.colour,
                "opens": cell.opens is not None,
            }
            for at, (cell, face) in enumerate(pairs)
        ]

    def for_editor(self, config: Config) -> dict[str, Any]:
        return {
            "version": self.version,
            "canTakeBack": self.edits > 0,
            "notices": [*filter(None, [self.trouble]), *self.reading.notices],
            "outputs": store.outputs(config),
            "pages": [
                {
                    "name": page.name,
                    "cells": [
                        shown | _effects(cell)
                        for cell, shown in zip(page.cells, self.cells(at), strict=True)
                    ],
                }
                for at, page in enumerate(self.reading.pages)
            ],
        }


def _effects(cell: pages.Cell) -> dict[str, Any]:
    spells = "Ends the word before with" if cell.joins == "before" else "Spells"
    return {
        "says": cell.says,
        "isSentence": writing.is_sentence(cell.says, cell.label),
        "works": cell.works or "",
        "opens": cell.opens,
        "does": [_ACTIONS.get(action) or f"{spells} “{action[1:]}”" for action in cell.actions],
    }


def _version(board: BoardFile, locale: str) -> str:
    files = {path: hashlib.sha256(data).hexdigest() for path, data in board.files.items()}
    whole = json.dumps([board.pages, board.manifest, files, locale])
    return hashlib.sha256(whole.encode()).hexdigest()[:12]
