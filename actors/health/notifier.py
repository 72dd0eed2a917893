"""Tell systemd the device's state, and feed its watchdog while every actor is working."""

import logging
import os
import socket
import time

from actors.runtime import supervisor
from actors.runtime.actor import TICK_S, Listener, next_tick
from protocols.ipc.guard_link import Report
from protocols.messages import Status
from protocols.notices import Troubles

log = logging.getLogger(__name__)

_FEEDS_PER_TIMEOUT = 4


class Notifier(Listener):
    """The client side of sd_notify. Without systemd it has no `address`, and is silent."""

    name = "notifier"
    hears = Status, Report, Troubles

    def __init__(self) -> None:
        super().__init__()
        address = os.environ.get("NOTIFY_SOCKET", "")
        self.address = "\0" + address[1:] if address.startswith("@") else address
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        self._timeout_s = int(timeout_us) / 1e6 if ours and timeout_us.isdecimal() else 0.0
        self._feed_s = 0.0
        self._is_ready = self._is_any_down = self._failing = False

    async def run(self) -> None:
        while True:
            self.beat(TICK_S)
            await next_tick()
            self.catch_up()
            is_due = self._timeout_s and time.monotonic() >= self._feed_s
            if is_due and self._is_ready and not self._is_any_down:
                self._feed_s = time.monotonic() + self._timeout_s / _FEEDS_PER_TIMEOUT
                self.send("WATCHDOG=1")

    def hear(self, message: object) -> None:
        match message:
            case Status():
                self.send(f"STATUS={message.state}: {' '.join(message.reason.split())}")
            case Troubles(supervisor.TOPIC):
                self._is_any_down = bool(message.disabling)
            case Report() if not self._is_ready:  # the guard has switched everything off
                self._is_ready = True
                self.send("READY=1")

    def send(self, text: str) -> None:
        if not self.address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.sendto(text.encode(errors="replace"), socket.MSG_DONTWAIT, self.address)
        except OSError as error:
            if not self._failing:
                log.warning("Cannot reach systemd: %s.", error.strerror or error)
            self._failing = True
        else:
            self._failing = False
