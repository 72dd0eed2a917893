"""Match channel names as vendors write them: `EEG C3-Ref`, `RAW_C3` and `c3..` are all C3."""

import re
from collections.abc import Sequence

from protocols.errors import BadInput

_DECORATION = re.compile(r"^(eeg[ _:.-]+|raw_)(?=\D)|-(ref|le|avg)$")


def canonical(name: str) -> str:
    return _DECORATION.sub("", name.strip(" .").casefold()).strip(" .")


def check_distinct(names: Sequence[str], key: str, what: str) -> None:
    """Raise `ValueError`, for the configuration, if names repeat or all of them are blank."""
    known = [canonical(name) for name in names if name.strip()]
    if not known or len(set(known)) < len(known):
        raise ValueError(f"{key} must name each {what} once")


def columns(wanted: Sequence[str], available: Sequence[str], what: str) -> list[int]:
    """Return each wanted name's index in `available`. `what`, like "EEG channel", is for errors."""
    known = [canonical(name) for name in available]
    missing = [name for name in wanted if canonical(name) not in known]
    if missing:
        raise BadInput(
            f"There is no {what} {', '.join(missing)}; there are {', '.join(available)}. Correct "
            "the name, or train a model on those that exist."
        )
    for name in wanted:
        if known.count(canonical(name)) > 1:
            raise BadInput(f"More than one {what} is called {name}. Give each its own name.")
    return [known.index(canonical(name)) for name in wanted]
