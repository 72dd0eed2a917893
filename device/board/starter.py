"""The starter board, which a device uses until it gets another. Its pictures are our own."""

from collections.abc import Collection, Sequence
from pathlib import Path
from string import ascii_lowercase

from protocols.aac import languages, pages
from protocols.aac.obf import FORMAT, BoardFile, Json
from protocols.aac.reading import WORKS

PICTURES = Path(__file__).with_name("pictures")

_GREEN, _RED, _YELLOW = "rgb(214, 242, 221)", "rgb(252, 222, 220)", "rgb(255, 241, 196)"
_BLUE, _VIOLET, _GREY = "rgb(217, 235, 252)", "rgb(234, 226, 250)", "rgb(232, 236, 241)"
_LICENCE = {"type": "MIT", "author_name": "brainswitch"}
_KEYS_A_ROW = 6

# A cell's name is that of its picture, and the key of its words in each translation.
_NEEDS = "drink", "toilet", "suction", "pain", "breathing", "thanks"
_COMFORT = "move", "hot", "cold", "itch", "eyes", "tired"


def board(outputs: Collection[str], locale: str = languages.ENGLISH) -> BoardFile:
    """Return the starter board, with a cell on its first page for each command in `outputs`.

    It is in English if it has not been translated for the locale.
    """
    language = languages.language_of(languages.own_locale(locale))
    phrases = languages.phrases(language)
    labels = phrases.starter.labels | {"speak": phrases.speak}

    def saying(name: str, colour: str) -> Json:
        return _button(labels[name], name, colour, vocalization=phrases.starter.sentences[name])

    def link(name: str, colour: str) -> Json:
        return _button(labels[name], name, colour, load_board={"id": name, "path": _path(name)})

    lamp = _button(labels["lamp"], "lamp", _YELLOW, **{WORKS: "lamp"})
    others = [name for name in outputs if name not in ("lamp", pages.ON_HELP, pages.ON_MESSAGE)]
    home = [
        saying("yes", _GREEN),
        saying("no", _RED),
        link("needs", _BLUE),
        link("comfort", _VIOLET),
        lamp if "lamp" in outputs else saying("lamp", _YELLOW),
        link("alphabet", _GREY),
        *(_button(name, "switch", _YELLOW, **{WORKS: name}) for name in others),
    ]
    rows = {
        "home": _in_rows(home, 3),
        "needs": _in_rows([saying(name, _BLUE) for name in _NEEDS], 3),
        "comfort": _in_rows([saying(name, _VIOLET) for name in _COMFORT], 3),
        "alphabet": _keys(labels, phrases.starter.more_keys),
    }
    made = {_path(name): _page(name, labels[name], language, own) for name, own in rows.items()}
    paths = {image["id"]: image["path"] for page in made.values() for image in page["images"]}
    files = {path: (PICTURES / f"{name}.svg").read_bytes() for name, path in paths.items()}
    return BoardFile(made, files, {"paths": {"images": paths}})


def is_unedited(file: BoardFile, outputs: Collection[str]) -> bool:
    """Return whether a board is the unedited starter board, in any language."""
    language = next(iter(file.pages.values())).get("locale")
    made = board(outputs, str(language))
    return (file.pages, file.files) == (made.pages, made.files)


def _keys(labels: dict[str, str], more: str) -> list[list[Json]]:
    """Return the alphabet's rows. The first five start with a vowel, as on paper letter boards."""
    keys: list[Json] = [
        {"label": each.upper() if len(each.upper()) == 1 else each, "action": f"+{each}"}
        for each in ascii_lowercase + more  # the capital of "ß" would be "SS"
    ]
    space = _button(labels["space"], "space", _GREY, action=pages.SPACE)
    delete = _button(labels["delete"], "delete", _GREY, action=pages.BACKSPACE)
    speak = _button(labels["speak"], "speak", _GREEN, action=pages.SPEAK)
    clear = _button(labels["clear"], "clear", _GREY, action=pages.CLEAR)
    first = [[*keys[:4], space, speak], [*keys[4:8], delete, clear]]
    return [*first, *_in_rows(keys[8:], _KEYS_A_ROW)]


def _in_rows(buttons: list[Json], width: int) -> list[list[Json]]:
    return [buttons[at : at + width] for at in range(0, len(buttons), width)]


def _button(label: str, picture: str, colour: str, **more: object) -> Json:
    return {"label": label, "image_id": picture, "background_color": colour, **more}


def _path(name: str) -> str:
    return f"boards/{name}.obf"


def _page(name: str, title: str, language: str, rows: Sequence[Sequence[Json]]) -> Json:
    buttons = [each for row in rows for each in row]
    for number, button in enumerate(buttons, 1):
        button["id"] = f"{name}-{number}"
    width = max(map(len, rows))
    pictures = sorted({each["image_id"] for each in buttons if "image_id" in each})
    order = [[each["id"] for each in row] + [None] * (width - len(row)) for row in rows]
    facts = {"width": 96, "height": 96, "content_type": "image/svg+xml", "license": _LICENCE}
    return {
        "format": FORMAT,
        "id": name,
        "locale": language,
        "name": title,
        "license": _LICENCE,
        "buttons": buttons,
        "grid": {"rows": len(rows), "columns": width, "order": order},
        "images": [{"id": each, "path": f"images/{each}.svg", **facts} for each in pictures],
        "sounds": [],
    }
