"""A carer's changes to one page. The rest of the board's file is left unchanged."""

import copy
from dataclasses import replace
from itertools import count
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType

from protocols.aac import obf, reading
from protocols.aac.obf import BoardFile, Json, words
from protocols.aac.pages import MAX_TEXT, Cell
from protocols.aac.reading import LINK_OPTION, WORKS, Reading
from protocols.aac.translations import Translator
from protocols.errors import BadInput

_Text = Annotated[str, Meta(max_length=MAX_TEXT)]
_Position = Annotated[int, Meta(ge=0)]
# The keys of a button that belong to its label, and would mislead beside another one.
_MEANING = (
    "image_id",
    "sound_id",
    "background_color",
    "action",
    "actions",
    "load_board",
    "translations",
)


class CellEdit(Struct, frozen=True, forbid_unknown_fields=True):
    """The new contents of one cell.

    A cell with a new label loses its picture, colour, actions and link, unless it `means_the_same`.
    """

    label: _Text
    says: _Text = ""
    works: _Text = ""
    cell: _Position | None = None  # its position before the edit; None for a new cell
    opens: _Position | UnsetType | None = UNSET  # the position of a page; None for no link
    means_the_same: bool = False


class PageEdit(Struct, frozen=True, forbid_unknown_fields=True):
    """The new list of a page's cells. A cell that is left out is removed."""

    version: str  # of the board that the carer was looking at
    page: _Position
    cells: Annotated[tuple[CellEdit, ...], Meta(max_length=400)]


def apply(board: BoardFile, understood: Reading, edit: PageEdit) -> BoardFile:
    known = len(understood.faces[edit.page]) if edit.page < len(board.pages) else -1
    if known < 0 or any(
        (each.cell is not None and each.cell >= known) or (each.opens or 0) >= len(board.pages)
        for each in edit.cells
    ):
        raise BadInput("The board has no such page or cell. Load this page again.")
    if not all(words(each.label) for each in edit.cells):
        raise BadInput("Each cell needs a word to show. Fill it in, or remove the cell.")
    path, cells = [*board.pages][edit.page], understood.pages[edit.page].cells
    shown = [face.button for face in understood.faces[edit.page]]
    page, buttons = copy.deepcopy((board.pages[path], shown))
    rows = [list(row) for row in reading.rows_of(page)]
    translator = Translator(page, understood.locale)
    kept = {each.cell: each for each in edit.cells if each.cell is not None}
    for at, (cell, button) in enumerate(zip(cells, buttons, strict=True)):
        if at in kept:
            _change(button, cell, kept[at], board, translator)
        else:
            rows[cell.row][understood.faces[edit.page][at].column] = None
    staying = {id(buttons[at]) for at in kept}  # a grid may show one button twice
    removed = {id(button) for button in buttons} - staying
    page["buttons"] = [each for each in page["buttons"] if id(each) not in removed]
    for each in edit.cells:
        if each.cell is None:
            _change(button := _added(page, rows), Cell(""), each, board, translator)
            page["buttons"].append(button)
    if rows != reading.rows_of(board.pages[path]):
        width = max(map(len, rows), default=0)
        order = [row + [None] * (width - len(row)) for row in rows]
        size = {"rows": len(rows), "columns": width, "order": order}
        page["grid"] = obf.table(page.get("grid")) | size
    return replace(board, pages=board.pages | {path: page})


def _change(button: Json, was: Cell, edit: CellEdit, board: BoardFile, text: Translator) -> None:
    label, says = words(edit.label), words(edit.says)
    if label != was.label and not edit.means_the_same:
        for key in (*_MEANING, "label"):
            button.pop(key, None)
        was = Cell("")
    opens = was.opens if edit.opens is UNSET else edit.opens
    if (label, says, edit.works, opens) == (was.label, was.says, was.works or "", was.opens):
        return
    if opens != was.opens:
        button.pop("load_board", None)
        button |= {} if opens is None else {"load_board": _link(board, opens)}
    if opens != was.opens or (opens is not None and says != was.says) or not was.label:
        # The link is followed, and says just what the carer has written.
        obf.table(button.get("load_board")).pop("add_to_sentence", None)
        for key in [*filter(LINK_OPTION.fullmatch, button)]:
            del button[key]
    if was.actions and not (button.get("action") or button.get("actions")):  # they were implied
        button |= {"action": was.actions[0], "actions": list(was.actions)}
    text.write(button, label, says)
    button.pop(WORKS, None)
    button |= {WORKS: edit.works} if edit.works else {}


def _link(board: BoardFile, page: int) -> Json:
    """Return a link by both path and id, as some programs follow only one of them."""
    path = [*board.pages][page]
    return {"id": board.pages[path].get("id", path), "path": path}


def _added(page: Json, rows: list[list[object]]) -> Json:
    """Return a new button, and put its ID in the grid's first free place or in a new row."""
    taken = {words(each.get("id")) for each in obf.records(page, "buttons")}
    taken |= {words(name) for row in rows for name in row}
    name = next(f"added-{number}" for number in count(1) if f"added-{number}" not in taken)
    if not any(None in row for row in rows):
        rows.append([None] * max([3 * (not rows), *map(len, rows), 1]))
    row = next(row for row in rows if None in row)
    row[row.index(None)] = name
    return {"id": name}
