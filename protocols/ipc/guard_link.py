"""The messages between the main process and the guard, as a msgpack stream on a socket pair.

Times are on the host's monotonic clock, which both processes read.
"""

import math
from typing import ClassVar, Literal, NamedTuple

from msgspec import Struct, structs

from protocols.troubles import Trouble

Role = Literal["command", "beat", "alarm"]  # what an output is for
Cause = Literal[  # why an output last switched. `protocols/timeline/outputs.py` has the words
    "press", "deliberate", "choice", "due", "not-due", "start", "pulse", "let-go", "longest",
    "toggled", "rival", "stop", "withdrawn", "lapsed", "fallback", "fault",
]  # fmt: skip
SILENCE_S = 600.0  # how long a person can silence the alarm while the wearer has no control


class GuardMessage(Struct, frozen=True, tag=True, array_like=True):
    """The base of these messages. On the wire, an array: the class's name, then the fields."""


class Lease(GuardMessage, frozen=True):
    """Permission for outputs to be on until `until_s`. A past time switches everything off."""

    until_s: float = 0.0
    press: str | None = None  # a command that is activated now
    holding: str | None = None  # the command whose intent lasts
    fallback: bool = False  # the decision was made by the fallback decoder
    deliberate: str | None = None  # a command whose deliberate act is complete now
    beat: bool = False  # whether the beat's lamp or buzzer is on
    stop: bool = False  # say "off" again, even to outputs believed to be off
    fresh_until_s: float = 0.0  # with no lease: when one would have ended, to show a late signal
    chosen: tuple[str, ...] = ()  # the commands of a cell that is chosen now; none moves anything

    def activated(self, deliberately: bool) -> str | None:
        return self.deliberate if deliberately else self.press


class Ping(GuardMessage, frozen=True):
    """A request for a `Report`, to show that the guard is alive."""

    alarm_s: float = math.inf  # when the alarm is due, if nothing more is heard


class Shutdown(GuardMessage, frozen=True):
    """A notice that a person is ending the device, so that the guard raises no alarm."""


class Handover(GuardMessage, frozen=True):
    """The alarm's due time, from a guard that outlived its main process to the next process."""

    alarm_s: float


class Drop(NamedTuple):
    """A press that did not switch its output."""

    number: int  # a running count of this guard's drops
    time_s: float
    place: int  # the output's position
    why: str


class Report(GuardMessage, frozen=True):
    """The guard's whole state, sent on every change. Outputs are in the order of `Setup`."""

    topic: ClassVar = "report"

    time_s: float
    on: tuple[bool, ...]
    faults: tuple[str | None, ...]
    mishaps: tuple[Trouble, ...] = ()  # what has recently kept presses from healthy outputs
    crippled: bool = False  # the mishaps are so frequent that the wearer cannot rely on any press
    dropped: int = 0  # how many presses this guard has dropped through a mishap
    roles: tuple[Role, ...] = ()
    names: tuple[str, ...] = ()  # as in "'bell' (lcus relay 1)"
    causes: tuple[Cause, ...] = ()
    drops: tuple[Drop, ...] = ()  # the latest few

    def faulty(self, role: Role) -> tuple[bool, ...]:
        """Return whether each output of this role has a fault."""
        return tuple(bool(f) for own, f in zip(self.roles, self.faults, strict=True) if own == role)

    def same_state(self, other: "Report | None") -> bool:
        return other is not None and structs.replace(other, time_s=self.time_s) == self
