"""The decoding methods. A new one is a module here with a `Method`, and a line in `METHODS`."""

import importlib
from typing import TYPE_CHECKING

from protocols.errors import BadInput
from protocols.paradigms import ParadigmName

if TYPE_CHECKING:
    from device.training.methods.method import Choice, Method

# A module is imported only when it is used, as each brings in scipy and scikit-learn.
METHODS = {
    "auto": "auto.method:Auto",
    "blokland": "blokland:Blokland",
    "fazli": "fazli:Fazli",
    "lee": "lee:Lee",
    "tomita": "tomita:Tomita",
}


def named(name: str) -> "type[Method]":
    """Return the class of the method with this name."""
    if name not in METHODS:
        raise BadInput(f"There is no method '{name}'. Choose from {', '.join(METHODS)}.")
    module, _, attribute = METHODS[name].partition(":")
    kind: type[Method] = getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
    return kind


def suited_to(paradigm: ParadigmName) -> list[str]:
    """Return the names of the methods that serve a paradigm."""
    return [name for name in METHODS if paradigm in named(name).paradigms]


def serving(name: str, paradigm: ParadigmName) -> "type[Method]":
    """Return a method's class, or raise `BadInput` if it does not serve this paradigm."""
    if paradigm not in (kind := named(name)).paradigms:
        raise BadInput(
            f"The method {name} is for the {' and '.join(kind.paradigms)} paradigm, not "
            f"{paradigm}. For {paradigm}, choose from {', '.join(suited_to(paradigm))}."
        )
    return kind


def choices() -> "dict[Choice, str]":
    """Return the methods' own options, each with the name of its method."""
    return {choice: name for name in METHODS for choice in named(name).choices}
