"""`Setup`, the first message to a guard, and the union of all messages that it takes."""

import math
from typing import Annotated

from msgspec import Meta, Struct

from actors.guard.drivers import AnyOutput
from protocols.ipc.guard_link import GuardMessage, Lease, Ping, Shutdown


class AlarmWiring(Struct, frozen=True):
    """The settings of the alarm's output."""

    after_s: float
    reverse: bool  # its relay is held closed until the alarm is due
    address: str  # at which a device that starts again is found


class Setup(GuardMessage, frozen=True):
    """The first message to a guard: its outputs, and all else that it needs to begin."""

    outputs: tuple[AnyOutput, ...]
    speed: Annotated[float, Meta(ge=1)] = 1.0  # a faster clock only shortens every limit
    has_beat: bool = False  # an output for the beat follows those of the commands
    alarm: AlarmWiring | None = None  # its output comes last of all
    alarm_s: float = math.inf  # as in `Ping`
    insistent: bool = False  # the guard before was killed, and may still have the ports' locks


ToGuard = Setup | Lease | Ping | Shutdown
