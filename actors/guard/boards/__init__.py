"""Output drivers. A new one is a module here, and a line in `BOARDS`."""

from collections.abc import Callable, Mapping
from typing import Any

from actors.guard.boards.board import Board
from actors.guard.boards.lcus import LcusBoard
from actors.guard.boards.modbus import ModbusBoard
from actors.guard.boards.text import TextBoard
from protocols.outputs import LcusOutput, ModbusOutput, SerialOutput

BOARDS: dict[type, Callable[[Mapping[int, Any]], Board]] = {
    LcusOutput: LcusBoard,
    ModbusOutput: ModbusBoard,
    SerialOutput: TextBoard,
}
