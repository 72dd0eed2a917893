"""Finding pages and cells by key, so that what is known of them outlasts a change of the board.

A key is a page's name or a cell's label. It is never a position, which an edit may give to another.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile

from protocols.aac import pages
from protocols.aac.languages import phrases
from protocols.aac.messages import Word
from protocols.aac.pages import Cell, Page
from protocols.aac.talk import Place

Cells = dict[str, Cell]  # by key, in reading order
Group = tuple[str, ...]  # the keys of cells that are offered together
Path = tuple[str, ...]  # as in `Place`

HELP = "\nhelp"  # the key of that control

_DEEPEST = 20
_FEWEST_KEYS = 5  # that each spell one letter; with fewer, they are endings of words


class Layout:
    """The pages of one board. The first is home, to which the empty path leads."""

    def __init__(self, board: Sequence[Page], locale: str = "en") -> None:
        self.pages, self.locale = board, locale
        self._keys = _keys(page.name for page in board)
        self._numbers = {key: number for number, key in enumerate(self._keys) if number}
        self._cells: dict[int, Cells] = {}

    def number(self, path: Path) -> int:
        return self._numbers[path[-1]] if path else 0

    def page(self, path: Path) -> Page:
        return self.pages[self.number(path)]

    def cells(self, path: Path) -> Cells:
        """Return the page's own cells, and then the controls, whose key is their name."""
        if (number := self.number(path)) not in self._cells:
            page = self.pages[number]
            own = dict(zip(_keys(cell.label for cell in page.cells), page.cells, strict=True))
            controls = pages.controls(page, not path, self.locale)
            self._cells[number] = own | {f"\n{name}": cell for name, cell in controls.items()}
        return self._cells[number]

    def spells(self, path: Path) -> bool:
        """Return whether the page is a keyboard."""
        actions = (action for cell in self.page(path).cells for action in cell.actions)
        return sum(len(each) == 2 and each[0] == "+" for each in actions) >= _FEWEST_KEYS

    def with_words(self, place: Place, words: Sequence[Word]) -> Cells:
        """Return the open page's `cells`, with one for each of these words before the controls."""
        cells, count = [*self.cells(place.path).items()], len(self.page(place.path).cells)
        added = [(word_key(word), _cell_for(word, place, self.locale)) for word in words]
        return dict([*cells[:count], *added, *cells[count:]])

    def known(self, path: Path) -> Path:
        """Return as much of a path as this board has. It may have been made on another."""
        return tuple(takewhile(self._numbers.__contains__, path))

    def leading_to(self, path: Path, number: int) -> Path:
        """Follow a link. Links may go round in circles, and the way back should not."""
        if (key := self._keys[number]) in path:
            return path[: path.index(key) + 1]
        return (*path[: _DEEPEST - 1], key) if number else ()


def word_key(word: Word) -> str:
    return f"\t{word.label}"


def _cell_for(word: Word, place: Place, locale: str) -> Cell:
    """Return a cell that deletes the letters which the word replaces, and then spells its rest."""
    kept, count = place.draft[: len(place.draft) - word.drops], len(place.entries)
    while not kept.startswith(left := Place(entries=place.entries[:count]).draft):
        count -= 1
    deletes = (pages.BACKSPACE,) * (len(place.entries) - count)
    adds = f"+{kept.removeprefix(left)}{word.adds}"
    # A word of one letter, such as "I", would sound just like that letter's key.
    called = f"{word.label} {phrases(locale).actions[pages.SPACE]}" if len(word.label) == 1 else ""
    return Cell(word.label, actions=(*deletes, adds), called=called)


def _keys(names: Iterable[str]) -> list[str]:
    """Make the names unique, by counting those that come again. No name has a line break."""
    seen, keys = Counter[str](), []
    for name in names:
        keys.append(f"{name}\n{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return keys
