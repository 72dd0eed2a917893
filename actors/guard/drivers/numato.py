"""The driver for Numato's classic relay modules. They have no timer; each relay is read back."""

from collections.abc import Mapping
from typing import Annotated, Self

from msgspec import Meta

from actors.guard.output import Output
from protocols import release_budget
from protocols.errors import DeviceFault
from protocols.wire import Baud, numato

_CHECK_EVERY_S = 1.0


class NumatoOutput(Output, frozen=True, kw_only=True, tag="numato"):
    """One relay of a Numato module."""

    template = 'port = "/dev/ttyACM0"\nrelay = 0  # from 0, as on the module'
    always_reads_back = True

    baud: Baud = numato.BAUD
    relay: Annotated[int, Meta(ge=0, lt=len(numato.RELAYS))] = 0  # from 0, as on the module

    @property
    def contact(self) -> str:
        return f"relay {self.relay}"

    @classmethod
    def driver(cls, outputs: Mapping[int, Self]) -> "NumatoDriver":
        return NumatoDriver(outputs)


class NumatoDriver:
    """The `Driver` for the `NumatoOutput`s of one port."""

    def __init__(self, outputs: Mapping[int, NumatoOutput]) -> None:
        self.due_s = 0.0
        self._relays = {index: output.relay for index, output in outputs.items()}
        self._sent: dict[int, bool | None] = dict.fromkeys(outputs)
        self._check_s = dict.fromkeys(outputs, 0.0)
        self._confirmed_off: set[int] = set()
        self._repeat: set[int] = set()
        self._open: tuple[str, int] | None = None  # the action that is waiting for its prompt
        self._answer = b""
        self._preface = b"\r"  # ends any half-sent command that a killed program left

    def poll(self, on: Mapping[int, float], now_s: float) -> bytes:
        if self._open is not None:
            if now_s >= self.due_s:
                raise DeviceFault("it does not answer")
            return b""
        changed = [index for index, sent in self._sent.items() if sent != (index in on)]
        if changed := changed or [*self._repeat]:
            index = min(changed, key=on.__contains__)
            self._sent[index], self._check_s[index] = index in on, 0.0
            self._confirmed_off.discard(index)
            self._repeat.discard(index)
            self._open = "on" if index in on else "off", index
        elif self._check_s[index := min(self._check_s, key=self._check_s.__getitem__)] <= now_s:
            self._check_s[index], self._open = now_s + _CHECK_EVERY_S, ("read", index)
        else:
            self.due_s = self._check_s[index]
            return b""
        preface, self._preface = self._preface, b""
        self._answer, self.due_s = b"", now_s + release_budget.DRIVER_BUSY_S
        return preface + numato.command(self._open[0], self._relays[index])

    def receive(self, data: bytes, now_s: float) -> None:
        if self._open is None:
            return
        (action, index), self._answer = self._open, (self._answer + data)[-256:]
        result = numato.parse_reply(numato.command(action, self._relays[index]), self._answer)
        if result is None:
            return
        self._open, wanted = None, "on" if self._sent[index] else "off"
        if action == "read" and result != wanted:
            raise DeviceFault(f"relay {self._relays[index]} does not switch {wanted}")
        if action == "read" and wanted == "off":
            self._confirmed_off.add(index)

    def repeat_off(self) -> None:
        self._repeat = {index for index, sent in self._sent.items() if sent is False}

    def is_off(self, index: int) -> bool:
        return index in self._confirmed_off
