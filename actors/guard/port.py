"""One serial port of the guard. No call waits for the hardware."""

import os
import termios
from collections.abc import Mapping, Sequence

import serial

from actors.guard.boards import BOARDS
from protocols.errors import DeviceFault
from protocols.outputs import Output

_REOPEN_S = 0.25
_PROBATION_S = 2.0  # a fault stands this long, so that a person sees it and it cannot flicker


class Port:
    """Keeps a board in the wanted state. After any fault it starts over, with "all off"."""

    def __init__(self, outputs: Mapping[int, Output], exclusive: bool = True) -> None:
        self.outputs = outputs
        self.fault: str | None = None
        self._first = next(iter(outputs.values()))
        self._exclusive = exclusive
        self._serial: serial.Serial | None = None
        self._board = BOARDS[type(self._first)](outputs)
        self._reopen_s = self._forgive_s = 0.0

    @property
    def descriptor(self) -> int | None:
        return self._serial.fileno() if self._serial else None

    @property
    def all_off(self) -> bool:
        return all(self._board.is_off(index) for index in self.outputs)

    def is_off(self, index: int) -> bool:
        return self._board.is_off(index)

    def due_s(self, now_s: float) -> float:
        if self._serial is None:
            return self._reopen_s
        if self.fault and now_s < self._forgive_s:
            return min(self._board.due_s, self._forgive_s)
        return self._board.due_s

    def serve(self, on: Mapping[int, float], readable: bool, now_s: float) -> None:
        if self._serial is None and now_s < self._reopen_s:
            return
        try:
            if self._serial is None:
                self._serial = serial.Serial(
                    self._first.port, self._first.baud, exclusive=self._exclusive, timeout=0
                )
            elif readable:
                self._board.receive(self._serial.read(4096), now_s)
            data = self._board.poll({} if self.fault else on, now_s)
            if data and os.write(self._serial.fileno(), data) < len(data):
                raise BlockingIOError("it takes no more bytes")
        except DeviceFault as fault:
            self._start_over(str(fault), now_s)
        except (OSError, termios.error, ValueError) as error:
            self._start_over(f"it is unplugged or in use ({error.args[-1]})", now_s)
            self.close(discard=True)
            self._reopen_s = now_s + _REOPEN_S
        if self.all_off and now_s >= self._forgive_s:
            self.fault = None

    def close(self, discard: bool = False) -> None:
        """Closing waits for unsent bytes, so those of a failed port are discarded first."""
        port, self._serial = self._serial, None
        if port is None:
            return
        try:
            if discard:
                port.reset_output_buffer()
        except termios.error:
            return  # the port has gone, and its buffer with it
        finally:
            port.close()

    def _start_over(self, reason: str, now_s: float) -> None:
        self.fault = f"the output board on {self._first.port}: {reason}"
        self._board = BOARDS[type(self._first)](self.outputs)
        self._forgive_s = now_s + _PROBATION_S


def ports_of(outputs: Sequence[Output], exclusive: bool = True) -> list[Port]:
    """Several outputs may share one port."""
    shared: dict[str, dict[int, Output]] = {}
    for index, output in enumerate(outputs):
        shared.setdefault(output.port, {})[index] = output
    return [Port(group, exclusive) for group in shared.values()]
