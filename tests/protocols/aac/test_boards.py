"""Boards in the Open Board Format: other programs', damaged ones, and hostile ones."""

import base64
import io
import json
import unicodedata
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from device.board import starter
from protocols.aac import obf, reading
from protocols.aac.pages import Cell
from protocols.errors import BadInput
from tests.rigs.board_files import page, read, zipped

PNG = b"\x89PNG\r\n\x1a\n and so on"


def contents(data):
    """By the standard library alone."""
    if not data.startswith(b"PK"):
        return {"board.obf": json.loads(data)}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        found = {name: archive.read(name) for name in archive.namelist()}
    return {n: json.loads(d) if n.endswith((".obf", ".json")) else d for n, d in found.items()}


def test_every_sample_opens_and_comes_back_whole(shared):
    found = {}
    for path in sorted((shared / "formats/boards").iterdir()):
        board = obf.load(path)
        found[path.name] = reading.read(board, ())
        again = contents(obf.as_obz(board))
        assert {name: again[name] for name in contents(path.read_bytes())} == contents(
            path.read_bytes()
        )
        assert reading.read(obf.decode(obf.as_obz(board), "x"), ()) == found[path.name]
        if path.suffix == ".obf":
            assert json.loads(obf.as_obf(board)) == json.loads(path.read_bytes())
    assert found["simple.obf"].pages[0].cells == (
        Cell("kids", 0, "children"),
        Cell("cat", 1, "feline"),
    )
    assert found["simple.obf"].faces[0][1].colour == (128, 255, 128)
    home, *_ = pages = found["links.obz"].pages
    assert [pages[cell.opens].cells[0].label for cell in home.cells] == ["happy", "green"]
    for name in ("inline_images.obf", "path_images.obz"):
        assert [face.picture.media_type for face in found[name].faces[0]] == ["image/png"] * 2


def test_the_starter_has_its_pictures_and_comes_back_whole():
    board = starter.board(["lamp", "fan", "message"])
    found = read(obf.as_obz(board), ["lamp", "fan"])
    assert not found.notices and all(face.picture for faces in found.faces[:3] for face in faces)
    assert [(c.label, c.works) for c in found.pages[0].cells if c.works] == [
        ("Lamp", "lamp"),
        ("fan", "fan"),
    ]
    spelt = {action for cell in found.pages[3].cells for action in cell.actions}
    assert spelt >= {f"+{each}" for each in "abcdefghijklmnopqrstuvwxyz"} | {":space", ":speak"}


@pytest.mark.parametrize(
    ("button", "cell", "notice"),
    [
        ({"label": "F", "action": "+f"}, Cell("F", 0, actions=("+f",)), None),
        ({"label": "F", "vocalization": "+f"}, Cell("F", 0, actions=("+f",)), None),
        ({"label": "+1"}, Cell("+1", 0, "+1"), None),
        (
            {"action": ":clear", "actions": [":clear", ":home"]},
            Cell("clear:home", 0, actions=(":clear", ":home")),
            None,
        ),
        ({"label": "1", "vocalization": "+1"}, Cell("1", 0, actions=("+1",)), None),
        (
            {"label": "q", "vocalization": "+q && :home"},
            Cell("q", 0, actions=("+q", ":home")),
            None,
        ),
        (
            {"label": "s", "vocalization": ":plural"},
            Cell("s", 0, actions=("+s",), joins="before"),
            "usual ending",
        ),
        ({"label": 7}, Cell("7", 0, "7"), None),
        ({"label": ":time"}, Cell("hora", 0, "hora"), None),
        ({"label": "a\x1b[2J\nb\ud800"}, Cell("a [2J b", 0, "a [2J b"), None),
        ({"label": "a", "action": ":ext_x_flip"}, Cell("a", 0), "action that is not known"),
        (
            {"label": "a", "load_board": {"url": "http://127.0.0.1/b"}},
            Cell("a", 0, "a"),
            "not in the file",
        ),
        ({"label": "a", "image_id": "far"}, Cell("a", 0, "a"), "none is fetched"),
        ({"label": "a", "image_id": "page"}, Cell("a", 0, "a"), "no picture"),
        ({"label": "a", "sound_id": "s"}, Cell("a", 0, "a"), "not played"),
        ({"label": "a", reading.WORKS: "lamp"}, Cell("a", 0, works="lamp"), None),
        ({"label": "a", reading.WORKS: "forward"}, Cell("a", 0, "a"), "device lacks"),
    ],
)
def test_what_a_button_means_and_what_is_lost_of_it(button, cell, notice):
    images = [
        {"id": "far", "url": "http://127.0.0.1/a.png"},
        {"id": "page", "data": "data:image/png,<html>"},
    ]
    given = page(button, images=images, locale="es-MX", strings={"es": {":time": "hora"}})
    found = read(given, ["lamp"])
    assert found.pages[0].cells == (cell,)
    assert [notice in each for each in found.notices] == [True] * bool(notice)
    assert json.loads(obf.as_obf(obf.decode(json.dumps(given).encode(), "x"))) == given


def test_a_blank_button_is_no_cell():
    assert read(page({"label": ""}, {"label": 0})).pages[0].cells == (Cell("0", 0, "0"),)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_page_in_any_usual_encoding_and_with_no_grid_opens(encoding):
    text = json.dumps({"buttons": [{"id": n, "label": "café"} for n in "abc"]}, ensure_ascii=False)
    assert [(c.label, c.row) for c in read(text.encode(encoding)).pages[0].cells] == [
        ("café", r) for r in (0, 0, 1)
    ]


def test_a_zip_of_the_folder_opens_with_links_and_pictures_by_id():
    paths = {"boards": {"1": "./a.obf", "2": "b.json"}, "images": {"9": "p/a.png"}}
    members = {
        "manifest.json": {"root": "a.obf", "paths": paths},
        "b.json": page({"label": "deep"}, images=[{"id": 9}]),
        "a.obf": page({"label": "on", "image_id": "9", "load_board": {"id": 2}}),
        "p/a.png": PNG,
    }
    found = read(zipped({f"mine/{n}": d for n, d in members.items()} | {"__MACOSX/x.obf": b"\0"}))
    assert found.pages[found.pages[0].cells[0].opens].cells[0].label == "deep"
    assert found.faces[0][0].picture == (PNG, "image/png")


@pytest.mark.parametrize(
    ("member", "image", "listed"),
    [
        ("images//symbols/tea.png", {"path": "/symbols/tea.png"}, None),
        ("pictures/1.png", {"path": "/symbols/tea.png"}, "pictures/1.png"),
        ("pictures/1.png", None, "pictures/1.png"),
        ("чай.png".encode().decode("cp437"), {"path": "чай.png"}, None),
        (unicodedata.normalize("NFD", "té.png"), {"path": "té.png"}, None),
        ("my tea.PNG", {"path": "my%20tea.png"}, None),
        ("tea.png", {"path": "tea.png", "data": "data:image/png;base64,"}, None),
        ("other", {"url": f"data:image/png;base64,{base64.b64encode(PNG).decode()}"}, None),
    ],
)
def test_a_picture_is_found_however_its_program_names_it(member, image, listed):
    only = page({"label": "tea", "image_id": "t"}, images=[{"id": "t", **image}] if image else [])
    manifest = {"root": "a.obf", "paths": {"images": {"t": listed}}}
    data = zipped({"a.obf": only, member: PNG, "manifest.json": manifest})
    for each in (data, obf.as_obz(obf.decode(data, "x"))):
        assert read(each).faces[0][0].picture == (PNG, "image/png")


@pytest.mark.parametrize(
    ("kind", "media_type"), [("BMP", "image/bmp"), ("ICO", "image/x-icon"), ("TIFF", None)]
)
def test_a_picture_is_taken_if_browsers_show_its_kind(kind, media_type):
    Image.new("RGB", (16, 16)).save(data := io.BytesIO(), kind)
    only = page({"label": "a", "image_id": 1}, images=[{"id": 1, "path": "a"}])
    picture = read(zipped({"a.obf": only, "a": data.getvalue()})).faces[0][0].picture
    assert (picture and picture.media_type) == media_type


@pytest.mark.parametrize(
    ("written", "colour"),
    [
        ("#fA0", (255, 170, 0)),
        ("#0008", (119, 119, 119)),
        ("#00ff0080", (127, 255, 127)),
        ("LightBlue", (173, 216, 230)),
        ("rgb(300, 12.4, 0)", (255, 12, 0)),
        ("rgba(0,0,0,.2)", (204, 204, 204)),
        ("hsl(120, 100%, 25%)", (0, 128, 0)),
        *((each, None) for each in ["transparent", "currentcolor", "color()", "red; top: 0", 7]),
    ],
)
def test_a_colour_is_read_as_in_css(written, colour):
    assert read(page({"label": "a", "background_color": written})).faces[0][0].colour == colour


def test_one_page_takes_its_pictures_into_an_obf_and_several_are_refused():
    only = page({"label": "a", "image_id": 1}, images=[{"id": 1, "path": "a.png"}])
    (image,) = json.loads(obf.as_obf(obf.decode(zipped({"a.obf": only, "a.png": PNG}), "x")))[
        "images"
    ]
    assert base64.b64decode(image["data"].partition(",")[2]) == PNG
    with pytest.raises(BadInput, match=r"Use \.obz"):
        obf.as_obf(starter.board([]))


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: b"", "not JSON"),
        (lambda: b"[1]", "not a board"),
        (lambda: b"{}", "no list of buttons"),
        (lambda: b"[" * 100_000, "not JSON"),
        (lambda: zipped({"a.obf": page()})[:-30], "cut short"),
        (lambda: zipped({"a.txt": b""}), "no page"),
        (lambda: zipped({"a.obf": page(), "../../etc/x": b""}), "lies outside"),
        (lambda: zipped({"a.obf": page(), "bomb": bytes(65 << 20)}), "more than 64 MiB"),
        (lambda: zipped({"a.obf": page()}, zipfile.ZIP_BZIP2), "unusual compression"),
        (lambda: zipped({f"{n}": b"" for n in range(10_001)}), "more than 10000 files"),
        (lambda: page(*[{"label": "a"}] * 101), "rows or columns"),
        (lambda: page({"label": "a"}, grid={"order": [[0] * 30] * 30}), "too large"),
    ],
)
def test_what_is_no_board_or_too_much_of_one_is_refused_with_the_cause(make, complaint):
    with pytest.raises(BadInput, match=complaint):
        read(make())


KEYS = (
    "id label vocalization action actions load_board path image_id data order background_color "
    "translations en de ext_coughdrop_add_vocalization"
)
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(0, 2)
    | st.sampled_from(["+", "+ ", ":home", ":ed", "data:;base64,a", "1", " ", "?", "\u200b"])
    | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(KEYS.split()), inner, max_size=4)
    ),
    max_leaves=6,
)
RECORDS = st.lists(
    ANYTHING | st.dictionaries(st.sampled_from(KEYS.split()), ANYTHING, max_size=5), max_size=3
)


@settings(max_examples=60)
@given(
    st.fixed_dictionaries(
        {"buttons": RECORDS, "images": RECORDS, "grid": ANYTHING, "strings": ANYTHING}
    )
)
def test_values_of_any_type_open_and_come_back(given):
    board = obf.decode(json.dumps(given).encode(), "x")
    for locale in (None, "de"):
        cells = reading.read(board, (), locale).pages[0].cells
        assert all(cell.label and any(map(str.isalnum, cell.offered_as)) for cell in cells)
    assert [*obf.decode(obf.as_obz(board), "x").pages.values()] == [given]
