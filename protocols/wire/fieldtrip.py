"""The FieldTrip buffer's protocol, version 1, in little-endian. Each request gets one reply."""

import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import DeviceFault
from protocols.files import text
from protocols.messages import MAX_CHANNELS

PORT = 1972
GET_HEADER, GET_DATA, GET_EVENTS, GET_OK = 0x201, 0x202, 0x203, 0x204
WAIT, WAIT_OK, WAIT_FAILED = 0x402, 0x404, 0x405
ANY = 0xFFFFFFFF

_PREFIX = struct.Struct("<HHI")
_TYPES = ("S1", "u1", "<u2", "<u4", "<u8", "i1", "<i2", "<i4", "<i8", "<f4", "<f8")
_TEXT, _FLOAT = 0, 9
_NAMES, _RESOLUTIONS = 1, 3
_MAX_BYTES = 64 << 20


class Message(NamedTuple):
    """One request or reply."""

    command: int
    body: bytes = b""

    def encode(self) -> bytes:
        return _PREFIX.pack(1, self.command, len(self.body)) + self.body

    @classmethod
    def of_numbers(cls, command: int, *numbers: int) -> "Message":
        return cls(command, struct.pack(f"<{len(numbers)}I", *numbers))

    def numbers(self, count: int) -> tuple[int, ...]:
        with _garbled():
            return struct.unpack(f"<{count}I", self.body)


class Header(NamedTuple):
    """The buffer's header: its rate and channels, and how many samples and events it has had."""

    channels: int
    samples: int
    events: int
    rate_hz: float
    names: tuple[str, ...] = ()
    resolutions: tuple[float, ...] = ()  # in no stated unit

    def encode(self) -> bytes:
        names = b"".join(name.encode() + b"\0" for name in self.names)
        chunks = struct.pack("<II", _NAMES, len(names)) + names if names else b""
        if count := len(self.resolutions):
            chunks += struct.pack(f"<II{count}d", _RESOLUTIONS, 8 * count, *self.resolutions)
        return struct.pack("<3IfII", *self[:4], _FLOAT, len(chunks)) + chunks


class Event(NamedTuple):
    """A marker. Its onset and duration are in samples."""

    sample: int
    duration: int
    name: str


class Decoder:
    """An incremental parser: bytes in, `Message`s out."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Message]:
        self._buffer += data
        found = []
        while len(self._buffer) >= _PREFIX.size:
            version, command, size = _PREFIX.unpack_from(self._buffer)
            if version != 1 or size > _MAX_BYTES:
                raise DeviceFault("what answers is not a FieldTrip buffer; check the port")
            if len(self._buffer) < (end := _PREFIX.size + size):
                break
            found.append(Message(command, bytes(self._buffer[_PREFIX.size : end])))
            del self._buffer[:end]
        return found


def header(body: bytes) -> Header:
    with _garbled():
        channels, samples, events, rate_hz = struct.unpack_from("<3If", body)
        if not 0 < channels <= MAX_CHANNELS:
            raise ValueError(f"{channels} channels")
        rate_hz = rate_hz if math.isfinite(rate_hz) else 0.0  # as if it stated none
        chunks, at = {}, 24
        while at < len(body):
            kind, size = struct.unpack_from("<II", body, at)
            chunks[kind], at = body[at + 8 : at + 8 + size], at + 8 + size
        names = tuple(map(text.decode, chunks.get(_NAMES, b"").split(b"\0")[:-1]))
        resolutions = tuple(np.frombuffer(chunks.get(_RESOLUTIONS, b""), "<f8").tolist())
    fitting = [part if len(part) == channels else () for part in (names, resolutions)]
    return Header(channels, samples, events, rate_hz, *fitting)  # type: ignore[arg-type]


def encode_data(values: Array) -> bytes:
    content = values.astype("<f4").tobytes()
    return struct.pack("<4I", values.shape[1], len(values), _FLOAT, len(content)) + content


def data(body: bytes) -> Array:
    """Parse the reply to `GET_DATA`, as `[time, channel]`."""
    with _garbled(), np.errstate(all="ignore"):  # NaN and infinity are dealt with later
        channels, samples, kind = struct.unpack_from("<3I", body)
        values = np.frombuffer(body, _TYPES[kind], channels * samples, 16)
        return values.astype(float).reshape(samples, channels)


def encode_events(events: Sequence[Event]) -> bytes:
    body = b""
    for sample, duration, name in events:
        value = name.encode()
        sizes = _TEXT, len(b"cue"), _TEXT, len(value)
        body += struct.pack("<4I3iI", *sizes, sample, 0, duration, 3 + len(value)) + b"cue" + value
    return body


def events(body: bytes) -> list[Event]:
    """Parse the reply to `GET_EVENTS`. An event is named by its value, or else by its type."""
    found, at = [], 0
    with _garbled():
        while at < len(body):
            *parts, sample, _, duration, size = struct.unpack_from("<4I3iI", body, at)
            words, start = [], at + 32
            for kind, count in (parts[:2], parts[2:]):
                value = np.frombuffer(body, _TYPES[kind], count, start)
                start += value.nbytes
                numbers = (f"{number:g}" for number in value.tolist())
                words.append(text.decode(value.tobytes()) if kind == _TEXT else " ".join(numbers))
            found.append(Event(sample, duration, words[1] or words[0]))
            at += 32 + size
    return found


@contextmanager
def _garbled() -> Iterator[None]:
    try:
        yield
    except (struct.error, ValueError, IndexError, OverflowError) as error:
        raise DeviceFault(f"the buffer's reply is garbled ({error})") from error
