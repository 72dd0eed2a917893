"""The driver for LCUS relay modules.

They have no timer and acknowledge nothing, so "off" is sent twice. Where nothing is read back it is
also repeated every second, in case a glitch has closed a relay.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from msgspec import Meta

from actors.guard.output import Output
from protocols.errors import DeviceFault
from protocols.wire import Baud, lcus

_SPACING_S = 0.02
_ANSWER_S = 0.2
_CHECK_EVERY_S = 1.0


class LcusOutput(Output, frozen=True, kw_only=True, tag="lcus"):
    """One relay of an LCUS module."""

    template = 'port = "/dev/ttyUSB2"\nrelay = 1'

    baud: Baud = lcus.BAUD
    relay: Annotated[int, Meta(ge=1, le=lcus.RELAYS)] = 1
    read_back: bool = False  # only some modules answer the state query

    @property
    def contact(self) -> str:
        return f"relay {self.relay}"

    @classmethod
    def driver(cls, outputs: Mapping[int, Self]) -> "LcusDriver":
        return LcusDriver(outputs)


class LcusDriver:
    """The `Driver` for the `LcusOutput`s of one port."""

    def __init__(self, outputs: Mapping[int, LcusOutput]) -> None:
        self.due_s = 0.0
        self._relays = {index: output.relay for index, output in outputs.items()}
        self._checked = [index for index, output in outputs.items() if output.read_back]
        self._sent: dict[int, bool | None] = dict.fromkeys(outputs)
        self._repeat: set[int] = set()
        self._unconfirmed = set(self._checked)
        self._free_s = 0.0
        self._unchecked = outputs.keys() - self._checked
        self._repeat_s = 0.0 if self._unchecked else math.inf
        self._check_s = 0.0 if self._checked else math.inf
        self._answer: bytes | None = None  # None unless a query is open

    def poll(self, on: Mapping[int, float], now_s: float) -> bytes:
        if now_s < self._free_s:
            self.due_s = self._free_s
            return b""
        if now_s >= self._repeat_s and self._answer is None:
            self._repeat |= self._unchecked - on.keys()
            self._repeat_s = now_s + _CHECK_EVERY_S
        data = self._command(on) or self._query(now_s)
        if data:
            self._free_s = now_s + _SPACING_S
        repeat_s = self._repeat_s if self._answer is None else math.inf
        self.due_s = self._free_s if data else min(self._check_s, repeat_s)
        return data

    def receive(self, data: bytes, now_s: float) -> None:
        if self._answer is not None:
            self._answer = (self._answer + data)[:256]

    def repeat_off(self) -> None:
        self._repeat |= {index for index, sent in self._sent.items() if sent is False}

    def is_off(self, index: int) -> bool:
        return self._sent[index] is False and index not in self._unconfirmed

    def _command(self, on: Mapping[int, float]) -> bytes:
        changed = [index for index, sent in self._sent.items() if sent != (index in on)]
        if changed:
            index = min(changed, key=on.__contains__)
            self._sent[index] = index in on
            self._repeat = self._repeat - {index} if index in on else self._repeat | {index}
        elif self._repeat:
            index = self._repeat.pop()
        else:
            return b""
        if self._checked:
            # An answer that is still on its way describes the state before this command.
            self._check_s = self._check_s if self._answer is not None else 0.0
            self._answer = None
        return lcus.switch(self._relays[index], index in on)

    def _query(self, now_s: float) -> bytes:
        if now_s < self._check_s:
            return b""
        if self._answer is None:
            self._answer, self._check_s = b"", now_s + _ANSWER_S
            return lcus.QUERY
        states = lcus.parse_states(self._answer)
        self._answer, self._check_s = None, now_s + _CHECK_EVERY_S
        for index in self._checked:
            relay = self._relays[index]
            if relay not in states:
                raise DeviceFault(
                    f"it does not report relay {relay}; some modules cannot read back"
                )
            if states[relay] != self._sent[index]:
                wanted = "off" if states[relay] else "on"
                raise DeviceFault(f"relay {relay} does not switch {wanted}")
        self._unconfirmed.clear()
        return b""
