"""What people allow, and what faults take away. This outlives a restart of the arbiter."""

from typing import Annotated

from msgspec import Meta, Struct

from actors.arbiter.beat_signal import Style
from actors.arbiter.scanning import Scan
from protocols.messages import Lockout

AwakeSeconds = Annotated[float, Meta(ge=5, le=86_400)]


class SleepPattern(Struct, frozen=True, forbid_unknown_fields=True):
    """The presses that put the device to sleep or wake it: so many, within a time."""

    command: str
    presses: Annotated[int, Meta(ge=1, le=10)] = 2
    within_s: Annotated[float, Meta(gt=0, le=300)] = 10.0


class FaultLimit(Struct, frozen=True, forbid_unknown_fields=True):
    """The table `[faults]`: so many faults within a time disarm the device."""

    count: Annotated[int, Meta(ge=1, le=100)] = 6
    within_s: Annotated[float, Meta(ge=1, le=86_400)] = 60.0


class Wake(Struct, frozen=True, forbid_unknown_fields=True):
    """The table `[wake]`: the device dozes, and a deliberate act wakes it for a fixed time."""

    awake_s: AwakeSeconds = 120.0
    command: str | None = None  # whose deliberate act wakes it; by default, any
    end: SleepPattern | None = None  # the presses with which the wearer lets it doze sooner


class Policy(Struct, frozen=True):
    """What the configuration tells the arbiter."""

    sleep: SleepPattern | None = None
    faults: FaultLimit | None = None  # with none, no number of faults disarms
    scan: Scan | None = None
    wake: Wake | None = None
    deliberate: tuple[str, ...] = ()  # the commands of outputs that a deliberate act works
    beat: Style | None = None  # of the output that gives the beat, if there is one
    beats_s: tuple[float, ...] | None = None  # for a replay, in place of the model's own
    only_moves: bool = False  # every output does, so the fallback decoder can work none
    isolates_output_faults: bool = False  # a fault of one output costs the others nothing
    has_board: bool = False  # to which every attempt goes while awake. It needs `wake`
    guarded: int = 0  # outputs of commands. They count as faulty until the guard reports
    has_events: bool = False  # outputs that do not go through the guard
    is_by_ear: bool = False  # the flicker is on lamps, so the wearer may have no screen

    @property
    def takes_deliberate(self) -> bool:
        return bool(self.wake or self.deliberate)


class Permission(Struct):
    """Whether the device may act: arming, lockouts, practice and dozing."""

    wanted: bool  # somebody has asked for the device to be armed
    lockout: Lockout | None = None
    faults_s: tuple[float, ...] = ()
    presses_s: tuple[float, ...] = ()  # of the sleep command
    practising: bool = False  # activations are shown, and the outputs stay off
    awake_until_s: float | None = None  # with `Wake`; None while it dozes
    endings_s: tuple[float, ...] = ()  # presses of the command that ends the time awake

    @property
    def listening(self) -> bool:
        """Whether activations count, if only to wake the device."""
        return self.wanted and not self.practising and self.lockout in (None, "sleep")

    @property
    def granted(self) -> bool:
        return self.listening and self.lockout is None

    @property
    def is_awake(self) -> bool:
        """Whether a deliberate act has woken the device, and it has not dozed off since."""
        return self.granted and self.awake_until_s is not None

    def is_dozing(self, policy: Policy) -> bool:
        return self.granted and policy.wake is not None and self.awake_until_s is None

    def awaits_act(self, policy: Policy) -> bool:
        """Whether a deliberate act would do anything now, or be shown in practice."""
        if self.practising:
            return policy.takes_deliberate
        if not self.granted:
            return self.listening and policy.wake is not None
        return bool(policy.deliberate) or self.is_dozing(policy)

    def arm(self) -> None:
        if not self.granted:
            self.doze()
        self.wanted, self.lockout, self.faults_s, self.presses_s = True, None, (), ()
        self.practising = False

    def stop(self) -> None:
        self.lockout, self.practising = "stop", False

    def advance(self, time_s: float) -> None:
        if self.awake_until_s is not None and (time_s >= self.awake_until_s or not self.granted):
            self.doze()

    def forget_presses(self) -> None:
        self.presses_s = self.endings_s = ()

    def count_fault(self, time_s: float, limit: FaultLimit | None) -> None:
        self.forget_presses()
        if self.granted and limit:
            self.faults_s = (*(t for t in self.faults_s if t > time_s - limit.within_s), time_s)
            if len(self.faults_s) >= limit.count:
                self.lockout = "faults"

    def admit(self, command: str, time_s: float, policy: Policy) -> bool:
        """Whether a quick press reaches the outputs. One that completes a pattern does not."""
        if not self.listening or self.is_dozing(policy):
            return False
        if sleep := policy.sleep:
            self.presses_s = _counted(self.presses_s, command, time_s, sleep)
            if len(self.presses_s) >= sleep.presses:
                self.lockout, self.presses_s = None if self.lockout else "sleep", ()
                self.doze()
                return False
        if self.granted and policy.wake and (end := policy.wake.end):
            self.endings_s = _counted(self.endings_s, command, time_s, end)
            if len(self.endings_s) >= end.presses:
                self.doze()
                return False
        return self.granted

    def admit_act(self, command: str, awake_until_s: float, policy: Policy) -> bool:
        """Whether a deliberate act reaches the outputs. One that ends a sleep does not."""
        granted, wake = self.granted, policy.wake
        waking = wake and wake.command in (None, command) and self.awake_until_s is None
        if wake and waking and self.listening:
            self.lockout, self.presses_s, self.awake_until_s = None, (), awake_until_s
        return granted

    def doze(self) -> None:
        self.awake_until_s, self.endings_s = None, ()


def _counted(
    presses_s: tuple[float, ...], command: str, time_s: float, pattern: SleepPattern
) -> tuple[float, ...]:
    """The presses that count towards the pattern, after this one."""
    if command != pattern.command:
        return ()
    return (*(t for t in presses_s if t >= time_s - pattern.within_s), time_s)
