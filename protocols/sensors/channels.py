"""Channel names as vendors write them: `EEG C3-Ref`, `RAW_C3` and `c3..` are one electrode."""

import re
from collections.abc import Sequence

from protocols.errors import BadInput

_DECORATION = re.compile(r"^(eeg[ _:.-]+|raw_)(?=\D)|-(ref|le|avg)$")


def canonical(name: str) -> str:
    return _DECORATION.sub("", name.strip(" .").casefold()).strip(" .")


def check_distinct(names: Sequence[str], key: str, what: str) -> None:
    """Raise `ValueError`, a configuration's error, if names repeat or there is none but blanks."""
    known = [canonical(name) for name in names if name.strip()]
    if not known or len(set(known)) < len(known):
        raise ValueError(f"{key} must name each {what} once")


def columns(wanted: Sequence[str], available: Sequence[str], what: str) -> list[int]:
    """The index of each wanted name in `available`; `what` is, say, "EEG channel"."""
    known = [canonical(name) for name in available]
    missing = [name for name in wanted if canonical(name) not in known]
    if missing:
        raise BadInput(
            f"There is no {what} {', '.join(missing)}; there are {', '.join(available)}. "
            "Correct the name, or train a model on the ones there are."
        )
    for name in wanted:
        if known.count(canonical(name)) > 1:
            raise BadInput(f"More than one {what} is called {name}. Give each its own name.")
    return [known.index(canonical(name)) for name in wanted]
