"""A trouble is a code with details. It is put into words here, with one table for each audience.

The engineer's table defines the codes. Code may compare a trouble's code, and never its words.
"""

from collections.abc import Iterable, Mapping

from msgspec import Struct

from protocols.options import is_python
from protocols.troubles import carer, engineer, python, wearer

Wording = Mapping[str, str]  # from a code to a template that names the details

ENGINEER: Wording = engineer.WORDS  # for the terminal and the log
PYTHON: Wording = engineer.WORDS | python.WORDS  # for Python, which has arguments and no flags
CARER: Wording = engineer.WORDS | carer.WORDS  # for the console, which has buttons and no terminal
WEARER: Wording = wearer.WORDS  # only the few troubles that the wearer must know about

ALL_IS_WELL = "all is well"


class Trouble(Struct, frozen=True):
    """Something that is wrong, or that explains the device's state.

    A detail is a name, a number, the trouble that caused this one, or what a driver reported.
    """

    code: str
    details: "dict[str, str | int | float | Trouble]" = {}

    def words(self, wording: Wording) -> str:
        details = {
            name: value.words(wording).rstrip(".") if isinstance(value, Trouble) else value
            for name, value in self.details.items()
        }
        return wording.get(self.code, self.code).format_map(details)  # newer codes show as they are

    def __str__(self) -> str:
        return self.words(PYTHON if is_python() else ENGINEER)


def trouble(code: str, **details: str | float | Trouble) -> Trouble:
    return Trouble(code, details)


def cause(given: Exception | Trouble | str) -> Trouble:
    """Return the trouble that an error carries. Plain text reads the same for every audience."""
    if isinstance(given, Exception) and given.args and isinstance(given.args[0], Trouble):
        return given.args[0]
    return given if isinstance(given, Trouble) else trouble("told", text=str(given))


def for_carer(given: Exception | Trouble | str) -> str:
    return cause(given).words(CARER)


def sentence(given: Trouble, wording: Wording = ENGINEER) -> str:
    """Return a trouble's words with a capital letter and a full stop."""
    words = given.words(wording).rstrip(".")
    return f"{words[:1].upper()}{words[1:]}."


def sentences(troubles: Iterable[Trouble], wording: Wording) -> str:
    """Explain a state with one sentence for each trouble."""
    parts = dict.fromkeys(sentence(each, wording) for each in troubles)
    return " ".join(parts) or sentence(cause(ALL_IS_WELL))


def reason(troubles: Iterable[Trouble], wording: Wording = ENGINEER) -> str:
    """Join troubles into the one line that explains a state."""
    parts = dict.fromkeys(each.words(wording).rstrip(".") for each in troubles)
    return "; ".join(parts) or ALL_IS_WELL
