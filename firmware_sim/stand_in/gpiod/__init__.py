"""The part of gpiod 2 that the guard uses. The chip is the simulator's pseudo-terminal."""

import os
import struct
from collections.abc import Mapping
from typing import Any, NamedTuple


class LineSettings(NamedTuple):
    direction: Any
    output_value: Any
    active_low: bool = False


class LineRequest:
    """Requested GPIO lines. Each level is sent as three bytes: two for the line, and the level.

    Like a Raspberry Pi's, a line keeps its level when it is released.
    """

    def __init__(self, path: str, config: Mapping[int, LineSettings], consumer: str) -> None:
        self._chip = os.open(path, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
        self._config = config
        self._values: dict[int, Any] = {}
        for line, settings in config.items():
            self.set_value(line, settings.output_value)

    def set_value(self, line: int, value: Any) -> None:
        os.write(self._chip, struct.pack("<H?", line, value.value ^ self._config[line].active_low))
        self._values[line] = value

    def get_value(self, line: int) -> Any:
        return self._values[line]

    def release(self) -> None:
        os.close(self._chip)


request_lines = LineRequest
