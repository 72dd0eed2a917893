"""Simulated output hardware, with a class for each driver. Each logs its switchings as relays."""

import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from firmware_sim.faults import Faults
from firmware_sim.scene import Timeline
from protocols.wire import keyboard, lcus, modbus, numato

RELAYS = 8  # of a module that no configuration describes

Keys = Mapping[str, Any]  # of one output's table

_OF_A_UNIT = 32  # the most relays that one Modbus unit has
_LEVEL = struct.Struct("<H?")  # as `stand_in/gpiod` sends it: a line, and whether it is high


class Switching(NamedTuple):
    """One entry of a module's log: a relay closed or opened."""

    clock_s: float
    relay: int
    on: bool


class RelayModule(ABC):
    """The base of the simulated output modules: relay states, timers, faults and the log."""

    def __init__(self, timeline: Timeline, faults: Faults, outputs: Sequence[Keys] = ()) -> None:
        """Serve these `outputs`, or by default the eight that `table` describes."""
        self.log: list[Switching] = []
        self.closed: set[int] = set()
        self.received = bytearray()  # all that has come down its line
        self.outputs = outputs or [self.table(relay) for relay in range(1, RELAYS + 1)]
        self.relays = [self._number(place, keys) for place, keys in enumerate(self.outputs, 1)]
        self.unclear = [False] * len(self.outputs)  # whether the log cannot show an output's press
        self._timeline, self._faults = timeline, faults
        self._input = self._output = b""
        self._opens_s: dict[int, float] = {}

    def table(self, relay: int) -> dict[str, Any]:
        """Return the keys of an output that switches this relay, counted from 1."""
        return {"relay": relay}

    def relay_of(self, keys: Keys) -> int:
        """Return the number under which one of its outputs appears in the log."""
        return self.relays[self.outputs.index(keys)]

    def _number(self, place: int, keys: Keys) -> int:
        """Return the number that an output has in the log. `place` counts the outputs from 1."""
        return int(keys["relay"])

    def plugged_in(self, now_s: float) -> bool:
        """Advance to `now_s`, and return whether the port is there.

        The relays have their own supply, so they and their timers carry on without the port.
        """
        time_s = self._timeline.time_s(now_s)
        if self._faults.begins("relay-on", time_s):
            self.glitch(self.relays[0], now_s)
        for relay in [relay for relay, at_s in self._opens_s.items() if at_s <= now_s]:
            self._switch(relay, False, now_s)
        return "relay-unplug" not in self._faults.active(time_s)

    def glitch(self, relay: int, now_s: float) -> None:
        """Close the relay without being told to."""
        self._switch(relay, True, now_s)

    def receive(self, data: bytes, now_s: float) -> None:
        self.received += data
        self._input += data
        self._obey(now_s)

    @abstractmethod
    def _obey(self, now_s: float) -> None:
        """Carry out the complete commands in `_input`, and leave the rest there."""

    def send(self, now_s: float) -> bytes:
        data, self._output = self._output, b""
        return data

    def _switch(self, relay: int, on: bool, now_s: float) -> None:
        self._opens_s.pop(relay, None)
        stuck = "relay-stuck" in self._faults.active(self._timeline.time_s(now_s))
        if not stuck and on != (relay in self.closed):
            self.closed ^= {relay}
            self.log.append(Switching(now_s, relay, on))


class Lcus(RelayModule):
    answers: Literal["text", "bytes", "nothing"] = "text"  # modules differ

    def _obey(self, now_s: float) -> None:
        while self._input:
            if self._input[0] != lcus.HEADER:
                if self._input.startswith(lcus.QUERY):
                    self._output += self._states()
                self._input = self._input[1:]
                continue
            if len(self._input) < 4:
                return
            (_, relay, state, total), self._input = self._input[:4], self._input[4:]
            if total == (lcus.HEADER + relay + state) % 256 and 1 <= relay <= RELAYS and state < 2:
                self._switch(relay, bool(state), now_s)

    def _states(self) -> bytes:
        states = {relay: relay in self.closed for relay in range(1, RELAYS + 1)}
        if self.answers == "text":
            words = {True: b"ON", False: b"OFF"}
            return b"".join(b"CH%d:%s \r\n" % (relay, words[on]) for relay, on in states.items())
        return bytes(states.values()) if self.answers == "bytes" else b""


class Modbus(RelayModule):
    """A bus of Modbus relay modules. A second flash restarts a timer, and "off" cancels it.

    In the log, the relays of unit 2 follow those of unit 1, from number 33.
    """

    def _number(self, place: int, keys: Keys) -> int:
        return int(_OF_A_UNIT * (keys.get("unit", 1) - 1) + keys["relay"])

    def _obey(self, now_s: float) -> None:
        while len(request := self._input[: modbus.REQUEST_BYTES]) == modbus.REQUEST_BYTES:
            if request != modbus.frame(request[:-2]):
                self._input = self._input[1:]
                continue
            self._input = self._input[len(request) :]
            unit, function, address, value = struct.unpack(">BBHH", request[:-2])
            if not (relays := self._relays_of(unit)):
                continue
            if function == modbus.READ_COILS and 0 < value <= len(relays) - address:
                asked = relays[address : address + value]
                mask = sum((relay in self.closed) << at for at, relay in enumerate(asked))
                states = mask.to_bytes(-(-value // 8), "little")
                self._output += modbus.frame(bytes([unit, function, len(states)]) + states)
            elif refusal := self._write(relays, function, address, value, now_s):
                self._output += modbus.frame(bytes([unit, function | 0x80, refusal]))
            else:
                self._output += request

    def _relays_of(self, unit: int) -> range:
        """Return a unit's relays: 8, 16, 24 or 32, as its outputs need, or none if it is absent."""
        most = max(
            (keys["relay"] for keys in self.outputs if keys.get("unit", 1) == unit), default=0
        )
        first = _OF_A_UNIT * (unit - 1) + 1
        return range(first, first + RELAYS * -(-most // RELAYS))

    def _write(self, relays: range, function: int, address: int, value: int, now_s: float) -> int:
        """Carry out a write and return 0, or return the Modbus code for refusing it."""
        if function != modbus.WRITE_COIL:
            return 2 if function == modbus.READ_COILS else 1
        if 0 <= address - modbus.FLASH_ADDRESS < len(relays):
            if not 1 <= value <= 0x7FFF:
                return 3
            relay = relays[address - modbus.FLASH_ADDRESS]
            self._switch(relay, True, now_s)
            self._opens_s[relay] = now_s + value * modbus.FLASH_STEP_S
            return 0
        if address >= len(relays) and address != 0xFF:
            return 2
        if value not in (0x0000, 0xFF00):
            return 3
        for relay in relays if address == 0xFF else [relays[address]]:
            self._switch(relay, bool(value), now_s)
        return 0


class Numato(RelayModule):
    """A Numato relay module. Its log counts from 1, like the others; its commands count from 0."""

    def table(self, relay: int) -> dict[str, Any]:
        return {"relay": relay - 1}

    def _number(self, place: int, keys: Keys) -> int:
        return int(keys["relay"] + 1)

    def _obey(self, now_s: float) -> None:
        *lines, self._input = self._input.replace(b"\n", b"").split(b"\r")
        for line in lines:
            result = b""
            if found := re.fullmatch(rb"relay (on|off|read) ([0-9A-V])", line):
                relay = numato.RELAYS.index(found[2].decode()) + 1
                if found[1] == b"read":
                    result = b"on\n\r" if relay in self.closed else b"off\n\r"
                else:
                    self._switch(relay, found[1] == b"on", now_s)
            self._output += line + b"\n\r" + result + numato.PROMPT


class Gpio(RelayModule):
    """Relays on the lines of the chip that `stand_in/gpiod` drives."""

    def table(self, relay: int) -> dict[str, Any]:
        return {"line": relay}

    def _number(self, place: int, keys: Keys) -> int:
        return int(keys["line"])

    def _obey(self, now_s: float) -> None:
        active_low = {keys["line"] for keys in self.outputs if keys.get("active_low")}
        while len(self._input) >= _LEVEL.size:
            (line, is_high), self._input = (
                _LEVEL.unpack_from(self._input),
                self._input[_LEVEL.size :],
            )
            self._switch(line, is_high != (line in active_low), now_s)


class Tablet(RelayModule):
    """The computer at the other end of the keyboard gadget. Each output's key is a switch."""

    def table(self, relay: int) -> dict[str, Any]:
        return {"key": str(relay)}

    def _number(self, place: int, keys: Keys) -> int:
        return place

    def _obey(self, now_s: float) -> None:
        wanted = [_held(keyboard.report([keys["key"]])) for keys in self.outputs]
        while len(report := self._input[: keyboard.REPORT_BYTES]) == keyboard.REPORT_BYTES:
            self._input = self._input[len(report) :]
            there = [own for own in wanted if own <= _held(report)]
            # Ctrl+A is not also A.
            down = [own in there and not any(own < other for other in there) for own in wanted]
            for is_down, relay in sorted(zip(down, self.relays, strict=True)):
                self._switch(relay, is_down, now_s)


def _held(report: bytes) -> set[int]:
    """Return the keys that are down in a report. The modifiers get negative numbers."""
    return {*report[2:], *(-(report[0] & 1 << bit) for bit in range(8))} - {0}


class Listener(RelayModule):
    """A serial device that knows each output's `press` and `release`, such as `+1` and `-1`."""

    def __init__(self, timeline: Timeline, faults: Faults, outputs: Sequence[Keys] = ()) -> None:
        super().__init__(timeline, faults, outputs)
        presses, releases = (
            [_as_bytes(k[name]) for k in self.outputs] for name in ("press", "release")
        )
        # Nobody can tell whose press it is if the same bytes also mean something else.
        self.unclear = [[*presses, *releases].count(each) > 1 for each in presses]
        self._effects: dict[bytes, list[tuple[int, bool]]] = {each: [] for each in presses}
        for at, relay in enumerate(self.relays):
            self._effects[presses[at]] += [] if self.unclear[at] else [(relay, True)]
            self._effects.setdefault(releases[at] or presses[at], []).append((relay, False))

    def table(self, relay: int) -> dict[str, Any]:
        return {"press": f"+{relay}\n", "release": f"-{relay}\n"}

    def _number(self, place: int, keys: Keys) -> int:
        return place

    def _obey(self, now_s: float) -> None:
        while self._input:
            known = max(filter(self._input.startswith, self._effects), key=len, default=b"")
            if not known and any(each.startswith(self._input) for each in self._effects):
                return  # the rest is still to come
            for relay, on in self._effects.get(known, ()):
                self._switch(relay, on, now_s)
            self._input = self._input[len(known) or 1 :]


def _as_bytes(payload: str | Sequence[int]) -> bytes:
    return payload.encode() if isinstance(payload, str) else bytes(payload)
