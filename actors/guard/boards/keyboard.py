"""The USB keyboard gadget.

A report waits in the gadget until the other computer asks for it. So the state is sent again and
again: when that computer sleeps, what waits is a harmless repeat, and the fault shows before a
press could be left waiting.
"""

from collections.abc import Mapping

from protocols import keyboard
from protocols.outputs import KeyboardOutput

_SPACING_S = 0.03  # longer than a host takes between two polls
_REPEAT_S = 0.3


class KeyboardBoard:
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
        """The state of Caps Lock is of no concern to us."""

    def repeat_off(self) -> None:
        """The state is repeated all the time."""

    def is_off(self, index: int) -> bool:
        return self._down is not None and index not in self._down
