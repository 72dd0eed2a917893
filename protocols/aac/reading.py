"""Interpreting a board's file: its cells, their looks, and the features that brainswitch lacks."""

import math
import posixpath
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from protocols.aac import (
    actions,
    announcing,
    faces,
    keys,
    names,
    pages,
    scripts,
    translations,
    writing,
)
from protocols.aac.faces import Face, Picture
from protocols.aac.obf import BoardFile, Json, records, table, tidy, words
from protocols.aac.pages import MAX_TEXT, Cell, Page
from protocols.aac.translations import Translator
from protocols.errors import BadInput

WORKS = "ext_brainswitch_output"  # a button's key for the command of an output
# CoughDrop's keys for how a link behaves. The programs that descend from it put their own name in.
LINK_OPTION = re.compile(r"(?:ext_[a-z]+_)?(link_disabled|add_to_vocalization|add_vocalization)")

_MAX_CELLS, _MAX_CELLS_A_PAGE, _MAX_SIDE, _MAX_CHARACTERS = 20_000, 400, 100, 500_000
_CONTENT = "label", "vocalization", "translations", "action", "actions", "load_board", "image_id"
_STRANDED = "The wearer cannot reach these pages, because no cell leads to them"


class Reading(NamedTuple):
    """An interpreted board. `faces[page][cell]` belongs to `pages[page].cells[cell]`."""

    pages: tuple[Page, ...]
    faces: list[list[Face]]
    notices: list[str]  # about unreachable pages, and features that work differently here
    locale: str = "en"  # a BCP 47 tag


def read(board: BoardFile, outputs: Collection[str], locale: str | None = None) -> Reading:
    """Interpret a board. Its cells may only work the commands that are in `outputs`.

    If a `locale` is given, it replaces the board's own, and selects among the board's translations.
    """
    locale = translations.tag(locale) or translations.locale_of(board)
    reader = _Reader(board, outputs)
    found, shown, count = [], [], 0
    for number, (path, page) in enumerate(board.pages.items(), 1):
        translator = Translator(page, locale)
        name = translator.text(page.get("name"))[:MAX_TEXT] or f"Page {number}"
        placed = list(reader.placed(page, name))
        if len(placed) > _MAX_CELLS_A_PAGE or (count := count + len(placed)) > _MAX_CELLS:
            raise BadInput(
                f"The board is too large at its page '{name}'. A page can have "
                f"{_MAX_CELLS_A_PAGE} cells, and a board {_MAX_CELLS}."
            )
        cells = [reader.cell(each, row, path, translator) for row, _, each in placed]
        found.append(Page(name, tuple(keys.understood(cells, locale))))
        shown.append([reader.face(page, each, column) for _, column, each in placed])
    page_names = [page.name for page in found]
    whole = tuple(
        announcing.named(page, not at, page_names, locale)
        for at, page in enumerate(_with_speak(found))
    )
    stranded = _out_of_reach(whole)
    notices = [
        f"{_STRANDED}: {_some(stranded)}." if stranded else None,
        scripts.misfit(whole, locale),
        *(f"{text}: {_some(labels)}." for text, labels in reader.lacking.items()),
    ]
    return Reading(whole, shown, [*filter(None, notices)], locale)


def rows_of(page: Json) -> list[list[object]]:
    """Return the buttons' IDs row by row, with None for an empty place.

    A page that has no grid gets a square one.
    """
    order = table(page.get("grid")).get("order")
    if isinstance(order, list) and any(isinstance(row, list) and row for row in order):
        return [row if isinstance(row, list) else [] for row in order]
    ids = [button.get("id") for button in records(page, "buttons")]
    width = math.ceil(math.sqrt(len(ids))) or 1
    return [ids[at : at + width] for at in range(0, len(ids), width)]


class _Reader:
    def __init__(self, board: BoardFile, outputs: Collection[str]) -> None:
        self.lacking: dict[str, list[str]] = {}  # for each notice, the labels of its cells
        self._board, self._outputs, self._characters = board, outputs, 0
        self._paths = {path: at for at, path in enumerate(board.pages)}
        # An id should be unique in a whole zip, but often is so only in its page.
        self._images: dict[tuple[int | None, str], Json] = {}
        for page in board.pages.values():
            for image in records(page, "images"):
                name = words(image.get("id"))
                self._images[id(page), name] = self._images[None, name] = image
        self._pictures: dict[int, Picture | None] = {}

    def placed(self, page: Json, name: str) -> Iterator[tuple[int, int, Json]]:
        """Yield the row, the column and the button of each cell that is visible."""
        buttons = {words(each.get("id")): each for each in records(page, "buttons")}
        rows, unplaced = rows_of(page), dict(buttons)
        if max([len(rows), *map(len, rows)]) > _MAX_SIDE:
            raise BadInput(f"The page '{name}' has more than {_MAX_SIDE} rows or columns.")
        for row, ids in enumerate(rows):
            for column, button_id in enumerate(ids):
                button = None if button_id is None else buttons.get(words(button_id))
                unplaced.pop(words(button_id), None)
                if button and button.get("hidden") is not True and not _is_blank(button):
                    yield row, column, button
        for button in unplaced.values():
            self._note("These cells are hidden, as they have no place in their page's grid", button)

    def cell(self, button: Json, row: int, path: str, translator: Translator) -> Cell:
        """Return a button's cell. If the button has no label, the cell gets one later."""
        label, spoken = (self._cut(text, button) for text in translator.of_button(button))
        does, spoken, has_unknown, inflects = actions.read(button, label, spoken)
        if has_unknown:
            self._note("These cells have an action that is not known, and is ignored", button)
        if inflects:
            self._note("These cells add their usual ending, and change no other letter", button)
        if button.get("sound_id") is not None:
            self._note("These cells speak their words, as recorded sounds are not played", button)
        options, works = _link_options(button), self._output(button)
        link = {} if options.get("link_disabled") else table(button.get("load_board"))
        adds = options.get("add_vocalization", options.get("add_to_vocalization"))
        opens = self._paths.get(self._board.target(link, path) or "")
        if link and opens is None and not does:
            if way := None if adds else _way_up(link, label):
                does, spoken = (way,), spoken * (spoken != label)
            else:
                self._note(
                    "These cells lead to a page that is not in the file, so they only speak", button
                )
        if opens is not None and adds is not None:
            spoken = (spoken or label * (not does)) if adds else ""
        elif not (does or has_unknown or works) and opens is None:
            spoken = spoken or label
        self._characters += len(label or spoken) + len(spoken) + sum(map(len, does))
        if self._characters > _MAX_CHARACTERS:
            raise BadInput(f"The board has more than {_MAX_CHARACTERS} characters of text.")
        is_space = any(str(button.get(key)).isspace() for key in ("label", "vocalization"))
        label, says = label or spoken or " " * is_space, writing.without_emoji(spoken)
        is_ending = inflects and not does[0].startswith("+ ")
        return Cell(label, row, says, does, opens, works, joins="before" if is_ending else "")

    def face(self, page: Json, button: Json, column: int) -> Face:
        picture = None
        if name := words(button.get("image_id")):
            image = self._images.get((id(page), name))
            picture = self._picture(image or self._images.setdefault((None, name), {"id": name}))
            if picture is None:
                self._note("These cells have no picture in the file, and none is fetched", button)
        return Face(column, picture, button)

    def _picture(self, image: Json) -> Picture | None:
        if id(image) not in self._pictures:
            self._pictures[id(image)] = faces.picture(self._board.content(image) or b"")
        return self._pictures[id(image)]

    def _cut(self, text: str, button: Json) -> str:
        if len(text) > MAX_TEXT:
            self._note(f"These cells are cut short after {MAX_TEXT} characters", button)
        return text[:MAX_TEXT]

    def _output(self, button: Json) -> str | None:
        """Return a button's command as the configuration spells it, even if the spaces differ."""
        given = button.get(WORKS)
        if isinstance(given, str) and given in self._outputs:
            return given
        if not (name := words(given)):
            return None
        alike = {each for each in self._outputs if words(each) == name}
        if name in alike or len(alike) == 1:
            return name if name in alike else alike.pop()
        self._note("These cells name an output that this device lacks, so they only speak", button)
        return None

    def _note(self, text: str, button: Json) -> None:
        name = words(button.get("label")) or f"number {words(button.get('id'))}"
        self.lacking.setdefault(text, []).append(name[:30])


def _link_options(button: Json) -> dict[str, bool]:
    """Return the link options that a button sets.

    OpenAAC's converters write `add_to_sentence`, which counts as `add_to_vocalization`.
    """
    given = {"add_to_vocalization": table(button.get("load_board")).get("add_to_sentence")} | button
    found = ((LINK_OPTION.fullmatch(key), value) for key, value in given.items())
    return {key[1]: value in (True, "true") for key, value in found if key and value is not None}


def _way_up(link: Json, label: str) -> str | None:
    """Return the action of a Home or Back cell that links to a page which the file lacks.

    AsTeRICS links both to "undefined.obf". If the label does not say which it is, Back is more
    likely. A link with a web address leads to a page that was left out of the export, so its label
    "home" or "back" is an ordinary word.
    """
    if link.get("url") or link.get("data_url"):
        return None
    is_undefined = posixpath.basename(tidy(link.get("path"))) in ("undefined.obf", "null.obf")
    return names.action_of(label, pages.HOME, pages.BACK) or (pages.BACK if is_undefined else None)


def _with_speak(board: Sequence[Page]) -> Sequence[Page]:
    """Add Speak to each page that lacks it, unless the wearer would never need it there.

    Other programs speak when the user touches the message bar, so few boards have a Speak cell.
    None is added if each page that builds a message has its own, and no word leads away from it.
    """

    def speaks(page: Page) -> bool:
        return any(pages.SPEAK in cell.actions for cell in page.cells)

    def adds(cell: Cell) -> bool:
        return bool(cell.spells or (cell.says and not writing.is_sentence(cell.says, cell.label)))

    def leads_away(cell: Cell) -> bool:
        return cell.opens is not None or bool({pages.HOME, pages.BACK} & {*cell.actions})

    adding = ((page, [*filter(adds, page.cells)]) for page in board)
    if any(own and (not speaks(page) or any(map(leads_away, own))) for page, own in adding):
        return [replace(page, lacks_speak=not speaks(page)) for page in board]
    return board


def _out_of_reach(board: Sequence[Page]) -> list[str]:
    """Return the names of the pages to which no chain of links leads from the first page."""
    links = {at: {cell.opens or 0 for cell in page.cells} for at, page in enumerate(board)}
    reached = pages.reached(0, links)
    return [page.name[:30] for at, page in enumerate(board) if at not in reached]


def _is_blank(button: Json) -> bool:
    return all(button.get(key) in (None, "", [], {}) for key in (*_CONTENT, WORKS))


def _some(labels: list[str]) -> str:
    more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
    return ", ".join(f"'{label}'" for label in labels[:5]) + more
