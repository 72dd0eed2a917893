"""BrainVision Recorder's Remote Data Access. The server speaks, and the client only listens."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import DeviceFault
from protocols.files import text
from protocols.messages import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, RAILED_UV

PORT = 51244
START, DATA_16, STOP, DATA_32, KEEP_ALIVE = 1, 2, 3, 4, 10_000

_IDENTIFIER = bytes.fromhex("8e45584396c9864caf4a98bbf6c91450")
_HEADER = struct.Struct("<16sII")
_MAX_BYTES = 16 << 20


class Start(NamedTuple):
    """The message that opens an acquisition, with its rate and channels."""

    rate_hz: float
    names: tuple[str, ...]
    resolutions_uv: tuple[float, ...]


class Marker(NamedTuple):
    position: int  # in samples, from the start of its block
    length: int
    name: str


class Data(NamedTuple):
    """One numbered block of samples, with its markers."""

    block: int
    values_uv: Array  # [time, channel]
    markers: list[Marker]


class Stop(NamedTuple):
    """The message that Recorder no longer acquires, or is checking impedances."""


def message(kind: int, body: bytes = b"") -> bytes:
    return _HEADER.pack(_IDENTIFIER, _HEADER.size + len(body), kind) + body


def encode_start(start: Start) -> bytes:
    count = len(start.names)
    body = struct.pack(f"<Id{count}d", count, 1e6 / start.rate_hz, *start.resolutions_uv)
    return message(START, body + b"".join(name.encode() + b"\0" for name in start.names))


def encode_data(block: int, counts: Array, markers: Sequence[Marker] = ()) -> bytes:
    """A data message of int16 or float32 `counts`. A marker's name is `type/description`."""
    body = struct.pack("<3I", block, len(counts), len(markers)) + counts.tobytes()
    for position, length, name in markers:
        words = name.encode().replace(b"/", b"\0", 1) + b"\0"
        body += struct.pack("<3Ii", 16 + len(words), position, length, -1) + words
    return message(DATA_16 if counts.dtype == np.int16 else DATA_32, body)


class Decoder:
    """An incremental parser. With no checksum it cannot resync, so bad data is a `DeviceFault`."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._start: Start | None = None

    def feed(self, data: bytes) -> list[Start | Data | Stop]:
        self._buffer += data
        found: list[Start | Data | Stop] = []
        while len(self._buffer) >= _HEADER.size:
            identifier, size, kind = _HEADER.unpack_from(self._buffer)
            if identifier != _IDENTIFIER or not _HEADER.size <= size <= _MAX_BYTES:
                raise DeviceFault("what answers is not BrainVision Recorder; check the port")
            if len(self._buffer) < size:
                break
            body = bytes(self._buffer[_HEADER.size : size])
            del self._buffer[:size]
            try:
                found += self._parse(kind, body)
            except (struct.error, ValueError, ZeroDivisionError) as error:
                raise DeviceFault(f"Recorder's message is garbled ({error})") from error
        return found

    def _parse(self, kind: int, body: bytes) -> list[Start | Data | Stop]:
        if kind == START:
            self._start = _start(body)
            return [self._start]
        if kind == STOP:
            self._start = None
            return [Stop()]
        if kind in (DATA_16, DATA_32) and self._start:
            return [_data(body, self._start, np.dtype("<i2" if kind == DATA_16 else "<f4"))]
        return []


def _start(body: bytes) -> Start:
    count, interval_us = struct.unpack_from("<Id", body)
    if not (0 < count <= MAX_CHANNELS and MIN_RATE_HZ <= 1e6 / interval_us <= MAX_RATE_HZ):
        raise ValueError(f"{count} channels, every {interval_us:g} microseconds")
    names = [text.decode(name) for name in body[12 + 8 * count :].split(b"\0")]
    names = [name or str(n) for n, name in enumerate([*names, *[""] * count][:count], 1)]
    return Start(1e6 / interval_us, tuple(names), struct.unpack_from(f"<{count}d", body, 12))


def _data(body: bytes, start: Start, kind: np.dtype[np.generic]) -> Data:
    block, length, count = struct.unpack_from("<3I", body)
    counts = np.frombuffer(body, kind, length * len(start.names), 12).reshape(-1, len(start.names))
    with np.errstate(all="ignore"):  # NaN and infinity count as railed, just below
        values_uv = counts * np.array(start.resolutions_uv)
        clipped = np.isin(counts, (-0x8000, 0x7FFF)) & (kind.itemsize == 2)
    at, markers = 12 + counts.nbytes, []
    for _ in range(count):
        size, position, lasting = struct.unpack_from("<3I", body, at)
        if size < 16:
            raise ValueError("a marker is shorter than its own fields")
        words = [text.decode(word) for word in body[at + 16 : at + size].split(b"\0") if word]
        markers.append(Marker(position, lasting, "/".join(words[:2])))
        at += size
    return Data(block, np.where(clipped | ~np.isfinite(values_uv), RAILED_UV, values_uv), markers)
