"""A carer renames cells and changes links, in headless Chromium."""

import json

import pytest

from device.board import starter
from protocols.aac import obf, reading
from protocols.aac.pages import Cell
from tests.rigs import board_files
from tests.rigs.browser import chromium
from tests.rigs.pages import button, device_in, expect, fits_a_phone

pytestmark = [pytest.mark.realtime, pytest.mark.long]


@pytest.fixture
def page(tmp_path, model_path):
    own, lamp = model_path("eeg-switch"), {"command": "lamp"}
    with (
        chromium(viewport={"width": 360, "height": 640}) as page,
        device_in(page, tmp_path, own, lamp, board={"voice": []}),
    ):
        page.locator('nav [href="#words"]').click()
        yield page


def row(page, at):
    return page.locator("#editor-cells li").nth(at)


def rename(page, at, label):
    row(page, at).get_by_role("textbox", name="Shows").fill(label)


def save(page, output="lamp"):
    """Return the board that the device then has."""
    button(page, "Save").click()
    expect(page.locator("#words-done")).to_have_text("Saved.")
    with page.expect_download() as export:
        page.get_by_role("link", name="Export this board").click()
    return reading.read(obf.load(export.value.path()), [output])


def test_a_renamed_cell_keeps_only_what_the_carer_says_it_should(page):
    rename(page, 0, "Tea")
    expect(row(page, 0).locator("img")).to_be_hidden()
    rename(page, 1, "Nein")
    row(page, 1).get_by_label("The same").check()
    rename(page, 2, "Wants")
    rename(page, 4, "Music")
    rename(page, 5, "ALPHABET")
    assert fits_a_phone(page)
    button(page, "Save").click()  # it waits, as two of these cells do more than speak
    expect(row(page, 2).get_by_label("Something new")).to_be_focused()
    row(page, 2).get_by_label("The same, so it still opens “Needs”").check()
    row(page, 4).get_by_label("Something new").check()
    board = save(page)
    assert board.pages[0].cells == (
        Cell("Tea", 0, "Tea."),
        Cell("Nein", 0, "Nein."),
        Cell("Wants", 0, opens=1),
        Cell("Comfort", 1, opens=2),
        Cell("Music", 1, "Music"),
        Cell("ALPHABET", 1, opens=3),
    )
    assert [at for at, face in enumerate(board.faces[0]) if not face.picture] == [0, 4]

    page.locator("#editor-page").select_option(label="Needs")
    rename(page, 0, "Radio")
    rename(page, 1, "WC")
    row(page, 1).get_by_label("The same").check()
    row(page, 2).get_by_role("textbox", name="Says").fill("Open the window.")
    rename(page, 2, "Air")
    rename(page, 3, "Pai")
    rename(page, 3, "Pain")
    board = save(page)
    said = [cell.says for cell in board.pages[1].cells[:4]]
    assert said == ["Radio.", "I need the toilet.", "Open the window.", "I am in pain."]
    assert [bool(face.picture) for face in board.faces[1][:4]] == [False, True, False, True]

    page.locator("#editor-page").select_option(label="Alphabet")
    rename(page, 0, "Hello")
    expect(row(page, 0).get_by_label("The same, so it still spells “a”")).to_be_visible()
    row(page, 0).get_by_label("Something new").check()
    assert save(page).pages[3].cells[0] == Cell("Hello", 0, "Hello")


def test_a_carer_is_told_of_a_page_out_of_reach_and_links_to_it_again(page, tmp_path):
    warning, notices = page.locator("#stranded"), page.locator("#notices")
    button(page, "Remove Comfort").click()
    expect(warning).to_contain_text("can no longer reach the page “Comfort”")
    expect(warning).to_be_in_viewport(ratio=1)
    save(page)
    expect(warning).to_contain_text("cannot reach the page “Comfort”")
    page.reload()
    expect(notices).to_contain_text("'Comfort'")

    button(page, "Add a cell").click()
    page.keyboard.type("Body")
    row(page, -1).get_by_role("combobox", name="Opens").select_option(label="Comfort")
    assert Cell("Body", 1, opens=2) in save(page).pages[0].cells
    expect(warning).to_be_hidden()
    expect(notices).to_be_hidden()

    theirs = starter.board([])
    theirs.pages["attic.obf"] = {"name": "Attic", "buttons": [{"id": 1, "label": "Dust"}]}
    (tmp_path / "theirs.obz").write_bytes(obf.as_obz(theirs))
    page.locator("#import").set_input_files(tmp_path / "theirs.obz")
    expect(warning).to_contain_text("cannot reach the page “Attic”")
    expect(notices).to_contain_text("'Attic'")


def test_a_board_of_another_program_is_edited_and_works_an_output_with_odd_spaces(
    tmp_path, model_path
):
    own, odd = model_path("eeg-switch"), "desk\N{NO-BREAK SPACE}  lamp"
    theirs = board_files.page({"label": "Dr.", "background_color": "gold"}, "-s", "light")
    (tmp_path / "theirs.obf").write_text(json.dumps(theirs))
    with chromium() as page, device_in(page, tmp_path, own, {"command": odd}, board={"voice": []}):
        page.locator('nav [href="#words"]').click()
        expect(row(page, 6).get_by_role("combobox", name="Switches")).to_have_value(odd)
        page.locator("#import").set_input_files(tmp_path / "theirs.obf")
        expect(row(page, 1)).to_contain_text("Ends the word before with “s”")
        rename(page, 0, "Nurse")
        row(page, 2).get_by_role("combobox", name="Switches").select_option(index=1)
        assert save(page, odd).pages[0].cells == (
            Cell("Nurse", 0, "Nurse"),
            Cell("-s", 0, actions=("+s",), joins="before"),
            Cell("light", 0, "light", works=odd),
        )
