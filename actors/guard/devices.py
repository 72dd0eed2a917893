"""What the guard can write to: a serial port, the keyboard gadget, or the lines of a GPIO chip."""

import fcntl
import importlib
import os
import select
import struct
import termios
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, Protocol

import serial

from protocols.outputs import GpioOutput, KeyboardOutput, Output

GPIO_CHANGE = struct.Struct("<H?")  # a line, and whether it is to be active

# Whether a serial port is locked first, or not at all, or once a dying guard has let go of it.
Locking = Literal["first", "never", "later"]


class Device(Protocol):
    """Opening and closing may be slow. Nothing else waits. Any call may raise `OSError`."""

    descriptor: int | None  # to wait on for reading
    byte_s: float  # how long a byte takes to leave

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> None: ...

    def is_stuck(self) -> bool:
        """Whether something that was written has not left yet."""

    def close(self, discard: bool) -> None: ...


def open_for(outputs: Sequence[Output], locking: Locking) -> Device:
    """The outputs are all those of one port."""
    if isinstance(outputs[0], GpioOutput):
        return _Gpio([output for output in outputs if isinstance(output, GpioOutput)])
    if isinstance(outputs[0], KeyboardOutput):
        return _Gadget(outputs[0].port)
    return _Serial(outputs[0].port, outputs[0].baud, locking)


def _write_all(descriptor: int, data: bytes) -> None:
    if os.write(descriptor, data) < len(data):
        raise BlockingIOError("it takes no more bytes")


class _Serial:
    def __init__(self, path: str, baud: int, locking: Locking) -> None:
        self._port = serial.Serial(path, baud, exclusive=locking == "first" or None, timeout=0)
        self._lacks_lock = locking == "later"
        self.descriptor: int | None = self._port.fileno()
        self.byte_s = 10 / baud

    def read(self) -> bytes:
        return self._port.read(4096)

    def write(self, data: bytes) -> None:
        _write_all(self._port.fileno(), data)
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


class _Gadget:
    """It holds one report, until the other computer asks for it."""

    byte_s = 0.0

    def __init__(self, path: str) -> None:
        self._file = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        self.descriptor: int | None = self._file

    def read(self) -> bytes:
        if not (lamps := os.read(self._file, 64)):
            raise BrokenPipeError("it has gone")
        return lamps

    def write(self, data: bytes) -> None:
        _write_all(self._file, data)

    def is_stuck(self) -> bool:
        return not select.select([], [self._file], [], 0)[1]

    def close(self, discard: bool) -> None:
        os.close(self._file)


class _Gpio:
    """Each line is inactive from the moment that it is ours, and is read back after each change."""

    descriptor: int | None = None
    byte_s = 0.0

    def __init__(self, outputs: Sequence[GpioOutput]) -> None:
        try:
            gpiod, line = (importlib.import_module(name) for name in ("gpiod", "gpiod.line"))
        except ImportError as error:
            raise OSError("version 2 of gpiod is not installed") from error
        self._values = line.Value.INACTIVE, line.Value.ACTIVE
        settings = {
            output.line: gpiod.LineSettings(
                direction=line.Direction.OUTPUT,
                output_value=line.Value.INACTIVE,
                active_low=output.active_low,
            )
            for output in outputs
        }
        self._request = gpiod.request_lines(
            outputs[0].port, config=settings, consumer="brainswitch"
        )

    def read(self) -> bytes:
        return b""

    def write(self, data: bytes) -> None:
        for line, active in GPIO_CHANGE.iter_unpack(data):
            self._request.set_value(line, self._values[active])
            if self._request.get_value(line) != self._values[active]:
                raise OSError(f"line {line} does not switch {'on' if active else 'off'}")

    def is_stuck(self) -> bool:
        return False

    def close(self, discard: bool) -> None:
        self._request.release()
