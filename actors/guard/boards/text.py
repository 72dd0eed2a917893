"""The plain serial output: configured bytes on press and on release."""

import math
from collections.abc import Mapping

from protocols.outputs import SerialOutput


class TextBoard:
    due_s = math.inf

    def __init__(self, outputs: Mapping[int, SerialOutput]) -> None:
        self._outputs = outputs
        self._sent: dict[int, bool | None] = dict.fromkeys(outputs)

    def poll(self, on: Mapping[int, float], now_s: float) -> bytes:
        changed = [index for index, sent in self._sent.items() if sent != (index in on)]
        changed.sort(key=on.__contains__)
        self._sent.update({index: index in on for index in changed})
        # Outputs often share one release, such as "stop": once is enough.
        return b"".join(dict.fromkeys(self._outputs[i].payload(i in on) for i in changed))

    def receive(self, data: bytes, now_s: float) -> None:
        """Whatever the other end says is of no concern to us."""

    def is_off(self, index: int) -> bool:
        return self._sent[index] is False
