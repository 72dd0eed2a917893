"""The methods. A new one is a module with a `Method` in it, and a line in `METHODS`."""

import importlib
from typing import TYPE_CHECKING

from protocols.errors import BadInput
from protocols.model import Paradigm

if TYPE_CHECKING:
    from device.training.methods.method import Method

# Each name, and the paradigms that it serves. Its module is imported only when it is used.
METHODS: dict[str, tuple[Paradigm, ...]] = {
    "auto": ("switch", "motor", "ssvep"),
    "blokland": ("switch",),
    "fazli": ("motor",),
    "lee": ("motor",),
    "tomita": ("ssvep",),
}


def suited_to(paradigm: Paradigm) -> list[str]:
    return [name for name, paradigms in METHODS.items() if paradigm in paradigms]


def serving(name: str, paradigm: Paradigm) -> "type[Method]":
    if paradigm not in METHODS[name]:
        raise BadInput(
            f"The method {name} serves the {' and '.join(METHODS[name])} paradigm, not {paradigm}. "
            f"For {paradigm}, choose from {', '.join(suited_to(paradigm))}."
        )
    kind: type[Method] = getattr(importlib.import_module(f"{__name__}.{name}"), name.capitalize())
    return kind
