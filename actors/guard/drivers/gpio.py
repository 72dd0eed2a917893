"""The driver for GPIO lines. They are set again every second, which also reads them back."""

import importlib
import struct
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Annotated, Self

from msgspec import Meta

from actors.guard.devices import Device, Locking
from actors.guard.output import Name, Output
from protocols.errors import BadInput

_CHECK_EVERY_S = 1.0
_CHANGE = struct.Struct("<H?")  # a line, and whether it is to be active


class GpioOutput(Output, frozen=True, kw_only=True, tag="gpio"):
    """One line of a GPIO chip."""

    template = 'line = 17\n# port = "/dev/gpiochip0"\n# active_low = true'
    system_groups = ("gpio",)
    always_reads_back = True

    port: Name = "/dev/gpiochip0"
    line: Annotated[int, Meta(ge=0, le=1023)]
    active_low: bool = False

    @property
    def contact(self) -> str:
        return f"line {self.line}"

    @classmethod
    def driver(cls, outputs: Mapping[int, Self]) -> "GpioDriver":
        return GpioDriver(outputs)

    @classmethod
    def open(cls, outputs: Sequence[Self], locking: Locking) -> Device:
        return _Gpio(outputs)

    def check_installed(self) -> None:
        if not find_spec("gpiod"):
            raise BadInput("GPIO needs gpiod. In brainswitch's folder, run: pip install '.[gpio]'")


class GpioDriver:
    """The `Driver` for the `GpioOutput`s of one port."""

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
        return b"".join(_CHANGE.pack(self._outputs[i].line, wanted[i]) for i in off_first)

    def receive(self, data: bytes, now_s: float) -> None:
        """Do nothing: GPIO lines send no data."""

    def repeat_off(self) -> None:
        self.due_s = 0.0

    def is_off(self, index: int) -> bool:
        return self._sent.get(index) is False


class _Gpio:
    """The `Device` for a chip's lines. Each starts inactive, and is read back after each change."""

    descriptor: int | None = None
    byte_s = 0.0

    def __init__(self, outputs: Sequence[GpioOutput]) -> None:
        try:
            gpiod, line = (importlib.import_module(name) for name in ("gpiod", "gpiod.line"))
        except ImportError as error:
            raise OSError("version 2 of gpiod is not installed") from error
        self._values = line.Value.INACTIVE, line.Value.ACTIVE
        settings = {
            output.line: gpiod.LineSettings(
                direction=line.Direction.OUTPUT,
                output_value=line.Value.INACTIVE,
                active_low=output.active_low,
            )
            for output in outputs
        }
        self._request = gpiod.request_lines(
            outputs[0].port, config=settings, consumer="brainswitch"
        )

    def read(self) -> bytes:
        return b""

    def write(self, data: bytes) -> None:
        for line, active in _CHANGE.iter_unpack(data):
            self._request.set_value(line, self._values[active])
            if self._request.get_value(line) != self._values[active]:
                raise OSError(f"line {line} does not switch {'on' if active else 'off'}")

    def is_stuck(self) -> bool:
        return False

    def close(self, discard: bool) -> None:
        self._request.release()
