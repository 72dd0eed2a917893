"""A simulated program on a TCP port of the loopback interface."""

import socket
from itertools import count
from typing import Protocol

import trio

from protocols.errors import DeviceFault

_TICK_S = 0.01
_LOOPBACK = "127.0.0.1"


class Server(Protocol):
    """A simulated TCP server's logic, without I/O. `now_s` is the host's clock."""

    def is_up(self, now_s: float) -> bool:
        """Return whether the server is reachable.

        This is called often, so it also does timed work.
        """

    def join(self, client: int, now_s: float) -> None: ...

    def exchange(self, client: int, data: bytes, now_s: float) -> bytes: ...

    def leave(self, client: int) -> None: ...


class Socket:
    """Serves a `Server` on a free loopback port."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._socket = socket.create_server((_LOOPBACK, 0))
        self.keys = {"host": _LOOPBACK, "port": self._socket.getsockname()[1]}
        self.address = f"{_LOOPBACK}:{self.keys['port']}"
        self._numbers = count()

    async def run(self) -> None:
        listener = trio.SocketListener(trio.socket.from_stdlib_socket(self._socket.dup()))
        async with trio.open_nursery() as nursery:
            nursery.start_soon(trio.serve_listeners, self._serve, [listener])
            while True:  # it goes on acquiring with no client
                self._server.is_up(trio.current_time())
                await trio.sleep(5 * _TICK_S)

    def unplug(self) -> None:
        self._socket.close()

    async def _serve(self, stream: trio.SocketStream) -> None:
        client = next(self._numbers)
        self._server.join(client, trio.current_time())
        try:
            data: bytes | None = None
            while data != b"" and self._server.is_up(now_s := trio.current_time()):
                await stream.send_all(self._server.exchange(client, data or b"", now_s))
                data = None
                with trio.move_on_after(_TICK_S):
                    data = bytes(await stream.receive_some())
        except (trio.BrokenResourceError, DeviceFault):
            return  # a real server, too, just drops a client that has gone or talks nonsense
        finally:
            self._server.leave(client)
