"""The driver for a plain serial output: configured bytes on press and on release."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from msgspec import Meta

from actors.guard.output import Output

_REPEAT_S = 1.0

Payload = str | tuple[Annotated[int, Meta(ge=0, le=255)], ...]


class SerialOutput(Output, frozen=True, kw_only=True, tag="serial"):
    """An output that sends text (as UTF-8) or a list of byte values on press and on release."""

    template = 'port = "/dev/ttyACM0"\n# baud = 9600\npress = "ON\\r\\n"\nrelease = "OFF\\r\\n"'

    press: Payload
    release: Payload = ""
    repeat: bool = False  # if true, the release is harmless, and is sent every second while off

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.press:
            raise ValueError("press is empty; give the text or the bytes to send")
        if not self.release and self.mode != "pulse":
            raise ValueError(f'mode = "{self.mode}" needs a release, to say when it ends')
        if max(len(self.payload(True)), len(self.payload(False))) > 256:
            raise ValueError("press and release may be at most 256 bytes each")

    def payload(self, on: bool) -> bytes:
        payload = self.press if on else self.release
        return payload.encode() if isinstance(payload, str) else bytes(payload)

    @classmethod
    def driver(cls, outputs: Mapping[int, Self]) -> "TextDriver":
        return TextDriver(outputs)

    @property
    def messages(self) -> set[bytes]:
        return {self.payload(True), self.payload(False)} - {b""}


class TextDriver:
    """The `Driver` for the `SerialOutput`s of one port."""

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
        # Skip a release that is shared with an output that is on, as it would end that output too.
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
        """Ignore whatever the other end sends."""

    def repeat_off(self) -> None:
        self._repeat = set(self._outputs)

    def is_off(self, index: int) -> bool:
        return self._sent[index] is False
