"""What a board's file means: its cells, how they look, and what of it cannot be done here."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from protocols.aac import pages
from protocols.aac.obf import BoardFile, Json, records, table, tidy
from protocols.aac.pages import Cell, Page
from protocols.errors import BadInput

WORKS = "ext_brainswitch_output"  # a button's key for the command of an output
MAX_TEXT = 500
_MAX_CELLS, _MAX_CELLS_A_PAGE, _MAX_SIDE, _MAX_CHARACTERS = 20_000, 400, 100, 500_000
_CONTENT = "label", "vocalization", "action", "actions", "load_board", "image_id", WORKS
_STRANDED = "The wearer cannot reach these pages, as no cell that they can choose opens them"
_SIGNATURES = {
    "image/png": rb"\x89PNG",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8",
    "image/webp": rb"RIFF....WEBP",
    "image/svg+xml": rb"(\xef\xbb\xbf)?\s*<(.*<)?svg",
}

Colour = tuple[int, int, int]


class Picture(NamedTuple):
    data: bytes
    media_type: str  # by its content, and not by what the file says


class Face(NamedTuple):
    """How a cell looks, and the button of the file that it comes from."""

    column: int
    picture: Picture | None
    colour: Colour | None
    button: Json


class Reading(NamedTuple):
    """A board that has been understood. `faces[page][cell]` goes with `pages[page].cells[cell]`."""

    pages: tuple[Page, ...]
    faces: list[list[Face]]
    notices: list[str]  # of pages out of reach, and of what differs from the board's own program
    locale: str = "en"  # a BCP 47 tag


def read(board: BoardFile, outputs: Collection[str], locale: str | None = None) -> Reading:
    """Understand a board, whose cells may work the `outputs` with these commands and no other.

    A `locale` takes the place of the one that the board states.
    """
    locale = locale or words(next(iter(board.pages.values())).get("locale")) or "en"
    reader = _Reader(board, outputs)
    found, faces, count = [], [], 0
    for number, page in enumerate(board.pages.values(), 1):
        name = words(page.get("name")) or f"Page {number}"
        placed = list(reader.placed(page, name))
        if len(placed) > _MAX_CELLS_A_PAGE or (count := count + len(placed)) > _MAX_CELLS:
            raise BadInput(
                f"The board is too large at its page '{name}'. A page can have "
                f"{_MAX_CELLS_A_PAGE} cells, and a board {_MAX_CELLS}."
            )
        found.append(Page(name, tuple(reader.cell(page, each, row) for row, _, each in placed)))
        faces.append([reader.face(page, each, column) for _, column, each in placed])
    notices = [f"{text}: {_some(labels)}." for text, labels in reader.lacking.items()]
    if stranded := _out_of_reach(found):
        notices.insert(0, f"{_STRANDED}: {_some(stranded)}.")
    return Reading(tuple(found), faces, notices, locale.replace("_", "-"))


def words(value: object) -> str:
    """A value as one line of plain text, with nothing in it that a terminal would obey."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return ""
    plain = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(value)[:10_000])
    return " ".join("".join(plain).split())


def rows_of(page: Json) -> list[list[object]]:
    """The buttons' ids, row by row, with None for an empty place. With no grid, one is made."""
    order = table(page.get("grid")).get("order")
    if isinstance(order, list) and any(isinstance(row, list) and row for row in order):
        return [row if isinstance(row, list) else [] for row in order]
    ids = [button.get("id") for button in records(page, "buttons")]
    width = math.ceil(math.sqrt(len(ids))) or 1
    return [ids[at : at + width] for at in range(0, len(ids), width)]


class _Reader:
    def __init__(self, board: BoardFile, outputs: Collection[str]) -> None:
        self.lacking: dict[str, list[str]] = {}  # from what is amiss to the cells that have it
        self._board, self._outputs, self._characters = board, outputs, 0
        self._paths = {path: at for at, path in enumerate(board.pages)}
        self._ids = {words(page.get("id")): at for at, page in enumerate(board.pages.values())}
        # An id should be unique in a whole zip, but often is so only in its page.
        self._images: dict[tuple[int | None, str], Json] = {}
        for page in board.pages.values():
            for image in records(page, "images"):
                name = words(image.get("id"))
                self._images[id(page), name] = self._images[None, name] = image
        self._pictures: dict[int, Picture | None] = {}

    def placed(self, page: Json, name: str) -> Iterator[tuple[int, int, Json]]:
        """Each button that shows, with its row and column."""
        buttons = {words(each.get("id")): each for each in records(page, "buttons")}
        rows, unplaced = rows_of(page), dict(buttons)
        if max([len(rows), *map(len, rows)]) > _MAX_SIDE:
            raise BadInput(f"The page '{name}' has more than {_MAX_SIDE} rows or columns.")
        for row, names in enumerate(rows):
            for column, button_id in enumerate(names):
                button = None if button_id is None else buttons.get(words(button_id))
                unplaced.pop(words(button_id), None)
                if button and button.get("hidden") is not True and not _is_blank(button):
                    yield row, column, button
        for button in unplaced.values():
            self._note("These have no place in their page's grid, so are not shown", button)

    def cell(self, page: Json, button: Json, row: int) -> Cell:
        label, spoken = (self._text(page, button, key) for key in ("label", "vocalization"))
        given = button.get("actions") or [button.get("action")]
        given = [each for each in given if isinstance(each, str)] if type(given) is list else []
        parts = [part.strip() for part in spoken.split("&&")]  # some programs put actions there
        if inline := [part for part in parts if _is_action(part, label)]:
            given, spoken = given or inline, " ".join(p for p in parts if p not in inline)
        actions = tuple(filter(None, (self._action(each, button) for each in given[:16])))
        opens, works = self._link(button), words(button.get(WORKS)) or None
        if works and works not in self._outputs:
            self._note("These name an output that this device lacks, so they only speak", button)
            works = None
        if button.get("sound_id") is not None:
            self._note("These speak their words, as recorded sounds are not played", button)
        if not (actions or works) and opens is None:
            spoken = spoken or label
        label = label or spoken or "".join(actions).lstrip("+:") or "Picture"
        self._characters += len(label) + len(spoken) + sum(map(len, actions))
        if self._characters > _MAX_CHARACTERS:
            raise BadInput(f"The board has more than {_MAX_CHARACTERS} characters of text.")
        return Cell(label, row, spoken, actions, opens, works)

    def face(self, page: Json, button: Json, column: int) -> Face:
        picture = None
        if name := words(button.get("image_id")):
            image = self._images.get((id(page), name)) or self._images.get((None, name))
            picture = self._picture(image) if image else None
            if picture is None:
                self._note("These have no picture in the file, and none is fetched", button)
        return Face(column, picture, _colour(button.get("background_color")), button)

    def _picture(self, image: Json) -> Picture | None:
        if id(image) not in self._pictures:
            data = self._board.content(image) or b""
            kinds = (k for k, start in _SIGNATURES.items() if re.match(start, data[:2000], re.S))
            self._pictures[id(image)] = next((Picture(data, kind) for kind in kinds), None)
        return self._pictures[id(image)]

    def _text(self, page: Json, button: Json, key: str) -> str:
        """A label or a vocalization, in the page's own language if it has several."""
        locale, strings = words(page.get("locale")), table(page.get("strings"))
        own = table(strings.get(locale) or strings.get(re.split("[-_]", locale)[0]))
        given = button.get(key)
        found = words(own.get(given, given) if isinstance(given, str) else given)
        if len(found) > MAX_TEXT:
            self._note(f"These are cut short after {MAX_TEXT} characters", button)
        return found[:MAX_TEXT]

    def _action(self, given: str, button: Json) -> str | None:
        if given.startswith("+") and len(given) > 1:
            return f"+{letters[:MAX_TEXT]}" if (letters := words(given[1:])) else pages.SPACE
        if given.strip() in pages.ACTIONS:
            return given.strip()
        if given:
            self._note("These have an action that is not known here, and is left out", button)
        return None

    def _link(self, button: Json) -> int | None:
        if not (link := table(button.get("load_board"))):
            return None
        name = words(link.get("id"))
        found = self._paths.get(tidy(link.get("path") or self._board.listed("boards", name)))
        if found is None and name:
            found = self._ids.get(name)
        if found is None:
            self._note("These lead to a page that is not in the file, so they only speak", button)
        return found

    def _note(self, text: str, button: Json) -> None:
        name = words(button.get("label")) or f"number {words(button.get('id'))}"
        self.lacking.setdefault(text, []).append(name[:30])


def _out_of_reach(board: Sequence[Page]) -> list[str]:
    """Return the names of the pages to which no chain of links leads from the first page."""
    reached, waiting = {0}, [0]
    while waiting:
        opened = {cell.opens for cell in board[waiting.pop()].cells if cell.opens is not None}
        waiting += opened - reached
        reached |= opened
    return [page.name[:30] for at, page in enumerate(board) if at not in reached]


def _is_blank(button: Json) -> bool:
    return all(button.get(key) in (None, "", [], {}) for key in _CONTENT)


def _is_action(said: str, label: str) -> bool:
    """A plus before digits spells them only on a key that shows them."""
    return bool(re.fullmatch(r":[a-z_-]{3,}\S*|\+\D\S*", said)) or said == f"+{label}"


def _some(labels: list[str]) -> str:
    more = f" and {len(labels) - 5} more" if len(labels) > 5 else ""
    return ", ".join(f"'{label}'" for label in labels[:5]) + more


def _colour(value: object) -> Colour | None:
    """From `rgb(...)`, `rgba(...)` as it would look on white, or `#rrggbb`."""
    if found := re.fullmatch(r"#([\da-f]{6})", written := words(value).lower(), re.ASCII):
        red, green, blue = bytes.fromhex(found[1])
        return red, green, blue
    number = r" ?(\d{1,3}(?:\.\d+)?|\.\d+) ?"
    if not (found := re.fullmatch(rf"rgba?\({number},{number},{number}(?:,{number})?\)", written)):
        return None
    alpha = min(1.0, float(found[4] or 1))
    red, green, blue = (round(255 - alpha * max(0, 255 - float(found[at]))) for at in (1, 2, 3))
    return red, green, blue
