"""A serial port that never blocks the event loop."""

import os
import termios
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import Protocol

import serial
import trio

from protocols.errors import DeviceFault

OPEN_S = 2.0
_WRITE_S = 0.1
_CLOSE_S = 0.2


class Link(Protocol):
    """A byte stream to a board. Both calls raise `DeviceFault` when it is gone."""

    async def receive(self) -> bytes:
        """Wait for at least one byte. Cancellation loses none."""

    async def send(self, data: bytes) -> None: ...


class _SerialLink:
    def __init__(self, port: serial.Serial) -> None:
        self._name = port.port
        self._descriptor = port.fileno()  # pyserial opens it non-blocking

    async def receive(self) -> bytes:
        await trio.lowlevel.wait_readable(self._descriptor)
        try:
            data = os.read(self._descriptor, 1 << 16)
        except OSError as error:
            raise DeviceFault(f"{self._name} was unplugged ({error.strerror})") from error
        if not data:
            raise DeviceFault(f"{self._name} was unplugged")
        return data

    async def send(self, data: bytes) -> None:
        with trio.move_on_after(_WRITE_S):
            while data:
                try:
                    data = data[os.write(self._descriptor, data) :]
                except BlockingIOError:
                    await trio.lowlevel.wait_writable(self._descriptor)
                except OSError as error:
                    raise DeviceFault(f"{self._name} was unplugged ({error.strerror})") from error
        if data:
            raise DeviceFault(f"{self._name} does not take commands")


@asynccontextmanager
async def serial_link(path: str, baud: int, rtscts: bool = False) -> AsyncIterator[Link]:
    """Opening and closing can wait on the hardware, so both happen in a thread."""
    opening = partial(serial.Serial, path, baud, rtscts=rtscts, exclusive=True, timeout=0)
    try:
        with trio.fail_after(OPEN_S):
            port = await trio.to_thread.run_sync(opening, abandon_on_cancel=True)
    except trio.TooSlowError as error:
        raise DeviceFault(f"{path} does not open") from error
    except (OSError, termios.error, ValueError) as error:
        raise DeviceFault(f"cannot open {path}: {error.args[-1]}") from error
    try:
        yield _SerialLink(port)
    finally:
        with trio.move_on_after(_CLOSE_S, shield=True):
            await trio.to_thread.run_sync(port.close, abandon_on_cancel=True)
