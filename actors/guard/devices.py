"""The open ports that the guard writes to. Hardware with no serial port has its own class."""

import fcntl
import os
import termios
from contextlib import suppress
from typing import Literal, Protocol

import serial

# When a serial port is locked: before use, never, or once a dying guard has released it.
Locking = Literal["first", "never", "later"]


class Device(Protocol):
    """An open port. Only opening and closing may be slow. Any call may raise `OSError`."""

    descriptor: int | None  # to wait on for reading
    byte_s: float  # how long a byte takes to leave

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> None: ...

    def is_stuck(self) -> bool:
        """Return whether something that was written has not been sent yet."""

    def close(self, discard: bool) -> None: ...


def write_all(descriptor: int, data: bytes) -> None:
    if os.write(descriptor, data) < len(data):
        raise BlockingIOError("it takes no more bytes")


class SerialDevice:
    """A serial port, which most output hardware has."""

    def __init__(self, path: str, baud: int, locking: Locking) -> None:
        self._port = serial.Serial(path, baud, exclusive=locking == "first" or None, timeout=0)
        self._lacks_lock = locking == "later"
        self.descriptor: int | None = self._port.fileno()
        self.byte_s = 10 / baud

    def read(self) -> bytes:
        return self._port.read(4096)

    def write(self, data: bytes) -> None:
        write_all(self._port.fileno(), data)
        if self._lacks_lock:
            with suppress(BlockingIOError):  # it is tried again at the next write
                fcntl.flock(self._port.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._lacks_lock = False

    def is_stuck(self) -> bool:
        return self._port.out_waiting > 0

    def close(self, discard: bool) -> None:
        if discard:
            with suppress(termios.error):  # the port has gone, and its buffer with it
                self._port.reset_output_buffer()
        self._port.close()
