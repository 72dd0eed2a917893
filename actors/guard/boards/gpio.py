"""GPIO lines. They are set again every second, which also reads them back."""

from collections.abc import Mapping

from actors.guard.devices import GPIO_CHANGE
from protocols.outputs import GpioOutput

_CHECK_EVERY_S = 1.0


class GpioBoard:
    def __init__(self, outputs: Mapping[int, GpioOutput]) -> None:
        self.due_s = 0.0
        self._outputs = outputs
        self._sent: dict[int, bool] = {}

    def poll(self, on: Mapping[int, float], now_s: float) -> bytes:
        wanted = {index: index in on for index in self._outputs}
        if wanted == self._sent and now_s < self.due_s:
            return b""
        self._sent, self.due_s = wanted, now_s + _CHECK_EVERY_S
        off_first = sorted(wanted, key=wanted.__getitem__)
        return b"".join(GPIO_CHANGE.pack(self._outputs[i].line, wanted[i]) for i in off_first)

    def receive(self, data: bytes, now_s: float) -> None:
        """Lines say nothing."""

    def repeat_off(self) -> None:
        self.due_s = 0.0

    def is_off(self, index: int) -> bool:
        return self._sent.get(index) is False
