"""One port of the guard: a line, the board on it, and its health."""

import threading
from collections.abc import Mapping, Sequence
from functools import partial

from actors.guard.boards import BOARDS
from actors.guard.devices import open_for
from actors.guard.line import LINE_ERRORS, Line
from protocols.errors import DeviceFault
from protocols.outputs import Output

_REOPEN_S = 0.25
_PROBATION_S = 2.0  # a fault stands this long, so that a person sees it and it cannot flicker


class Port:
    """Keeps a board in the wanted state. After any fault it starts over, with "all off"."""

    def __init__(self, outputs: Mapping[int, Output], exclusive: bool = True) -> None:
        self.outputs = outputs
        self.fault: str | None = None
        self.reads_back = any(output.reads_back for output in outputs.values())
        self._first = next(iter(outputs.values()))
        self._opener = partial(open_for, list(outputs.values()), exclusive)
        self._line: Line | None = None
        self._board = BOARDS[type(self._first)](outputs)
        self._reopen_s = self._forgive_s = 0.0

    @property
    def descriptor(self) -> int | None:
        return self._line.descriptor if self._line else None

    @property
    def is_plugged(self) -> bool:
        """As far as we know: it may still be opening."""
        return self._line is not None

    @property
    def all_off(self) -> bool:
        return all(self._board.is_off(index) for index in self.outputs)

    def is_off(self, index: int) -> bool:
        return self._board.is_off(index)

    def due_s(self, now_s: float) -> float:
        if self._line is None:
            return self._reopen_s
        if not self._line.is_open:
            return self._line.due_s
        forgive_s = self._forgive_s if self.fault and now_s < self._forgive_s else float("inf")
        return min(self._line.due_s, self._board.due_s, forgive_s)

    def serve(self, on: Mapping[int, float], readable: bool, now_s: float) -> None:
        if self._line is None:
            if now_s < self._reopen_s:
                return
            self._line = Line(self._opener, now_s)
        try:
            if self._line.is_slow(now_s):
                self._start_over("it does not open", now_s)
            if not self._line.check(now_s):
                return
            if readable:
                self._board.receive(self._line.read(), now_s)
            if data := self._board.poll({} if self.fault else on, now_s):
                self._line.write(data, now_s)
        except DeviceFault as fault:
            self._start_over(str(fault), now_s)
        except LINE_ERRORS as error:
            self._start_over(f"it is unplugged or in use ({error.args[-1]})", now_s)
            self.close()
            self._reopen_s = now_s + _REOPEN_S
        if self.all_off and now_s >= self._forgive_s:
            self.fault = None

    def close(self) -> threading.Thread | None:
        line, self._line = self._line, None
        return line.close(discard=not self.all_off) if line else None

    def _start_over(self, reason: str, now_s: float) -> None:
        """The outputs take turns to go first, so a bad one cannot keep "off" from the rest."""
        self.fault = f"the output board on {self._first.port}: {reason}"
        first, *rest = self.outputs.items()
        self.outputs = dict([*rest, first])
        self._board = BOARDS[type(self._first)](self.outputs)
        self._forgive_s = now_s + _PROBATION_S


def ports_of(outputs: Sequence[Output], exclusive: bool = True) -> list[Port]:
    """Several outputs may share one port."""
    shared: dict[str, dict[int, Output]] = {}
    for index, output in enumerate(outputs):
        shared.setdefault(output.port, {})[index] = output
    return [Port(group, exclusive) for group in shared.values()]
