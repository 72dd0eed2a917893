"""Output drivers. A new one is a module here, and a line in `BOARDS`."""

from collections.abc import Callable, Mapping
from typing import Any

from actors.guard.boards.board import Board
from actors.guard.boards.gpio import GpioBoard
from actors.guard.boards.keyboard import KeyboardBoard
from actors.guard.boards.lcus import LcusBoard
from actors.guard.boards.modbus import ModbusBoard
from actors.guard.boards.numato import NumatoBoard
from actors.guard.boards.text import TextBoard
from protocols.outputs import (
    GpioOutput,
    KeyboardOutput,
    LcusOutput,
    ModbusOutput,
    NumatoOutput,
    SerialOutput,
)

BOARDS: dict[type, Callable[[Mapping[int, Any]], Board]] = {
    LcusOutput: LcusBoard,
    ModbusOutput: ModbusBoard,
    NumatoOutput: NumatoBoard,
    GpioOutput: GpioBoard,
    KeyboardOutput: KeyboardBoard,
    SerialOutput: TextBoard,
}
