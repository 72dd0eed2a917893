"""A serial port or a TCP connection that never blocks the event loop."""

import logging
import os
import termios
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import Annotated, Protocol

import serial
import trio
from msgspec import Meta

from protocols.errors import DeviceFault, why_closed
from protocols.messages import MAX_RATE_HZ, MIN_RATE_HZ

log = logging.getLogger(__name__)

Host = Annotated[str, Meta(pattern=r"^[\w.:%-]{1,253}$")]
TcpPort = Annotated[int, Meta(ge=1, le=65535)]
Rate = Annotated[float, Meta(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)]

OPEN_S = 2.0
_WRITE_S = 0.1
_CLOSE_S = 0.2


class Link(Protocol):
    """A byte stream to a device. Both calls raise `DeviceFault` when it is gone."""

    async def receive(self) -> bytes:
        """Wait for at least one byte. Cancellation loses none."""

    async def send(self, data: bytes) -> None:
        """Send the bytes. This returns or raises quickly, and is never cancelled halfway."""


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
        with trio.move_on_after(_WRITE_S, shield=True):
            while data:
                try:
                    data = data[os.write(self._descriptor, data) :]
                except BlockingIOError:
                    await trio.lowlevel.wait_writable(self._descriptor)
                except OSError as error:
                    raise DeviceFault(f"{self._name} was unplugged ({error.strerror})") from error
        if data:
            raise DeviceFault(f"{self._name} does not accept commands")


@asynccontextmanager
async def serial_link(
    path: str, baud: int, rtscts: bool = False, within_s: float = OPEN_S
) -> AsyncIterator[Link]:
    """Open a serial port. Opening and closing can block, so both happen in a thread."""
    opening = partial(serial.Serial, path, baud, rtscts=rtscts, exclusive=True, timeout=0)
    try:
        with trio.fail_after(within_s):
            port = await trio.to_thread.run_sync(opening, abandon_on_cancel=True)
    except trio.TooSlowError as error:
        raise DeviceFault(f"{path} does not open") from error
    except (OSError, termios.error, ValueError) as error:
        raise DeviceFault(f"cannot open {path}: {why_closed(error)}") from error
    try:
        yield _SerialLink(port)
    finally:
        with trio.move_on_after(_CLOSE_S, shield=True):
            await trio.to_thread.run_sync(port.close, abandon_on_cancel=True)


class _TcpLink:
    def __init__(self, stream: trio.SocketStream, name: str) -> None:
        self._stream, self._name = stream, name

    async def receive(self) -> bytes:
        try:
            data = await self._stream.receive_some(1 << 20)
        except trio.BrokenResourceError as error:
            raise DeviceFault(f"the connection to {self._name} broke") from error
        if not data:
            raise DeviceFault(f"{self._name} closed the connection")
        return bytes(data)

    async def send(self, data: bytes) -> None:
        try:
            with trio.fail_after(_WRITE_S, shield=True):
                await self._stream.send_all(data)
        except (trio.BrokenResourceError, trio.TooSlowError) as error:
            raise DeviceFault(f"the connection to {self._name} broke") from error


@asynccontextmanager
async def tcp_link(host: str, port: int) -> AsyncIterator[Link]:
    try:
        with trio.fail_after(OPEN_S):
            stream = await trio.open_tcp_stream(host, port)
    except (OSError, UnicodeError, trio.TooSlowError) as error:
        raise DeviceFault(
            f"nothing answers on port {port} of {host}; check its program and any firewall"
        ) from error
    async with stream:
        yield _TcpLink(stream, f"{host}:{port}")


@asynccontextmanager
async def ending_with(link: Link, stop: bytes) -> AsyncIterator[None]:
    """Tell the device to stop when the block ends, however it ends."""
    try:
        yield
    finally:
        try:
            await link.send(stop)
        except DeviceFault as fault:
            log.debug("Could not stop the device: %s", fault)
