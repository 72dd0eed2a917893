"""Simulated receivers of events: a web server, an MQTT broker and a voice. Each keeps a log."""

import struct
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import h11

from firmware_sim import stand_in
from firmware_sim.faults import Faults
from firmware_sim.scene import Timeline
from protocols.errors import DeviceFault

_CONNECT, _PUBLISH, _PING = 1, 3, 12  # kinds of MQTT packet
_ACCEPTED, _PUBLISHED, _PONG = b"\x20\x03\0\0\0", b"\x40\x02", b"\xd0\0"


class Arrival(NamedTuple):
    """One entry of a receiver's log."""

    clock_s: float
    command: str  # empty if it belongs to no output, as the wearer's own words do
    address: str
    text: str


class Receiver(ABC):
    """The base class of the receivers. Each is a `Server` that gets the events of one `command`."""

    def __init__(self, timeline: Timeline, faults: Faults, command: str = "") -> None:
        self.log: list[Arrival] = []
        self._timeline, self._faults, self._command = timeline, faults, command
        self._inputs: dict[int, bytes] = {}

    def is_up(self, now_s: float) -> bool:
        return "server-down" not in self._faults.active(self._timeline.time_s(now_s))

    def join(self, client: int, now_s: float) -> None:
        self._inputs[client] = b""

    def exchange(self, client: int, data: bytes, now_s: float) -> bytes:
        answer, self._inputs[client] = self._answer(self._inputs[client] + data, now_s)
        return answer

    def leave(self, client: int) -> None:
        del self._inputs[client]

    @abstractmethod
    def _answer(self, data: bytes, now_s: float) -> tuple[bytes, bytes]:
        """Return the answer to the whole requests in `data`, and what is left of it."""

    def _note(self, address: str, data: bytes, now_s: float) -> None:
        self.log.append(Arrival(now_s, self._command, address, data.decode(errors="replace")))


class WebServer(Receiver):
    """A web server that accepts any request, and answers 200."""

    def _answer(self, data: bytes, now_s: float) -> tuple[bytes, bytes]:
        if not data:
            return b"", b""
        link, path, body = h11.Connection(h11.SERVER), "", b""
        link.receive_data(data)
        try:
            while not isinstance(event := link.next_event(), h11.EndOfMessage):
                if isinstance(event, h11.Request):
                    path = event.target.decode()
                elif isinstance(event, h11.Data):
                    body += event.data
                else:
                    return b"", data
        except h11.RemoteProtocolError as error:
            raise DeviceFault("that is not HTTP") from error
        self._note(path, body, now_s)
        done = h11.Response(status_code=200, headers=[("content-length", "0")])
        return link.send(done) or b"", link.trailing_data[0]


class Broker(Receiver):
    """An MQTT 5 broker for clients that only publish. It does not log retained messages."""

    def _answer(self, data: bytes, now_s: float) -> tuple[bytes, bytes]:
        answer = b""
        while packet := _sized(data[1:]):
            (kind, flags), (body, data) = divmod(data[0], 16), packet
            answer += {_CONNECT: _ACCEPTED, _PING: _PONG}.get(kind, b"")
            if kind == _PUBLISH:
                answer += self._published(flags, body, now_s)
        return answer, data

    def _published(self, flags: int, body: bytes, now_s: float) -> bytes:
        (length,) = struct.unpack_from(">H", body)
        topic, rest = body[2 : 2 + length].decode(), body[2 + length :]
        number, rest = (rest[:2], rest[2:]) if flags & 0b110 else (b"", rest)
        if not flags & 1 and (parts := _sized(rest)):  # the properties, and then the payload
            self._note(topic, parts[1], now_s)
        return _PUBLISHED + number if number else b""


def _sized(data: bytes) -> tuple[bytes, bytes] | None:
    """Split off a part that begins with its size, at 7 bits a byte. Return None if incomplete."""
    size = 0
    for at, byte in enumerate(data[:4]):
        size |= (byte & 0x7F) << 7 * at
        if byte < 0x80:
            end = at + 1 + size
            return (data[at + 1 : end], data[end:]) if len(data) >= end else None
    return None


class Voice(Receiver):
    """A loudspeaker that logs each text from the stand-in speech program, and makes no sound."""

    def __init__(
        self, timeline: Timeline, faults: Faults, commands: Mapping[str, str] = {}
    ) -> None:
        """All speech outputs share the voice, so `commands` says whose each text is."""
        super().__init__(timeline, faults)
        self._commands = commands

    @staticmethod
    def program(port: int) -> list[str]:
        return [
            sys.executable,
            "-IS",
            str(Path(stand_in.__file__).with_name("voice.py")),
            str(port),
        ]

    def is_up(self, now_s: float) -> bool:
        return True

    def _answer(self, data: bytes, now_s: float) -> tuple[bytes, bytes]:
        if not data.endswith(b"\0"):
            return b"", data
        if text := data[:-1].strip().decode(errors="replace"):  # a space only tests the voice
            self.log.append(Arrival(now_s, self._commands.get(text, ""), "", text))
        return b"\n", b""
