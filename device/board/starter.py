"""The board that a device has until it is given another. Its pictures are our own."""

from collections.abc import Collection, Sequence
from pathlib import Path
from string import ascii_uppercase

from protocols.aac import pages
from protocols.aac.obf import FORMAT, BoardFile, Json
from protocols.aac.reading import WORKS

PICTURES = Path(__file__).with_name("pictures")

_GREEN, _RED, _YELLOW = "rgb(214, 242, 221)", "rgb(252, 222, 220)", "rgb(255, 241, 196)"
_BLUE, _VIOLET, _GREY = "rgb(217, 235, 252)", "rgb(234, 226, 250)", "rgb(232, 236, 241)"
_LICENCE = {"type": "MIT", "author_name": "brainswitch"}

# For each cell of a page: its label, its picture and what it says.
_NEEDS = (
    ("Drink", "drink", "I am thirsty."),
    ("Toilet", "toilet", "I need the toilet."),
    ("Suction", "suction", "I need suction."),
    ("Pain", "pain", "I am in pain."),
    ("Breathing", "breathing", "It is hard to breathe."),
    ("Thank you", "thanks", "Thank you."),
)
_COMFORT = (
    ("Move me", "move", "Please change my position."),
    ("Too hot", "hot", "I am too hot."),
    ("Too cold", "cold", "I am too cold."),
    ("Itch", "itch", "I have an itch."),
    ("My eyes", "eyes", "Please see to my eyes."),
    ("Tired", "tired", "I am tired."),
)


def board(outputs: Collection[str]) -> BoardFile:
    """The starter, with a cell on its home page for each of these commands."""
    lamp = {WORKS: "lamp"} if "lamp" in outputs else {"vocalization": "Please switch the lamp."}
    others = [name for name in outputs if name not in ("lamp", pages.ON_HELP, pages.ON_MESSAGE)]
    home = [
        _button("Yes", "yes", _GREEN, vocalization="Yes."),
        _button("No", "no", _RED, vocalization="No."),
        _link("Needs", "needs", _BLUE),
        _link("Comfort", "comfort", _VIOLET),
        _button("Lamp", "lamp", _YELLOW, **lamp),
        _link("Alphabet", "alphabet", _GREY),
        *(_button(name, "switch", _YELLOW, **{WORKS: name}) for name in others),
    ]
    cells = {"Home": home, "Needs": _saying(_NEEDS, _BLUE), "Comfort": _saying(_COMFORT, _VIOLET)}
    rows = {name: [own[at : at + 3] for at in range(0, len(own), 3)] for name, own in cells.items()}
    made = {_path(name): _page(name, own) for name, own in (rows | {"Alphabet": _keys()}).items()}
    paths = {image["id"]: image["path"] for page in made.values() for image in page["images"]}
    files = {path: (PICTURES / f"{name}.svg").read_bytes() for name, path in paths.items()}
    return BoardFile(made, files, {"paths": {"images": paths}})


def _keys() -> list[list[Json]]:
    """Each row begins with a vowel, as on the boards that partners read out."""
    letters = [{"label": each, "action": f"+{each.lower()}"} for each in ascii_uppercase]
    space = _button("Space", "space", _GREY, action=pages.SPACE)
    delete = _button("Delete", "delete", _GREY, action=pages.BACKSPACE)
    speak = _button("Speak", "speak", _GREEN, action=pages.SPEAK)
    clear = _button("Clear", "clear", _GREY, action=pages.CLEAR)
    first = [[*letters[:4], space, speak], [*letters[4:8], delete, clear]]
    return [*first, letters[8:14], letters[14:20], letters[20:]]


def _saying(cells: Sequence[tuple[str, str, str]], colour: str) -> list[Json]:
    return [_button(label, picture, colour, vocalization=says) for label, picture, says in cells]


def _button(label: str, picture: str, colour: str, **more: object) -> Json:
    return {"label": label, "image_id": picture, "background_color": colour, **more}


def _link(label: str, picture: str, colour: str) -> Json:
    return _button(label, picture, colour, load_board={"id": label.lower(), "path": _path(label)})


def _path(name: str) -> str:
    return f"boards/{name.lower()}.obf"


def _page(name: str, rows: Sequence[Sequence[Json]]) -> Json:
    buttons = [each for row in rows for each in row]
    for number, button in enumerate(buttons, 1):
        button["id"] = f"{name.lower()}-{number}"
    width = max(map(len, rows))
    pictures = sorted({each["image_id"] for each in buttons if "image_id" in each})
    order = [[each["id"] for each in row] + [None] * (width - len(row)) for row in rows]
    facts = {"width": 96, "height": 96, "content_type": "image/svg+xml", "license": _LICENCE}
    return {
        "format": FORMAT,
        "id": name.lower(),
        "locale": "en",
        "name": name,
        "license": _LICENCE,
        "buttons": buttons,
        "grid": {"rows": len(rows), "columns": width, "order": order},
        "images": [{"id": each, "path": f"images/{each}.svg", **facts} for each in pictures],
        "sounds": [],
    }
