"""The driver for the USB keyboard gadget.

A report waits in the gadget until the other computer asks for it. So the state is sent again and
again: when that computer sleeps, what waits is a harmless repeat, and the fault shows before a
press could be left waiting.
"""

import os
import select
from collections.abc import Mapping, Sequence
from typing import Self

from actors.guard.devices import Device, Locking, write_all
from actors.guard.output import Name, Output
from protocols.wire import keyboard

_SPACING_S = 0.03  # longer than a host takes between two polls
_REPEAT_S = 0.3


class KeyboardOutput(Output, frozen=True, kw_only=True, tag="keyboard"):
    """One key, or one chord, of a USB keyboard that this computer pretends to be."""

    template = 'key = "space"\n# port = "/dev/hidg0"'

    port: Name = "/dev/hidg0"
    key: Name = "space"

    def __post_init__(self) -> None:
        super().__post_init__()
        keyboard.report([self.key])

    @property
    def contact(self) -> str:
        return f"the key {self.key}"

    @classmethod
    def driver(cls, outputs: Mapping[int, Self]) -> "KeyboardDriver":
        return KeyboardDriver(outputs)

    @classmethod
    def open(cls, outputs: Sequence[Self], locking: Locking) -> Device:
        return _Gadget(outputs[0].port)


class KeyboardDriver:
    """The `Driver` for the `KeyboardOutput`s of one port."""

    def __init__(self, outputs: Mapping[int, KeyboardOutput]) -> None:
        self.due_s = 0.0
        self._outputs = outputs
        self._down: set[int] | None = None
        self._sent_s = -_REPEAT_S

    def poll(self, on: Mapping[int, float], now_s: float) -> bytes:
        down = self._outputs.keys() & on.keys()
        self.due_s = self._sent_s + (_REPEAT_S if down == self._down else _SPACING_S)
        if now_s < self.due_s:
            return b""
        self._down, self._sent_s, self.due_s = down, now_s, now_s + _REPEAT_S
        return keyboard.report(self._outputs[index].key for index in sorted(down))

    def receive(self, data: bytes, now_s: float) -> None:
        """Ignore the host's LED reports, such as Caps Lock."""

    def repeat_off(self) -> None:
        """Do nothing: the state is repeated all the time."""

    def is_off(self, index: int) -> bool:
        return self._down is not None and index not in self._down


class _Gadget:
    """The `Device` for the gadget's file, which keeps one report until the host asks for it."""

    byte_s = 0.0

    def __init__(self, path: str) -> None:
        self._file = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        self.descriptor: int | None = self._file

    def read(self) -> bytes:
        if not (lamps := os.read(self._file, 64)):
            raise BrokenPipeError("it has gone")
        return lamps

    def write(self, data: bytes) -> None:
        write_all(self._file, data)

    def is_stuck(self) -> bool:
        return not select.select([], [self._file], [], 0)[1]

    def close(self, discard: bool) -> None:
        os.close(self._file)
