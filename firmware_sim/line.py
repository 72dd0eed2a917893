"""A simulated device on a real serial port, for a device that runs on another computer."""

import logging
import os
from collections.abc import Callable
from contextlib import suppress

import trio

from firmware_sim.pty import TICK_S, Firmware
from protocols import packing
from protocols.errors import DeviceFault, why_closed
from protocols.ipc import prompts
from protocols.ipc.serial_port import opened

log = logging.getLogger(__name__)

_LONGEST_LINE = 1 << 20


class Line:
    """A simulated device on a serial port. While that device is unplugged, the line is silent."""

    def __init__(self, port: str, baud: int, firmware: Firmware, answers: bool = True) -> None:
        """Open the port. If `answers` is false it only listens, so real hardware can share it."""
        self._port, self._firmware, self._answers = opened(port, baud), firmware, answers
        self.keys: dict[str, str] = {}  # the other end has a name that only the user knows
        self.address = f"{'served' if answers else 'watched'} on {port}, at {baud} baud"

    async def run(self) -> None:
        while True:
            with trio.move_on_after(TICK_S):
                await trio.lowlevel.wait_readable(self._port.fileno())
            try:
                self._exchange(trio.current_time())
            except OSError as error:
                raise DeviceFault(f"{self._port.port} has gone: {why_closed(error)}.") from error

    def unplug(self) -> None:
        self._port.close()

    def _exchange(self, now_s: float) -> None:
        heard = self._port.read(4096)
        if self._firmware.plugged_in(now_s):
            if heard:
                self._firmware.receive(heard, now_s)
            if (data := self._firmware.send(now_s)) and self._answers:
                with suppress(BlockingIOError):  # it is lost, as on any line that is too slow
                    os.write(self._port.fileno(), data)


class Prompted:
    """The `Firmware` that passes each message from `brainswitch prompts` to the wearer."""

    def __init__(self, hear: Callable[[object], None]) -> None:
        self._hear, self._rest = hear, b""

    def plugged_in(self, now_s: float) -> bool:
        return True

    def receive(self, data: bytes, now_s: float) -> None:
        *lines, self._rest = (self._rest[-_LONGEST_LINE:] + data).split(b"\n")
        for line in lines:
            try:
                self._hear(prompts.decode(line, now_s))
            except packing.Malformed as error:
                log.warning("The wearer missed a prompt, because it arrived garbled: %s.", error)

    def send(self, now_s: float) -> bytes:
        return b""
