"""The driver for Modbus relay modules with "flash on", a timed close that ends with the lease.

So the relay opens even if the whole computer dies. An echo does not prove that a relay moved,
so the relays are read back after every change.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from msgspec import Meta

from actors.guard.output import Output
from protocols import release_budget
from protocols.errors import DeviceFault
from protocols.wire import Baud, modbus

_SILENCE_S = 0.005  # between frames
_CHECK_EVERY_S = 1.0


class ModbusOutput(Output, frozen=True, kw_only=True, tag="modbus"):
    """One relay of a Modbus module that can open it by a timer of its own."""

    template = 'port = "/dev/ttyUSB2"\nrelay = 1\n# unit = 1\n# motion = true  # if it moves'
    self_timed = True
    always_reads_back = True

    baud: Baud = modbus.BAUD
    relay: Annotated[int, Meta(ge=1, le=32)] = 1
    unit: Annotated[int, Meta(ge=1, le=247)] = 1

    @property
    def contact(self) -> str:
        return f"relay {self.relay} of unit {self.unit}"

    @classmethod
    def driver(cls, outputs: Mapping[int, Self]) -> "ModbusDriver":
        return ModbusDriver(outputs)


class ModbusDriver:
    """The `Driver` for the `ModbusOutput`s of one port."""

    def __init__(self, outputs: Mapping[int, ModbusOutput]) -> None:
        self.due_s = 0.0
        self._outputs = outputs
        self._flashed_until_s = dict.fromkeys(outputs, 0.0)  # no entry once switched off
        self._confirmed_off: set[int] = set()
        self._reads = {index: _read_for(output, outputs) for index, output in outputs.items()}
        self._check_s = dict.fromkeys(self._reads.values(), 0.0)
        self._request: bytes | None = None
        self._answer = b""
        self._free_s = 0.0

    def poll(self, on: Mapping[int, float], now_s: float) -> bytes:
        if now_s < self._free_s:
            self.due_s = self._free_s
            return b""
        if self._request is not None:
            raise DeviceFault(f"unit {self._request[0]} does not answer")
        self._request, self._answer = self._next_request(on, now_s), b""
        if self._request is None:
            self.due_s = min(self._check_s.values())
            return b""
        self.due_s = self._free_s = now_s + release_budget.DRIVER_BUSY_S
        return self._request

    def receive(self, data: bytes, now_s: float) -> None:
        if self._request is None:
            return
        self._answer += data
        states = modbus.parse_reply(self._request, self._answer)
        if states is None:
            return
        for index, output in self._outputs.items():
            if self._reads[index] == self._request:
                self._compare(index, states[output.relay], now_s)
        self._request, self._free_s = None, now_s + _SILENCE_S

    def repeat_off(self) -> None:
        self._flashed_until_s = dict.fromkeys(self._outputs, 0.0) | self._flashed_until_s

    def is_off(self, index: int) -> bool:
        return index in self._confirmed_off

    def _next_request(self, on: Mapping[int, float], now_s: float) -> bytes | None:
        for index in [index for index in self._flashed_until_s if index not in on]:
            del self._flashed_until_s[index]
            output = self._outputs[index]
            self._check_s[self._reads[index]] = 0.0
            return modbus.switch_off(output.unit, output.relay)
        for index, output in self._outputs.items():
            if index in on and on[index] > self._flashed_until_s.get(index, 0.0):
                if index not in self._flashed_until_s:
                    self._check_s[self._reads[index]] = 0.0
                steps = max(1, math.ceil(round((on[index] - now_s) / modbus.FLASH_STEP_S, 3)))
                self._flashed_until_s[index] = max(on[index], now_s + steps * modbus.FLASH_STEP_S)
                self._confirmed_off.discard(index)
                return modbus.flash_on(output.unit, output.relay, steps)
        read = min(self._check_s, key=self._check_s.__getitem__)
        if now_s < self._check_s[read]:
            return None
        self._check_s[read] = now_s + _CHECK_EVERY_S
        return read

    def _compare(self, index: int, closed: bool, now_s: float) -> None:
        relay, until_s = self._outputs[index].relay, self._flashed_until_s.get(index)
        if until_s is None and closed:
            raise DeviceFault(f"relay {relay} does not switch off")
        if until_s is None:
            self._confirmed_off.add(index)
        elif not closed and now_s < until_s - modbus.FLASH_STEP_S:
            raise DeviceFault(f"relay {relay} does not switch on")


def _read_for(output: ModbusOutput, outputs: Mapping[int, ModbusOutput]) -> bytes:
    """Return the request that reads this output's relay back.

    It asks for at most eight relays (one byte), because modules order several bytes differently.
    """
    if output.relay > 8:
        return modbus.read_relays(output.unit, 1, first=output.relay)
    own = (each.relay for each in outputs.values() if each.unit == output.unit)
    return modbus.read_relays(output.unit, max(relay for relay in own if relay <= 8))
