"""A board as the device needs it: pages of cells, with words and effects but no pictures."""

from msgspec import Struct

# The actions of the Open Board Format, where "+a" spells, and those of our own controls.
SPACE, BACKSPACE, CLEAR, SPEAK, HOME = ":space", ":backspace", ":clear", ":speak", ":home"
BACK, UNDO, HELP = ":back", ":ext_brainswitch_undo", ":ext_brainswitch_help"
ACTIONS = frozenset({SPACE, BACKSPACE, CLEAR, SPEAK, HOME, BACK, UNDO, HELP})

# The commands of the outputs that follow every call for help, and all that the wearer says.
ON_HELP, ON_MESSAGE = "help", "message"


class Cell(Struct, frozen=True, omit_defaults=True):
    """One thing that the wearer can choose."""

    label: str
    row: int = -1  # the controls have one of their own
    says: str = ""
    actions: tuple[str, ...] = ()
    opens: int | None = None  # the position of a page
    works: str | None = None  # the command of an output


class Page(Struct, frozen=True):
    """The cells that are on offer together, in reading order."""

    name: str
    cells: tuple[Cell, ...]


_UNDO, _HELP = Cell("Undo", actions=(UNDO,)), Cell("Help", actions=(HELP,))
_AT_HOME = Cell("Rest", actions=(BACK,)), _UNDO, _HELP
CONTROLS = Cell("Back", actions=(BACK,)), _UNDO, _HELP


def with_controls(page: Page, at_home: bool) -> tuple[Cell, ...]:
    """The page's cells and the three that no board can leave out. From home, back is to doze."""
    return *page.cells, *(_AT_HOME if at_home else CONTROLS)


def use_key(page_name: str, label: str) -> str:
    """Return the name under which a cell's uses are counted. No label has a line break."""
    return f"{page_name}\n{label}"
