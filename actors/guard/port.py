"""The guard's ports. Each joins a `Line`, the `Driver` on it, and a fault state."""

import select
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from actors.guard.devices import Locking
from actors.guard.line import LINE_ERRORS, Line
from actors.guard.output import Output
from protocols.errors import DeviceFault, why_closed

_RELEASE_S = 1.5  # how long to keep trying at the end
_LINGER_S = 0.05  # a port with something due this soon is not finished
_LONGEST_WAIT_S = 1.0
_FIRST_REOPEN_S, _REOPEN_S = 0.02, 0.25
_PROBATION_S = 2.0  # a fault lasts this long, so that a person sees it and it cannot flicker
_LONGEST_PROBATION_S = 60.0  # for a motion output's port, while its fault keeps returning


class Port:
    """One port, whose outputs are kept as wanted. After a fault it starts over with "all off"."""

    def __init__(self, outputs: Mapping[int, Output], locking: Locking = "first") -> None:
        self.outputs = outputs
        self.fault: str | None = None
        self.reads_back = any(output.reads_back for output in outputs.values())
        self._first = next(iter(outputs.values()))
        self._opener = partial(self._first.open, list(outputs.values()), locking)
        self._line: Line | None = None
        self._driver = self._first.driver(outputs)
        self._reopen_s = self._forgive_s = 0.0
        self._pause_s, self._probation_s = _FIRST_REOPEN_S, _PROBATION_S
        self._moves = any(output.motion for output in outputs.values())
        self._alarm: Mapping[int, float] = {}

    @property
    def descriptor(self) -> int | None:
        return self._line.descriptor if self._line else None

    @property
    def is_plugged(self) -> bool:
        """Return whether the port is open, or still opening."""
        return self._line is not None

    @property
    def all_off(self) -> bool:
        """Return whether every output is off, except an alarm that is meant to be on."""
        return all(self._driver.is_off(index) for index in self.outputs.keys() - self._alarm.keys())

    def is_off(self, index: int) -> bool:
        return self._driver.is_off(index)

    def due_s(self, now_s: float) -> float:
        if self._line is None:
            return self._reopen_s
        if not self._line.is_open:
            return self._line.due_s
        forgive_s = self._forgive_s if self.fault and now_s < self._forgive_s else float("inf")
        return min(self._line.due_s, self._driver.due_s, forgive_s)

    def repeat_off(self) -> None:
        self._driver.repeat_off()

    def serve(
        self, on: Mapping[int, float], readable: bool, now_s: float, alarm: Mapping[int, float] = {}
    ) -> None:
        """Do the I/O that is due, to bring the outputs to the state `on`.

        `alarm` is like `on`, for the one output that no fault keeps off.
        """
        self._alarm = alarm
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
                self._driver.receive(self._line.read(), now_s)
            if data := self._driver.poll(alarm if self.fault else {**on, **alarm}, now_s):
                self._line.write(data, now_s)
        except DeviceFault as fault:
            self._start_over(str(fault), now_s)
        except LINE_ERRORS as error:
            self._start_over(f"it is unplugged or in use ({why_closed(error)})", now_s)
            self.close()
            self._reopen_s, self._pause_s = now_s + self._pause_s, min(2 * self._pause_s, _REOPEN_S)
        if self.all_off and now_s >= self._forgive_s:
            self.fault = None

    def close(self) -> threading.Thread | None:
        line, self._line = self._line, None
        return line.close(discard=not self.all_off) if line else None

    def _start_over(self, reason: str, now_s: float) -> None:
        """Note a fault, and begin again with a fresh driver.

        The outputs take turns to go first, so a bad one cannot keep "off" from the rest.
        """
        if self.fault is None:
            returns = self._moves and 0 < self._forgive_s > now_s - _LONGEST_PROBATION_S
            longer_s = min(2 * self._probation_s, _LONGEST_PROBATION_S)
            self._probation_s = longer_s if returns else _PROBATION_S
        self.fault = f"the output device on {self._first.port}: {reason}"
        first, *rest = self.outputs.items()
        self.outputs = dict([*rest, first])
        self._driver = self._first.driver(self.outputs)
        self._forgive_s = now_s + self._probation_s


def ports_of(outputs: Sequence[Output], locking: Locking = "first") -> list[Port]:
    """Return one `Port` for each path that the outputs name. Several outputs may share one."""
    shared: dict[str, dict[int, Output]] = {}
    for index, output in enumerate(outputs):
        shared.setdefault(output.port, {})[index] = output
    return [Port(group, locking) for group in shared.values()]


def release(
    ports: Sequence[Port],
    now_s: Callable[[], float],
    speed: float = 1.0,
    alarm: Mapping[int, float] = {},
) -> None:
    """Switch everything off and close the ports. Afterwards, `Port.all_off` says how it went."""
    end_s = now_s() + _RELEASE_S
    readable: list[int] = []
    while True:
        for port in ports:
            port.serve({}, port.descriptor in readable, now_s(), alarm)
        busy = [p for p in ports if not p.all_off or p.due_s(now_s()) < now_s() + _LINGER_S]
        if now_s() >= end_s or not any(port.is_plugged for port in busy):
            break
        readable = wait(ports, [], end_s, now_s(), speed)
    for closing in filter(None, [port.close() for port in ports]):
        closing.join(_LINGER_S)


def wait(
    ports: Sequence[Port], others: list[int], until_s: float, now_s: float, speed: float
) -> list[int]:
    """Sleep until something is due or readable, and return the readable descriptors."""
    due_s = min(until_s, now_s + _LONGEST_WAIT_S, *(port.due_s(now_s) for port in ports))
    descriptors = [port.descriptor for port in ports if port.descriptor is not None]
    return select.select(descriptors + others, [], [], max(0.0, due_s - now_s) / speed)[0]
