"""The plain serial output: configured bytes on press and on release."""

import math
from collections.abc import Mapping

from protocols.outputs import SerialOutput

_REPEAT_S = 1.0


class TextBoard:
    def __init__(self, outputs: Mapping[int, SerialOutput]) -> None:
        self.due_s = 0.0 if any(output.repeat for output in outputs.values()) else math.inf
        self._outputs = outputs
        self._repeat: set[int] = set()
        self._sent: dict[int, bool | None] = dict.fromkeys(outputs)

    def poll(self, on: Mapping[int, float], now_s: float) -> bytes:
        changed = [index for index, sent in self._sent.items() if sent != (index in on)]
        if now_s >= self.due_s:
            self.due_s = now_s + _REPEAT_S
            self._repeat |= {index for index, output in self._outputs.items() if output.repeat}
        # A release that is shared with an output that is on would end that one.
        in_use = {self._outputs[i].payload(False) for i in self._outputs.keys() & on.keys()}
        changed += [
            i for i in sorted(self._repeat) if self._outputs[i].payload(False) not in in_use
        ]
        self._repeat.clear()
        changed.sort(key=on.__contains__)
        self._sent.update({index: index in on for index in changed})
        # Outputs often share one release, such as "stop": once is enough.
        return b"".join(dict.fromkeys(self._outputs[i].payload(i in on) for i in changed))

    def receive(self, data: bytes, now_s: float) -> None:
        """Whatever the other end says is of no concern to us."""

    def repeat_off(self) -> None:
        self._repeat = set(self._outputs)

    def is_off(self, index: int) -> bool:
        return self._sent[index] is False
