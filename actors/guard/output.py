"""The settings of an `[[output]]` table of the configuration. The guard gets them unchanged."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

from msgspec import Meta, Struct

from actors.guard.devices import Device, Locking, SerialDevice
from actors.guard.driver import Driver
from protocols.wire import Baud

HOLD_LIMIT_S = 10.0
MOTION_LIMIT_S = 2.0

Name = Annotated[str, Meta(min_length=1)]
_Seconds = Annotated[float, Meta(ge=0.05, le=86_400)]


class Output(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="driver"):
    """The settings that all outputs share. Each driver subclasses it, with its name as the tag.

    A `ValueError` in `__post_init__` becomes the configuration's error message.
    """

    template: ClassVar[str]  # the driver's own keys, as `brainswitch init` writes them
    self_timed: ClassVar[bool] = False  # whether the relay module can end an "on" by its own timer
    always_reads_back: ClassVar[bool] = False
    system_groups: ClassVar[tuple[str, ...]] = ()  # groups other than dialout that may use its port

    command: Name
    port: Name
    baud: Baud = 9600
    mode: Literal["pulse", "hold", "latch"] = "pulse"
    pulse_s: _Seconds = 0.3  # also the shortest hold
    max_on_s: _Seconds | None = None
    min_off_s: _Seconds = 0.3
    group: Name | None = None  # of the outputs in one group, at most one is on
    motion: bool = False
    deliberate: bool = False  # only a deliberate act switches it, never a quick press

    def __post_init__(self) -> None:
        if self.deliberate and self.mode == "hold":
            raise ValueError(
                'a deliberate act is over when it fires, so it cannot hold; use "pulse" or "latch"'
            )
        if self.pulse_s > self.longest_on_s:
            raise ValueError(
                f"pulse_s ({self.pulse_s:g}) is more than the longest on-time "
                f"({self.longest_on_s:g} s); shorten it or raise max_on_s"
            )
        if not self.motion:
            return
        if not self.self_timed:
            raise ValueError(
                "an output with motion = true needs a module that opens its relay by itself; "
                'use driver = "modbus"'
            )
        if self.mode == "latch":
            raise ValueError('an output with motion = true cannot latch; use "pulse" or "hold"')
        if self.longest_on_s > MOTION_LIMIT_S:
            raise ValueError(f"with motion = true, max_on_s is at most {MOTION_LIMIT_S:g}")

    @classmethod
    @abstractmethod
    def driver(cls, outputs: Mapping[int, Self]) -> Driver:
        """Return a new driver for the outputs of one port, which are keyed by their position."""

    @classmethod
    def open(cls, outputs: Sequence[Self], locking: Locking) -> Device:
        """Open the port that these outputs share. It is called in a thread."""
        return SerialDevice(outputs[0].port, outputs[0].baud, locking)

    def check_installed(self) -> None:
        """Raise `BadInput` if the driver needs a library that is missing."""

    @property
    def messages(self) -> set[bytes]:
        """Return the bytes it sends, if the user chose them. No beat or alarm may send the same."""
        return set()

    @property
    def reads_back(self) -> bool:
        return self.always_reads_back or getattr(self, "read_back", False)

    @property
    def contact(self) -> str | None:
        """Return the relay, line or key that it switches. No other output may use the same one."""
        return None

    @property
    def longest_on_s(self) -> float:
        if self.max_on_s is not None:
            return self.max_on_s
        if self.motion:
            return MOTION_LIMIT_S
        return HOLD_LIMIT_S if self.mode == "hold" else float("inf")
