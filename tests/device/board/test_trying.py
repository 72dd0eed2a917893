"""`brainswitch board --choose --json`, and editing the boards of other programs."""

import json
import subprocess
import sys

import pytest

from device.board import editing, starter
from device.board.editing import CellEdit, PageEdit
from protocols.aac import obf, reading
from protocols.errors import BadInput
from tests.rigs.board_files import key, link, linked, opened, page, read, said
from tests.rigs.command_line import brainswitch, refusal

ODD = ["desk  lamp", "desk\N{NO-BREAK SPACE}lamp", " desk lamp", "desk lamp\t"]


def test_the_json_lists_the_pages_and_what_was_said(tmp_path):
    (path := tmp_path / "a.obf").write_text(json.dumps(page("tea", "?", name="A", locale="en_GB")))
    chosen = "--choose=tea", "--choose=?", "--choose=Speak"
    found = json.loads(
        brainswitch("board", path, *chosen, "--json", "--out", tmp_path / "b.obz").stdout
    )
    (only,) = found.pop("pages")
    assert found == {"language": "en-GB", "notices": [], "said": ["tea", "tea?"]}
    assert only["cells"][1] == {
        "label": "?",
        "offered_as": "question mark",
        "picture": False,
        "control": None,
    }
    assert [cell["control"] for cell in only["cells"][2:]] == ["rest", "undo", "speak", "help"]
    assert read((tmp_path / "b.obz").read_bytes()).pages[0].name == only["name"] == "A"


def test_the_starter_speaks_from_any_page_and_a_wrong_label_writes_nothing(tmp_path):
    chosen = [f"--choose={label}" for label in ("Alphabet", "H", "I", "Back", "Speak")]
    assert brainswitch("board", *chosen).stdout.endswith('Said: "hi"\n')
    assert "no cell 'Tea'" in refusal("board", "--choose=Tea", "--out", tmp_path / "b.obz")
    assert not [*tmp_path.iterdir()]


def test_a_label_that_two_different_cells_have_is_refused_with_what_tells_them_apart():
    board = linked("a", a=page("eat", link("eat", "b"), "no", "no"), b=page("soup"))
    with pytest.raises(BadInput, match=r"2 different cells 'eat'.*'eat 1', 'eat 2'"):
        said(board, "eat")
    assert said(board, "no", "eat 2", "soup") == ["no", "soup"]


def test_the_controls_have_their_english_names_in_any_language():
    board = linked("a", a=page("Tee", link("mehr", "b"), locale="de"), b=page("Milch"))
    heard = said(board, "mehr", "Milch", "Back", "mehr", "Undo", "Tee", "Speak", "Rest", "Speak")
    assert heard == ["Milch", "Tee", "Milch Tee"]


def test_a_word_hides_no_control():
    board = page("Help", "Speak", "me")
    assert said(board, "Help", "me", "Speak", ":help") == [
        "Help",
        "me",
        "Help me",
        "Help! I need help.",
    ]


@pytest.mark.long
def test_the_shared_boards_are_understood(shared):
    command = [sys.executable, shared / "boards.py", "--command", f"{sys.executable} -m device"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def edited(board, change, outputs=(), locale=None):
    """Return a board with one cell of its first page changed, as the editor would send that."""
    found = reading.read(file := opened(board), outputs, locale)
    cells = enumerate(found.pages[0].cells)
    edits = {at: CellEdit(c.label, c.says, c.works or "", at, c.opens) for at, c in cells}
    edit = PageEdit("", 0, tuple((edits | {change.cell: change}).values()))
    return obf.as_obz(editing.apply(file, found, edit))


def test_an_output_with_an_odd_space_works_from_its_cell():
    def works(board, outputs):
        return [cell.works for cell in read(board, outputs).pages[0].cells if cell.works]

    board = obf.as_obz(starter.board(ODD))
    assert works(board, ODD) == ODD and not read(board, ODD).notices
    assert works(edited(board, CellEdit("Light", works=ODD[1]), ODD), ODD).count(ODD[1]) == 2
    tidied = page({"label": "Light", reading.WORKS: "desk lamp"})
    assert works(tidied, ODD[:1]) == ODD[:1] and works(tidied, ODD) == []


def test_an_edit_leaves_the_other_cells_of_a_page_as_their_program_wrote_them():
    buttons = *"tea", "?", link("Home", "undefined"), key("Louder", ":ext_volume_up"), "👍 yes"
    after = opened(edited(page(*buttons), CellEdit("more")))
    assert after.pages["board.obf"]["buttons"][:-1] == page(*buttons)["buttons"]


def test_a_bare_key_that_is_renamed_still_spells_and_so_do_the_others():
    board = edited(page(*"tea"), CellEdit("T!", cell=0, means_the_same=True))
    assert said(board, "T!", "e", "a", "Speak") == ["tea"]


@pytest.mark.parametrize(
    ("option", "says", "heard"),
    [
        ({"ext_coughdrop_add_to_vocalization": True}, "", ["arm"]),
        ({"ext_coughdrop_add_to_vocalization": False}, "my", ["my", "arm"]),
        ({"ext_coughdrop_link_disabled": True}, "", ["arm"]),
    ],
)
def test_an_edited_link_does_what_the_editor_showed(option, says, heard):
    board = linked("a", a=page(link("my", "b", **option)), b=page("arm"))
    assert said(edited(board, CellEdit("my", says, cell=0, opens=1)), "my", "arm") == heard


@pytest.mark.parametrize(
    "board",
    [
        page({"label": "tea", "translations": {"de": {"label": "Tee"}}}, locale="en"),
        page("tea", strings={"de": {"tea": "Tee"}}, locale="en"),
    ],
)
def test_an_edit_changes_the_language_on_show_and_a_new_meaning_keeps_no_translation(board):
    def labels(board):
        return [read(board, locale=each).pages[0].cells[0].label for each in ("en", "de")]

    same = CellEdit("Chai", "Chai", cell=0, means_the_same=True)
    assert labels(edited(board, same, locale="de")) == ["tea", "Chai"]
    assert labels(edited(board, CellEdit("Saft", cell=0), locale="de")) == ["Saft", "Saft"]
