"""One line of the timeline."""

from typing import Literal, NamedTuple

Kind = Literal[
    "journal", "state", "fault", "request", "cue", "decision", "output", "sent", "alarm", "beat"
]


class Event(NamedTuple):
    """Something that happened. Programs read `kind`, `what` and `name`, and people read `text`."""

    time_s: float
    kind: Kind
    what: str  # one word, such as "on" or "dropped"
    name: str  # of the output, the command or the signal, if it concerns one
    text: str
