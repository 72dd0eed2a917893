"""How likely each cell is to be wanted. It orders the offers, and never decides a choice."""

from collections.abc import Mapping

from actors.board.layout import Cells
from protocols.aac import pages
from protocols.aac.pages import Cell

_MOST_FOR_USE = 4.0  # times an unused cell, so that none is kept waiting
_USES_TO_TRUST = 5
# English letters, from the most frequent. Use soon outweighs this in another language.
_LETTERS = "etaoinshrdlcumwfgypbvkjxqz"
_OF_ACTIONS = {pages.BACK: 0.5, pages.UNDO: 0.5, pages.CLEAR: 0.3, pages.SPACE: 2.0}


def at_first(cell: Cell) -> float:
    """A cell's weight before anything is known of this wearer. An ordinary one has 1."""
    action = cell.actions[0].lower() if cell.actions else ""
    if len(action) == 2 and action[1] in _LETTERS:
        return 2.0 * 0.92 ** _LETTERS.index(action[1])
    return _OF_ACTIONS.get(action, 1.0)


def weights(cells: Cells, page_name: str, uses: Mapping[str, int]) -> dict[str, float]:
    """Each cell's weight, given how often the cells of all pages have been chosen."""
    used = {key: uses.get(pages.use_key(page_name, cell.label), 0) for key, cell in cells.items()}
    most = max(used.values()) + _USES_TO_TRUST
    return {
        key: at_first(cell) * (1 + (_MOST_FOR_USE - 1) * used[key] / most)
        for key, cell in cells.items()
    }
