"""The guard's process: `python -m actors.guard.process SOCKET_DESCRIPTOR`.

It is small, so that it starts quickly and has little to go wrong: it uses no numpy, no trio, no
disk and no log. Its first act and its last are "all off". It may wait as a spare for any length of
time before it is sent its `Setup`.
"""

import os
import signal
import socket
import sys
import time
from collections.abc import Mapping, Sequence

from actors.guard.alarm import Alarm
from actors.guard.port import ports_of, release, wait
from actors.guard.rules import Rules
from actors.guard.setup import Setup, ToGuard
from protocols import packing
from protocols.ipc.guard_link import Lease, Ping, Report, Shutdown


class Guard:
    """The guard's main loop: it applies the `Rules` to leases, drives the ports, and reports."""

    def __init__(self, link: socket.socket) -> None:
        self._link = link
        self._unpacker = packing.StreamUnpacker(ToGuard)
        self._unsent = b""
        self._reported: Report | None = None
        self._ending = self._dismissed = False
        messages: list[ToGuard] = []
        while not messages and not self._ending:
            messages = self._receive()
        setup, *self._early = messages or [Setup(())]
        assert isinstance(setup, Setup)
        link.setblocking(False)
        self._setup, outputs = setup, [each.output for each in setup.outputs]
        self._ports = ports_of(outputs, "later" if setup.insistent else "first")
        self._ruled = setup.of("command", "beat").keys()
        self._rules = Rules(setup, self._now_s())
        self._alarm = Alarm(setup)

    def run(self) -> None:
        """Serve until the main process goes away or a signal arrives."""
        signalled, bell = socket.socketpair()
        bell.setblocking(False)
        signal.set_wakeup_fd(bell.fileno())
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: None)  # the wake-up descriptor does the work
        try:
            readable: list[int] = []
            while not self._ending and not self._dismissed:
                due_s = self._turn(readable)
                others = [
                    self._link.fileno(),
                    signalled.fileno(),
                    *self._alarm.listen(self._now_s()),
                ]
                readable = wait(self._ports, others, due_s, self._now_s(), self._setup.speed)
                self._dismissed |= signalled.fileno() in readable
        finally:
            silent = self._dismissed and self._alarm.needs_a_guard
            alarm = {} if silent else self._alarm.on(self._now_s())
            release(self._ports, self._now_s, self._setup.speed, alarm)
            self._report(alarm, asked=False)
        if self._alarm.needs_a_guard and not self._dismissed:
            self._link.close()
            os.dup2(0, 1)  # whoever reads the device's output must not wait for us
            os.dup2(0, 2)
            self._alarm.outlive(self._now_s, signalled.fileno())

    def _turn(self, readable: Sequence[int]) -> float:
        """Run one pass of the loop, and return when the rules or the alarm next need one."""
        messages, self._early = self._early, []
        messages += self._receive() if self._link.fileno() in readable else []
        now_s = self._now_s()
        for message in messages:
            self._obey(message, now_s)
        self._alarm.hear(readable, now_s)
        self._rules.advance(now_s)
        if self._ending or self._dismissed:
            return now_s
        alarm = self._alarm.on(now_s)
        for port in self._ports:
            port.serve(self._rules.on(), port.descriptor in readable, now_s, alarm)
            for index in port.outputs.keys() & self._ruled:
                if port.fault:
                    self._rules.fault(index)
                elif port.is_off(index):
                    self._rules.confirm_off(index, now_s)
        on = self._rules.on()
        self._report(on | alarm, asked=any(isinstance(message, Ping) for message in messages))
        return min([self._alarm.next_s(now_s), *on.values()])

    def _obey(self, message: ToGuard, now_s: float) -> None:
        match message:
            case Lease():
                self._rules.renew(message, now_s)
                for port in self._ports if message.stop else ():
                    port.repeat_off()
            case Ping():
                self._alarm.due_s = message.alarm_s
            case Shutdown():
                self._dismissed = True

    def _receive(self) -> list[ToGuard]:
        try:
            data = self._link.recv(1 << 16)
        except ConnectionError:
            data = b""
        self._ending = self._ending or not data
        return self._unpacker.feed(data)

    def _report(self, on: Mapping[int, float], asked: bool) -> None:
        """Send a `Report` if asked, or if the state has changed.

        This never waits. If the main process does not read, it misses reports, but no harm is done.
        """
        faults = {index: port.fault for port in self._ports for index in port.outputs}
        report = self._rules.report(self._now_s(), on, [faults[at] for at in sorted(faults)])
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


if __name__ == "__main__":
    Guard(socket.socket(fileno=int(sys.argv[1]))).run()
