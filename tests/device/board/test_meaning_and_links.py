"""What a renamed cell keeps, and pages that the wearer cannot reach."""

import pytest

from device.board import editing, starter
from device.board.editing import CellEdit, PageEdit
from protocols.aac import obf, reading
from protocols.aac.pages import Cell
from protocols.errors import BadInput
from tests.rigs.command_line import brainswitch

HOME, NEEDS, COMFORT, ALPHABET = range(4)


def understood(board):
    return reading.read(obf.decode(obf.as_obz(board), "it"), ["lamp"])


def edited(*changes, page=HOME, board=None):
    """The starter with these cells changed or added, and all its others as they were."""
    board = board or starter.board(["lamp"])
    found = reading.read(board, ["lamp"])
    cells = enumerate(found.pages[page].cells)
    edits = {at: CellEdit(c.label, c.says, c.works or "", at) for at, c in cells}
    edits |= {each.cell: each for each in changes}
    return editing.apply(board, found, PageEdit("", page, tuple(edits.values())))


@pytest.mark.parametrize(("page", "at"), [(HOME, 0), (HOME, 2), (ALPHABET, 0), (ALPHABET, 5)])
def test_a_renamed_cell_keeps_no_picture_link_or_action(page, at):
    found = understood(edited(CellEdit("Tea", cell=at), page=page))
    assert found.pages[page].cells[at] == Cell("Tea", 0, "Tea")
    assert (found.faces[page][at].picture, found.faces[page][at].colour) == (None, None)


def test_a_renamed_cell_that_means_the_same_keeps_them():
    found = understood(edited(CellEdit("Wants", cell=2, means_the_same=True)))
    assert found.pages[HOME].cells[2] == Cell("Wants", 0, opens=NEEDS)
    assert found.faces[HOME][2].picture and not found.notices


def test_the_command_names_a_page_that_has_lost_its_link_until_it_has_another(tmp_path):
    def listing(board):
        (tmp_path / "board.obz").write_bytes(obf.as_obz(board))
        return brainswitch("board", tmp_path / "board.obz").stdout

    cut = edited(CellEdit("Comfort", cell=3, opens=None))
    assert "cannot reach these pages" in (said := listing(cut)) and ": 'Comfort'." in said
    joined = edited(CellEdit("More", opens=COMFORT), page=NEEDS, board=cut)
    assert "cannot reach" not in (said := listing(joined)) and "opens Comfort" in said


def test_pages_that_only_open_each_other_are_out_of_reach():
    board = edited(CellEdit("Needs", cell=2, opens=None), CellEdit("Comfort", cell=3, opens=None))
    board = edited(CellEdit("On", opens=COMFORT), page=NEEDS, board=board)
    board = edited(CellEdit("On", opens=NEEDS), page=COMFORT, board=board)
    (notice,) = understood(board).notices
    assert notice.endswith(": 'Needs', 'Comfort'.")


def test_a_link_to_a_page_that_the_board_lacks_is_refused():
    with pytest.raises(BadInput, match="no such page"):
        edited(CellEdit("On", opens=4))
