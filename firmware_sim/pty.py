"""A simulated device on a pseudo-terminal, whose path stays the same after an unplugging."""

import os
import tty
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import trio

TICK_S = 0.016  # an FTDI bridge's usual latency


class Firmware(Protocol):
    """A simulated serial device: bytes in, bytes out. `now_s` is the host's clock."""

    def plugged_in(self, now_s: float) -> bool: ...

    def receive(self, data: bytes, now_s: float) -> None: ...

    def send(self, now_s: float) -> bytes:
        """Return all that the device has put on the wire since it was last asked."""


class Plug:
    """Serves a device on a pseudo-terminal, to which `path` is a symbolic link."""

    def __init__(self, path: Path, firmware: Firmware) -> None:
        self.path = path
        self._firmware = firmware
        self._ends: tuple[int, int] | None = None
        self.keys = {"port": path.name}
        self._plug_in()
        self.address = f"{path} -> {path.readlink()}"

    async def run(self) -> None:
        while True:
            with trio.move_on_after(TICK_S):
                if self._ends is None:
                    await trio.sleep_forever()
                else:
                    await trio.lowlevel.wait_readable(self._ends[0])
            self._exchange(trio.current_time())

    def unplug(self) -> None:
        if self._ends is not None:
            self.path.unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
            self._ends = None

    def _plug_in(self) -> None:
        """Open a pty. The host's end is kept open too, so that the pty survives without a host."""
        ours, hosts = self._ends = os.openpty()
        tty.setraw(hosts)
        os.set_blocking(ours, False)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(hosts))

    def _exchange(self, now_s: float) -> None:
        if not self._firmware.plugged_in(now_s):
            self.unplug()
        elif self._ends is None:
            self._plug_in()
        else:
            with suppress(BlockingIOError):  # the host has sent nothing
                self._firmware.receive(os.read(self._ends[0], 4096), now_s)
            if data := self._firmware.send(now_s):
                with suppress(BlockingIOError):  # it is lost, as on a real line that nobody reads
                    os.write(self._ends[0], data)
