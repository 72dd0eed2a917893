"""What an `[[output]]` table of the configuration says. The guard is sent these as they are."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct

from protocols import keyboard, lcus, modbus, numato

HOLD_LIMIT_S = 10.0
MOTION_LIMIT_S = 2.0

Name = Annotated[str, Meta(min_length=1)]
Baud = Annotated[int, Meta(gt=0, le=12_000_000)]
_Seconds = Annotated[float, Meta(ge=0.05, le=86_400)]


class Output(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="driver"):
    """What all outputs share. A `ValueError` here becomes the configuration's error message."""

    self_timed: ClassVar[bool] = False
    always_reads_back: ClassVar[bool] = False

    command: Name
    port: Name
    baud: Baud = 9600
    mode: Literal["pulse", "hold", "latch"] = "pulse"
    pulse_s: _Seconds = 0.3  # also the shortest hold
    max_on_s: _Seconds | None = None
    min_off_s: _Seconds = 0.3
    group: Name | None = None  # of the outputs in one group, at most one is on
    motion: bool = False
    deliberate: bool = False  # only a deliberate act works it, and no quick press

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
                "an output with motion = true needs a board that opens its relay by itself; "
                'use driver = "modbus"'
            )
        if self.mode == "latch":
            raise ValueError('an output with motion = true cannot latch; use "pulse" or "hold"')
        if self.longest_on_s > MOTION_LIMIT_S:
            raise ValueError(f"with motion = true, max_on_s is at most {MOTION_LIMIT_S:g}")

    @property
    def reads_back(self) -> bool:
        return self.always_reads_back or getattr(self, "read_back", False)

    @property
    def contact(self) -> str | None:
        """What it switches on its port, which no other output may."""
        return None

    @property
    def longest_on_s(self) -> float:
        if self.max_on_s is not None:
            return self.max_on_s
        if self.motion:
            return MOTION_LIMIT_S
        return HOLD_LIMIT_S if self.mode == "hold" else float("inf")


class LcusOutput(Output, frozen=True, kw_only=True, tag="lcus"):
    baud: Baud = lcus.BAUD
    relay: Annotated[int, Meta(ge=1, le=lcus.RELAYS)] = 1
    read_back: bool = False  # only some boards answer the state query

    @property
    def contact(self) -> str:
        return f"relay {self.relay}"


class ModbusOutput(Output, frozen=True, kw_only=True, tag="modbus"):
    self_timed: ClassVar[bool] = True
    always_reads_back: ClassVar[bool] = True

    baud: Baud = modbus.BAUD
    relay: Annotated[int, Meta(ge=1, le=32)] = 1
    unit: Annotated[int, Meta(ge=1, le=247)] = 1

    @property
    def contact(self) -> str:
        return f"relay {self.relay} of unit {self.unit}"


class NumatoOutput(Output, frozen=True, kw_only=True, tag="numato"):
    always_reads_back: ClassVar[bool] = True

    baud: Baud = numato.BAUD
    relay: Annotated[int, Meta(ge=0, lt=len(numato.RELAYS))] = 0  # from 0, as on the board

    @property
    def contact(self) -> str:
        return f"relay {self.relay}"


class GpioOutput(Output, frozen=True, kw_only=True, tag="gpio"):
    always_reads_back: ClassVar[bool] = True

    port: Name = "/dev/gpiochip0"
    line: Annotated[int, Meta(ge=0, le=1023)]
    active_low: bool = False

    @property
    def contact(self) -> str:
        return f"line {self.line}"


class KeyboardOutput(Output, frozen=True, kw_only=True, tag="keyboard"):
    port: Name = "/dev/hidg0"
    key: Name = "space"

    def __post_init__(self) -> None:
        super().__post_init__()
        keyboard.report([self.key])

    @property
    def contact(self) -> str:
        return f"the key {self.key}"


Payload = str | tuple[Annotated[int, Meta(ge=0, le=255)], ...]


class SerialOutput(Output, frozen=True, kw_only=True, tag="serial"):
    """Sends text (as UTF-8) or a list of byte values on press and on release."""

    press: Payload
    release: Payload = ""
    repeat: bool = False  # the release does no harm twice, so it is sent every second while off

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.press:
            raise ValueError("press is empty; give the text or the bytes to send")
        if not self.release and self.mode != "pulse":
            raise ValueError(f'mode = "{self.mode}" needs a release, to say when it ends')
        if max(len(self.payload(True)), len(self.payload(False))) > 256:
            raise ValueError("press and release may be at most 256 bytes each")

    def payload(self, on: bool) -> bytes:
        payload = self.press if on else self.release
        return payload.encode() if isinstance(payload, str) else bytes(payload)


AnyOutput = LcusOutput | ModbusOutput | NumatoOutput | GpioOutput | KeyboardOutput | SerialOutput
