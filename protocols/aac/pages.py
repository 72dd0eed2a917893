"""A board as the device needs it: pages of cells, with words and effects but no pictures."""

from collections.abc import Mapping
from typing import Literal, TypeVar

from msgspec import Struct

from protocols.aac.languages import phrases

# The actions of the Open Board Format, where "+a" spells, and those of our own controls.
SPACE, BACKSPACE, CLEAR, SPEAK, HOME = ":space", ":backspace", ":clear", ":speak", ":home"
BACK, UNDO, HELP = ":back", ":ext_brainswitch_undo", ":ext_brainswitch_help"
DELETE_WORD = ":deleteword"  # as OptiKey and the Open Voice Factory call it
ACTIONS = frozenset({SPACE, BACKSPACE, DELETE_WORD, CLEAR, SPEAK, HOME, BACK, UNDO, HELP})

MAX_TEXT = 500  # of a label, of what a cell says, and of what it spells

# The commands of the outputs that follow every call for help, and all that the wearer says.
ON_HELP, ON_MESSAGE = "help", "message"

_Key = TypeVar("_Key")


class Cell(Struct, frozen=True, omit_defaults=True):
    """One thing that the wearer can choose."""

    label: str
    row: int = -1  # -1 is the row of the controls
    says: str = ""
    actions: tuple[str, ...] = ()
    opens: int | None = None  # the position of a page
    works: str | None = None  # the command of an output
    called: str = ""  # its name in a spoken offer, if the label is silent or ambiguous
    joins: Literal["", "before", "after"] = ""  # the word that its text joins with no space

    @property
    def offered_as(self) -> str:
        return self.called or self.label

    @property
    def spells(self) -> str:
        """Return the letters of its "+" actions."""
        return "".join(action[1:] for action in self.actions if action.startswith("+"))

    @property
    def edits(self) -> bool:
        """Return whether the cell spells or deletes. If so, `says` is not added to the message."""
        return bool(self.spells or {BACKSPACE, DELETE_WORD, CLEAR} & {*self.actions})


class Page(Struct, frozen=True):
    """The cells that are on offer together, in reading order."""

    name: str
    cells: tuple[Cell, ...]
    lacks_speak: bool = False  # the wearer may have a message here, and no cell would speak it


def controls(page: Page, at_home: bool, locale: str) -> dict[str, Cell]:
    """Return the cells that the device adds to every page, by name.

    On the first page, Back is called Rest, and makes the device doze.
    """
    own = phrases(locale)
    name, label = ("rest", own.rest) if at_home else ("back", own.back)
    return {
        name: Cell(label, actions=(BACK,)),
        "undo": Cell(own.undo, actions=(UNDO,)),
        **({"speak": Cell(own.speak, actions=(SPEAK,))} if page.lacks_speak else {}),
        "help": Cell(own.help, actions=(HELP,)),
    }


def reached(first: _Key, links: Mapping[_Key, set[_Key]]) -> set[_Key]:
    """Return the first page, and every page that can be reached from it by following links."""
    found, waiting = {first}, [first]
    while waiting:
        waiting += (new := links[waiting.pop()] - found)
        found |= new
    return found


def use_key(page_name: str, label: str) -> str:
    """Return the key under which a cell's uses are counted. Labels never contain a line break."""
    return f"{page_name}\n{label}"
