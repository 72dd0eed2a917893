"""`Setup`, the first message to a guard, and the union of all messages that it accepts."""

import math
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from actors.guard.drivers import AnyOutput
from protocols.ipc.guard_link import GuardMessage, Lease, Ping, Role, Shutdown


class Wired(NamedTuple):
    """An output, and what it is for."""

    output: AnyOutput
    role: Role = "command"


class AlarmWiring(Struct, frozen=True):
    """The settings of the alarm's output."""

    after_s: float
    reverse: bool  # its relay is held closed until the alarm is due
    address: str  # where to find a device that has started again


class Setup(GuardMessage, frozen=True):
    """The first message to a guard: its outputs, and all else that it needs to begin."""

    outputs: tuple[Wired, ...]
    speed: Annotated[float, Meta(ge=1)] = 1.0  # a faster clock only shortens every limit
    alarm: AlarmWiring | None = None
    alarm_s: float = math.inf  # as in `Ping`
    insistent: bool = False  # the previous guard was killed, and may still hold the ports' locks

    def of(self, *roles: Role) -> dict[int, AnyOutput]:
        """Return the outputs that have one of these roles, by their position."""
        return {at: each.output for at, each in enumerate(self.outputs) if each.role in roles}

    @property
    def names(self) -> tuple[str, ...]:
        """Return the outputs' names for people. The port is named only to tell two apart."""
        outputs = [each.output for each in self.outputs]
        short = [_name(output) for output in outputs]
        return tuple(
            _name(output, f"on {output.port}") if short.count(name) > 1 else name
            for output, name in zip(outputs, short, strict=True)
        )


def _name(output: AnyOutput, where: str = "") -> str:
    parts = str(output.__struct_config__.tag), output.contact, where
    return f"'{output.command}' ({' '.join(filter(None, parts))})"


ToGuard = Setup | Lease | Ping | Shutdown
