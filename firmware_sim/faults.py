"""The faults that the simulator can inject, and their schedule."""

import math
from typing import NamedTuple

from protocols.errors import BadInput

_FOR_GOOD = math.inf

# Each kind, with how long it lasts unless told otherwise, and what it is.
KINDS = {
    "silent": (3.0, "the amplifier's frames are lost, for so long that its counter wraps"),
    "frozen": (3.0, "the amplifier repeats one sample"),
    "looping": (3.0, "the amplifier repeats the same half second"),
    "garbled": (3.0, "the amplifier's bytes are replaced by noise"),
    "glitch": (1.0, "on a Cyton: a bad end byte, a short frame, then noise that contains A0"),
    "lost-frame": (1.0, "one frame is lost, which puts a Daisy's halves out of step"),
    "radio-loss": (_FOR_GOOD, "a Cyton loses 1 to 8 frames about 50 times a minute, in clusters"),
    "bursts": (5.0, "the USB bridge delivers every 500 ms"),
    "short-bursts": (_FOR_GOOD, "the USB bridge delivers every 16 ms"),
    "aux-mode": (_FOR_GOOD, "a Cyton's frames end with C1 to C6"),
    "streaming": (1.0, "the Cyton is streaming unasked, and garbles its last frame when stopped"),
    "board-off": (5.0, "the amplifier is off, though its dongle or its program answers"),
    "unplug": (2.0, "the amplifier's port vanishes and returns, and the amplifier is reset"),
    "fast-clock": (_FOR_GOOD, "the amplifier runs 0.12 % fast"),
    "slow-clock": (_FOR_GOOD, "the amplifier runs 0.034 % slow"),
    "electrode-off": (10.0, "the first electrode sits at the rail"),
    "electrode-noisy": (10.0, "the first electrode has a poor contact"),
    "cap-off": (3.0, "every electrode sits at the rail"),
    "blink": (0.5, "a hard blink"),
    "clench": (1.5, "a jaw clench"),
    "jolt": (0.7, "the chair jolts, which shakes electrodes and optodes"),
    "nirs-silent": (5.0, "the NIRS device sends nothing"),
    "nirs-frozen": (5.0, "the NIRS device repeats one sample"),
    "nirs-garbled": (5.0, "the NIRS device's bytes are replaced by noise"),
    "nirs-restart": (0.5, "the NIRS device pauses, and its counter goes back to zero"),
    "nirs-wander": (_FOR_GOOD, "a NIRS stream on LSL runs 13 to 18 % faster than it states"),
    "nirs-unplug": (2.0, "the NIRS device's port vanishes and returns, with it reset"),
    "optode-lift": (15.0, "the first pair sees stray light with no pulse in it"),
    "optode-dark": (10.0, "the first pair sees no light"),
    "optode-saturated": (10.0, "the first pair's detector is saturated"),
    "relay-on": (1.0, "the first relay closes by itself, as some do at power-up"),
    "relay-unplug": (
        2.0,
        "the relay module's port vanishes and returns; its relays stay as they are",
    ),
    "relay-stuck": (10.0, "the relay module takes commands without switching"),
    "server-down": (
        10.0,
        "the web servers and MQTT brokers of a configuration hang up on the device",
    ),
    "screen-off": (
        10.0,
        "the simulated screen of the wearer shows nothing",
    ),
}


class Fault(NamedTuple):
    """One fault: a key of `KINDS`, and its time on the scene's timeline."""

    kind: str
    start_s: float
    duration_s: float

    @classmethod
    def parse(cls, text: str) -> "Fault":
        """Parse `KIND@SECONDS` or `KIND@SECONDS+DURATION`."""
        kind, _, when = (part.strip().lower() for part in text.partition("@"))
        if kind not in KINDS:
            raise BadInput(f"There is no fault '{kind}'. Choose from {', '.join(KINDS)}.")
        start, _, duration = when.partition("+")
        try:
            fault = cls(kind, float(start), float(duration) if duration else KINDS[kind][0])
        except ValueError:
            fault = cls(kind, math.nan, math.nan)
        if not (0 <= fault.start_s < math.inf and fault.duration_s > 0):
            raise BadInput(f"Write the fault '{text}' with its time in seconds, as {kind}@20.")
        return fault


class Faults:
    """The faults of a run, on the scene's timeline."""

    def __init__(self, *faults: Fault) -> None:
        self._faults = list(faults)
        self._begun: set[Fault] = set()

    def add(self, fault: Fault) -> None:
        """Add a fault that starts about now, and forget those that are long over."""
        recent = (f for f in self._faults if f.start_s + f.duration_s > fault.start_s - 60)
        self._faults = [*recent, fault]

    def end_all(self) -> None:
        self._faults = []

    def active(self, time_s: float) -> dict[str, Fault]:
        return {f.kind: f for f in self._faults if 0 <= time_s - f.start_s < f.duration_s}

    def begins(self, kind: str, time_s: float) -> bool:
        """Return true once for each fault of this kind, when its time has come."""
        new = {f for f in self._faults if f.kind == kind and f.start_s <= time_s} - self._begun
        self._begun |= new
        return bool(new)
