"""What people allow, and what faults take away. This outlives a restart of the arbiter."""

from typing import Annotated

from msgspec import Meta, Struct

from actors.arbiter.scanning import Scan
from protocols.messages import Hold


class SleepPattern(Struct, frozen=True, forbid_unknown_fields=True):
    """So many activations of one command, within a time, put the device to sleep or wake it."""

    command: str
    presses: Annotated[int, Meta(ge=1, le=10)] = 2
    within_s: Annotated[float, Meta(gt=0, le=300)] = 10.0


class FaultLimit(Struct, frozen=True, forbid_unknown_fields=True):
    """So many faults within a time disarm the device."""

    count: Annotated[int, Meta(ge=1, le=100)] = 6
    within_s: Annotated[float, Meta(ge=1, le=86_400)] = 60.0


class Policy(Struct, frozen=True):
    sleep: SleepPattern | None = None
    faults: FaultLimit = FaultLimit()
    scan: Scan | None = None


class Permission(Struct):
    wanted: bool  # somebody has asked for the device to be armed
    hold: Hold | None = None
    faults_s: tuple[float, ...] = ()
    presses_s: tuple[float, ...] = ()  # of the sleep command
    practising: bool = False  # activations are shown, and the outputs stay off

    @property
    def listening(self) -> bool:
        """Whether activations count, if only to wake the device."""
        return self.wanted and not self.practising and self.hold in (None, "sleep")

    @property
    def granted(self) -> bool:
        return self.listening and self.hold is None

    def arm(self) -> None:
        self.wanted, self.hold, self.faults_s, self.presses_s = True, None, (), ()
        self.practising = False

    def stop(self) -> None:
        self.hold, self.practising = "stop", False

    def count_fault(self, time_s: float, limit: FaultLimit) -> None:
        self.presses_s = ()
        if self.granted:
            self.faults_s = (*(t for t in self.faults_s if t > time_s - limit.within_s), time_s)
            if len(self.faults_s) >= limit.count:
                self.hold = "faults"

    def admit(self, command: str, time_s: float, sleep: SleepPattern | None) -> bool:
        """Whether an activation reaches the outputs. One that completes the pattern does not."""
        if sleep is None or not self.listening:
            return self.granted
        if command != sleep.command:
            self.presses_s = ()
            return self.granted
        self.presses_s = (*(t for t in self.presses_s if t >= time_s - sleep.within_s), time_s)
        if len(self.presses_s) < sleep.presses:
            return self.granted
        self.hold, self.presses_s = None if self.hold else "sleep", ()
        return False
