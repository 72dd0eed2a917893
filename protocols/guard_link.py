"""The messages between the main process and the guard, as a msgpack stream on a socket pair.

Times are on the host's monotonic clock, which both processes read.
"""

from typing import Annotated

from msgspec import Meta, Struct

from protocols.outputs import AnyOutput

LEASE_S = 0.3


class _Message(Struct, frozen=True, tag=True, array_like=True):
    pass


class Setup(_Message, frozen=True):
    """The first message to a guard."""

    outputs: tuple[AnyOutput, ...]
    speed: Annotated[float, Meta(ge=1)] = 1.0  # a faster clock only shortens every limit
    has_beat: bool = False  # the last output gives the beat, and no command reaches it


class Lease(_Message, frozen=True):
    """Outputs may be on until `until_s`. A time in the past switches everything off."""

    until_s: float = 0.0
    press: str | None = None  # a command that is activated now
    holding: str | None = None  # the command whose intent lasts
    fallback: bool = False  # the decision was made by the fallback decoder
    deliberate: str | None = None  # a command whose deliberate act is complete now
    beat: bool = False  # whether the beat's lamp or buzzer is on


class Ping(_Message, frozen=True):
    """Asks the guard for a `Report`, to show that it is alive."""


class Report(_Message, frozen=True):
    """The guard's whole state, sent on every change. Outputs are in the order of `Setup`."""

    time_s: float
    on: tuple[bool, ...]
    faults: tuple[str | None, ...]

    def same_state(self, other: "Report | None") -> bool:
        return other is not None and (self.on, self.faults) == (other.on, other.faults)


ToGuard = Setup | Lease | Ping
