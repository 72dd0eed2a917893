"""A board as the device needs it: pages of cells, with words and effects but no pictures."""

from msgspec import Struct

from protocols.aac.languages import phrases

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
    called: str = ""  # in an offer that is spoken, where the label would not do

    @property
    def offered_as(self) -> str:
        return self.called or self.label


class Page(Struct, frozen=True):
    """The cells that are on offer together, in reading order."""

    name: str
    cells: tuple[Cell, ...]


def controls(page: Page, at_home: bool, locale: str) -> dict[str, Cell]:
    """Return the cells that no board can leave out, by name. From home, back is to doze."""
    own = phrases(locale)
    name, label = ("rest", own.rest) if at_home else ("back", own.back)
    return {
        name: Cell(label, actions=(BACK,)),
        "undo": Cell(own.undo, actions=(UNDO,)),
        "help": Cell(own.help, actions=(HELP,)),
    }


def use_key(page_name: str, label: str) -> str:
    """Return the name under which a cell's uses are counted. No label has a line break."""
    return f"{page_name}\n{label}"
