"""Simulated output hardware, one class for each driver. All keep a log, as if they were relays."""

import re
import struct
from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple

from firmware_sim.faults import Faults
from firmware_sim.scene import Timeline
from protocols.wire import keyboard, lcus, modbus, numato

RELAYS = 8


class Switching(NamedTuple):
    """One entry of a module's log: a relay closed or opened."""

    clock_s: float
    relay: int
    on: bool


class RelayModule(ABC):
    """The base of the simulated output modules: relay states, timers, faults and the log."""

    def __init__(self, timeline: Timeline, faults: Faults) -> None:
        self.log: list[Switching] = []
        self.closed: set[int] = set()
        self._timeline, self._faults = timeline, faults
        self._input = self._output = b""
        self._opens_s: dict[int, float] = {}

    def table(self, relay: int) -> dict[str, Any]:
        """The keys of an output that switches this relay, counted from 1."""
        return {"relay": relay}

    def plugged_in(self, now_s: float) -> bool:
        """Advance to `now_s`, and return whether the port is there.

        The relays have their own supply, so they and their timers carry on without the port.
        """
        time_s = self._timeline.time_s(now_s)
        if self._faults.begins("relay-on", time_s):
            self.glitch(1, now_s)
        for relay in [relay for relay, at_s in self._opens_s.items() if at_s <= now_s]:
            self._switch(relay, False, now_s)
        return "relay-unplug" not in self._faults.active(time_s)

    def glitch(self, relay: int, now_s: float) -> None:
        """Close the relay with no command."""
        self._switch(relay, True, now_s)

    @abstractmethod
    def receive(self, data: bytes, now_s: float) -> None: ...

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

    def receive(self, data: bytes, now_s: float) -> None:
        self._input += data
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
    """A Modbus relay module, as unit 1. A second flash restarts a timer, and "off" cancels it."""

    def receive(self, data: bytes, now_s: float) -> None:
        self._input += data
        while len(request := self._input[: modbus.REQUEST_BYTES]) == modbus.REQUEST_BYTES:
            if request != modbus.frame(request[:-2]):
                self._input = self._input[1:]
                continue
            self._input = self._input[len(request) :]
            unit, function, address, value = struct.unpack(">BBHH", request[:-2])
            if unit != 1:
                continue
            if function == modbus.READ_COILS and 0 < value <= RELAYS - address:
                mask = sum(1 << (relay - 1) for relay in self.closed) >> address & (1 << value) - 1
                self._output += modbus.frame(bytes([unit, function, 1, mask]))
            elif refusal := self._write(function, address, value, now_s):
                self._output += modbus.frame(bytes([unit, function | 0x80, refusal]))
            else:
                self._output += request

    def _write(self, function: int, address: int, value: int, now_s: float) -> int:
        """Carry out a write, or return the code of a refusal."""
        if function != modbus.WRITE_COIL:
            return 2 if function == modbus.READ_COILS else 1
        if 0 <= address - modbus.FLASH_ADDRESS < RELAYS:
            if not 1 <= value <= 0x7FFF:
                return 3
            relay = address - modbus.FLASH_ADDRESS + 1
            self._switch(relay, True, now_s)
            self._opens_s[relay] = now_s + value * modbus.FLASH_STEP_S
            return 0
        if address >= RELAYS and address != 0xFF:
            return 2
        if value not in (0x0000, 0xFF00):
            return 3
        for relay in range(1, RELAYS + 1) if address == 0xFF else [address + 1]:
            self._switch(relay, bool(value), now_s)
        return 0


class Numato(RelayModule):
    """A Numato relay module. Its log counts from 1, like the others; its commands count from 0."""

    def table(self, relay: int) -> dict[str, Any]:
        return {"relay": relay - 1}

    def receive(self, data: bytes, now_s: float) -> None:
        *lines, self._input = (self._input + data.replace(b"\n", b"")).split(b"\r")
        for line in lines:
            result = b""
            if found := re.fullmatch(rb"relay (on|off|read) ([0-7])", line):
                relay = int(found[2]) + 1
                if found[1] == b"read":
                    result = b"on\n\r" if relay in self.closed else b"off\n\r"
                else:
                    self._switch(relay, found[1] == b"on", now_s)
            self._output += line + b"\n\r" + result + numato.PROMPT


class Gpio(RelayModule):
    """Relays on the lines 1 to 8 of the chip that `stand_in/gpiod` drives."""

    def table(self, relay: int) -> dict[str, Any]:
        return {"line": relay}

    def receive(self, data: bytes, now_s: float) -> None:
        self._input += data
        while len(self._input) >= 2:
            (line, level), self._input = self._input[:2], self._input[2:]
            self._switch(line, bool(level), now_s)


class Tablet(RelayModule):
    """The computer at the other end of the keyboard gadget. The keys 1 to 8 are its switches."""

    def table(self, relay: int) -> dict[str, Any]:
        return {"key": str(relay)}

    def receive(self, data: bytes, now_s: float) -> None:
        self._input += data
        while len(report := self._input[: keyboard.REPORT_BYTES]) == keyboard.REPORT_BYTES:
            self._input = self._input[len(report) :]
            down = {n: keyboard.report([str(n)])[2] in report[2:] for n in range(1, RELAYS + 1)}
            for relay in sorted(down, key=down.__getitem__):
                self._switch(relay, down[relay], now_s)


class Listener(RelayModule):
    """A device that takes lines such as `+1` and `-1`."""

    def table(self, relay: int) -> dict[str, Any]:
        return {"press": f"+{relay}\n", "release": f"-{relay}\n"}

    def receive(self, data: bytes, now_s: float) -> None:
        *lines, self._input = (self._input + data).split(b"\n")
        for line in filter(re.compile(rb"[-+]\d").fullmatch, lines):
            self._switch(int(line[1:]), line.startswith(b"+"), now_s)
