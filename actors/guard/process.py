"""The guard's process: `python -m actors.guard.process SOCKET_DESCRIPTOR`.

It is small, so that it starts in a blink and has little to go wrong: no numpy, no trio, no
disk and no log. Its first act and its last are "all off".
"""

import select
import signal
import socket
import sys
import time
from collections.abc import Callable, Mapping, Sequence

from actors.guard.port import Port, ports_of
from actors.guard.rules import Rules
from protocols import packing
from protocols.guard_link import Lease, Ping, Report, Setup, ToGuard

_RELEASE_S = 1.5  # how long to keep trying at the end
_LINGER_S = 0.05  # a board with something due this soon is not finished
_LONGEST_WAIT_S = 1.0


class Guard:
    def __init__(self, link: socket.socket) -> None:
        self._link = link
        self._unpacker = packing.StreamUnpacker(ToGuard)
        self._unsent = b""
        self._reported: Report | None = None
        self._ending = False
        messages: list[ToGuard] = []
        while not messages and not self._ending:
            messages = self._receive()
        setup = messages[0] if messages else Setup(())
        assert isinstance(setup, Setup)
        link.setblocking(False)
        self._setup = setup
        self._ports = ports_of(setup.outputs)
        self._rules = Rules(setup.outputs, self._now_s(), setup.has_beat)

    def run(self) -> None:
        """Serve until the main process goes away or a signal arrives."""
        alarm, bell = socket.socketpair()
        bell.setblocking(False)
        signal.set_wakeup_fd(bell.fileno())
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: None)  # the wake-up descriptor does the work
        try:
            readable: list[int] = []
            while not self._ending and alarm.fileno() not in readable:
                on = self._turn(readable)
                due_s = min(on.values(), default=float("inf"))
                others = [self._link.fileno(), alarm.fileno()]
                readable = _wait(self._ports, others, due_s, self._now_s(), self._setup.speed)
        finally:
            release(self._ports, self._now_s, self._setup.speed)
            self._report({}, asked=False)

    def _turn(self, readable: Sequence[int]) -> dict[int, float]:
        messages = self._receive() if self._link.fileno() in readable else []
        now_s = self._now_s()
        for message in messages:
            if isinstance(message, Lease):
                self._rules.renew(message, now_s)
        self._rules.advance(now_s)
        if self._ending:
            return {}
        for port in self._ports:
            port.serve(self._rules.on(), port.descriptor in readable, now_s)
            for index in port.outputs:
                if port.fault:
                    self._rules.fault(index)
                elif port.is_off(index):
                    self._rules.confirm_off(index, now_s)
        on = self._rules.on()
        self._report(on, asked=any(isinstance(message, Ping) for message in messages))
        return on

    def _receive(self) -> list[ToGuard]:
        try:
            data = self._link.recv(1 << 16)
        except ConnectionError:
            data = b""
        self._ending = self._ending or not data
        return self._unpacker.feed(data)

    def _report(self, on: Mapping[int, float], asked: bool) -> None:
        """Never waits: a main process that does not read misses reports, and nothing else."""
        faults = {index: port.fault for port in self._ports for index in port.outputs}
        indices = range(len(faults))
        report = Report(
            self._now_s(), tuple(i in on for i in indices), tuple(map(faults.get, indices))
        )
        if not self._unsent and (asked or not report.same_state(self._reported)):
            self._reported, self._unsent = report, packing.pack(report)
        try:
            if self._unsent:
                self._unsent = self._unsent[self._link.send(self._unsent) :]
        except BlockingIOError:
            return
        except ConnectionError:
            self._ending = True

    def _now_s(self) -> float:
        return time.monotonic() * self._setup.speed


def release(ports: Sequence[Port], now_s: Callable[[], float], speed: float = 1.0) -> None:
    """Switch everything off and close the ports. Afterwards, `Port.all_off` says how it went."""
    end_s = now_s() + _RELEASE_S
    readable: list[int] = []
    while True:
        for port in ports:
            port.serve({}, port.descriptor in readable, now_s())
        busy = [p for p in ports if not p.all_off or p.due_s(now_s()) < now_s() + _LINGER_S]
        if now_s() >= end_s or not any(port.is_plugged for port in busy):
            break
        readable = _wait(ports, [], end_s, now_s(), speed)
    for closing in filter(None, [port.close() for port in ports]):
        closing.join(_LINGER_S)


def _wait(
    ports: Sequence[Port], others: list[int], until_s: float, now_s: float, speed: float
) -> list[int]:
    """Sleep until something is due or readable."""
    due_s = min(until_s, now_s + _LONGEST_WAIT_S, *(port.due_s(now_s) for port in ports))
    descriptors = [port.descriptor for port in ports if port.descriptor is not None]
    return select.select(descriptors + others, [], [], max(0.0, due_s - now_s) / speed)[0]


if __name__ == "__main__":
    Guard(socket.socket(fileno=int(sys.argv[1]))).run()
