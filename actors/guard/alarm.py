"""The alarm's output. The guard drives it, so that it works without the main process."""

import math
import socket
from collections.abc import Callable, Container

from actors.guard.port import Port, release, wait
from actors.guard.setup import Setup
from protocols import packing
from protocols.ipc import local_socket
from protocols.ipc.guard_link import SILENCE_S, Handover

_RINGS_ON_S = 300.0  # a self-timed relay is closed for at least this long, again and again
_RENEWALS = 10  # how many times a reverse relay's timer is renewed within `after_s`
_LOOK_S, _HANDOVER_S = 0.25, 5.0


class Alarm:
    """The alarm's output. It is on from `due_s` until it is postponed or a person silences it."""

    def __init__(self, setup: Setup) -> None:
        self.due_s = setup.alarm_s
        self._setup, self._wiring = setup, setup.alarm
        self._outputs = setup.of("alarm")
        self._listeners: dict[socket.socket, float] = {}  # how long each one silences it for

    def on(self, now_s: float) -> dict[int, float]:
        """Return `{index: until_s}` if the output should be on. A relay's timer may run so long."""
        if self._wiring is None or self._wiring.reverse == (now_s >= self.due_s):
            return {}
        if self._wiring.reverse:
            until_s = min(self.due_s, now_s + self._wiring.after_s)
            step_s = self._wiring.after_s / _RENEWALS
        else:
            until_s, step_s = now_s + _RINGS_ON_S, _RINGS_ON_S
        return dict.fromkeys(self._outputs, math.ceil(until_s / step_s) * step_s)

    def next_s(self, now_s: float) -> float:
        return self.due_s if now_s < self.due_s else math.inf

    @property
    def needs_a_guard(self) -> bool:
        """Return whether a guard must stay to raise it. A reverse alarm uses its relay's timer."""
        return self._wiring is not None and not self._wiring.reverse and self.due_s < math.inf

    def listen(self, now_s: float) -> list[int]:
        """Return the descriptors to wait on for a person's "silence" or STOP.

        They bypass the main process, which may be hanging.
        """
        if self._wiring and not self._listeners and now_s >= self.due_s:
            for lasts_s in (SILENCE_S, math.inf):
                listener = socket.socket(socket.AF_UNIX)
                try:
                    listener.bind(local_socket.of_alarm(self._wiring.address, lasts_s == math.inf))
                except OSError:  # a guard from the previous run still has the alarm
                    listener.close()
                    break
                listener.listen()
                self._listeners[listener] = lasts_s
        return [listener.fileno() for listener in self._listeners]

    def hear(
        self, readable: Container[int], now_s: float, obey: Callable[[], None] = lambda: None
    ) -> None:
        """Accept any request for silence. The caller is kept waiting until `obey` is done."""
        for listener, lasts_s in self._listeners.items():
            if listener.fileno() in readable:
                with listener.accept()[0] as caller:
                    if local_socket.may_ask(caller):
                        self.due_s = max(self.due_s, now_s + lasts_s)
                        obey()

    def outlive(self, now_s: Callable[[], float], signalled: int) -> None:
        """Ring for a dead main process, until another takes over or a person presses STOP.

        The port is opened only to ring, and not locked, so that it is free for the next guard.
        """
        assert self._wiring is not None
        port, speed = Port(self._outputs, "never"), self._setup.speed
        listening, readable, look_s = self.listen(math.inf), list[int](), 0.0

        def silence() -> None:
            nonlocal port
            release([port], now_s, speed)
            port = Port(self._outputs, "never")

        while listening and self.due_s < math.inf:
            if signalled in readable:
                silence()
                return
            if now_s() >= look_s:
                look_s = now_s() + _LOOK_S
                if self._hand_over(self._wiring.address, port):
                    return
            ringing = [port] if self.on(now_s()) else []
            for each in ringing:
                each.serve({}, each.descriptor in readable, now_s(), self.on(now_s()))
            readable = wait(ringing, [*listening, signalled], look_s, now_s(), speed)
            self.hear(readable, now_s(), silence)

    def _hand_over(self, address: str, port: Port) -> bool:
        """Return whether a device is running again, and has noted when the alarm is due."""
        try:
            with local_socket.connect(address, _HANDOVER_S) as link:
                port.close()
                link.sendall(packing.pack(Handover(self.due_s)))
                return bool(link.recv(1))
        except OSError:
            return False
