"""The block protocol of TMSi's Porti and Mobi amplifiers. Everything is in 16-bit words."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from protocols.errors import DeviceFault

ACKNOWLEDGE, DATA, FRONT_END, ASK_FRONT_END = 0x00, 0x01, 0x02, 0x03
ASK_MEMORY, MEMORY, KEEP_ALIVE = 0x22, 0x23, 0x27
DELTA_DATA, ASK_DELTA, DELTA = 0x2F, 0x30, 0x31
START, STOP = 2, 3  # modes; neither stores data on the memory card
PAGE_WORDS = 128
DIGITAL, SAW = 4, 10  # kinds of channel
SAW_MODULUS = 64
TRIGGER_BIT = 0x04

_SYNC = b"\xaa\xaa"
_KINDS = {ACKNOWLEDGE, DATA, FRONT_END, ASK_FRONT_END, ASK_MEMORY, MEMORY, KEEP_ALIVE}
_KINDS |= {DELTA_DATA, ASK_DELTA, DELTA}
_MAX_WORDS = 2048
_MAX_TICKS = 2048  # in one delta block: a second at the highest rate
_MAX_MICROVOLTS = 1e12  # the most for one count, or for the offset
_VOLT = 1
_REFUSALS = {
    0x11: "it needs external power",
    0x12: "it is busy recording",
    0x19: "it cannot send at that rate",
}


class Block(NamedTuple):
    """One block of the protocol, without its sync, length and checksum."""

    kind: int
    payload: bytes

    @property
    def words(self) -> tuple[int, ...]:
        return struct.unpack(f"<{len(self.payload) // 2}H", self.payload)


def encode(kind: int, payload: bytes | Sequence[int] = b"") -> bytes:
    """Return a whole block, from a `payload` of bytes or of words."""
    body = payload if isinstance(payload, bytes) else struct.pack(f"<{len(payload)}H", *payload)
    body += bytes(len(body) % 2)
    words = len(body) // 2
    length = bytes([words, kind]) if words < 0xFF else struct.pack("<BBI", 0xFF, kind, words)
    return (whole := _SYNC + length + body) + struct.pack("<H", -_sum(whole) % 0x10000)


class Decoder:
    """An incremental parser: bytes in, `Block`s out.

    Nothing is escaped, so sync bytes may also occur in data. After a false sync, the search resumes
    one byte later.
    """

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> list[Block]:
        buffer, at, blocks = self._buffer + data, 0, []
        while (found := buffer.find(_SYNC, at)) >= 0 and len(buffer) >= (at := found) + 6:
            words, kind, start = buffer[at + 2], buffer[at + 3], at + 4
            if words == 0xFF:
                words, start = int.from_bytes(buffer[start : start + 4], "little"), start + 4
            end = start + 2 * words + 2
            possible = kind in _KINDS and words <= _MAX_WORDS
            if possible and end > len(buffer):
                break
            if possible and _sum(buffer[at:end]) % 0x10000 == 0:
                blocks.append(Block(kind, buffer[start : end - 2]))
                at = end
            else:
                at += 1
        self._buffer = buffer[at if found >= 0 else max(at, len(buffer) - 1) :]
        return blocks


def set_mode(front_end: Sequence[int], rate_setting: int, mode: int) -> bytes:
    """Return the block that sets the rate and mode, by changing two of the device's 16 words."""
    return encode(FRONT_END, [front_end[0], rate_setting, mode, *front_end[3:]])


def rates_hz(front_end: Sequence[int]) -> list[float]:
    """Return the sampling rate of each rate setting."""
    return [front_end[13] / (1 << setting) for setting in range(5)]


def check(acknowledgement: Block) -> None:
    if result := acknowledgement.words[1]:
        raise DeviceFault(f"the amplifier refuses: {_REFUSALS.get(result, f'code {result}')}")


class Channel(NamedTuple):
    """One channel, as the amplifier's ID memory describes it."""

    name: str
    kind: int
    size: int  # in bytes, which depends on the link
    signed: bool
    microvolts: tuple[float, float] | None  # per count, and at zero; None if it is not a voltage

    @property
    def overflow(self) -> int | None:
        """Return the value that an unconnected lead reads."""
        return -(1 << 8 * self.size - 1) if self.signed else None


def channels(memory: bytes) -> list[Channel]:
    """Parse the channels from the ID memory, without its gain corrections of 3 % or less."""

    def at(pointer: int, layout: str) -> tuple[int, ...]:
        return struct.unpack_from(f"<{layout}", memory, 2 * pointer)

    found = []
    try:
        count, entry_words, table = at(6, "3H")
        for number in range(count):
            record, name = at(table + number * entry_words, "2H")
            _, kind, _, form, gain, offset, unit, exponent = at(record, "4H2fBb")
            text = memory[2 * name + 2 : 2 * (name + at(name, "H")[0])].partition(b"\0")[0]
            scale = 10.0 ** (exponent + 6)
            microvolts = (gain * scale, offset * scale) if unit == _VOLT else None
            if not all(abs(value) < _MAX_MICROVOLTS for value in microvolts or ()):
                raise ValueError(f"a scale of {microvolts}")
            size = (form & 0xFF) // 8
            found.append(Channel(text.decode("latin-1"), kind, size, bool(form >> 8), microvolts))
    except (struct.error, ValueError) as error:
        raise DeviceFault("the amplifier's description of itself is garbled") from error
    if not all(1 <= channel.size <= 4 for channel in found):
        raise DeviceFault("the amplifier has channels of a width that we do not know")
    return found


def sample(payload: bytes, layout: Sequence[Channel]) -> list[int]:
    """Parse one value of each channel. A 32-bit value has its high word first."""
    values, at = [], 0
    for channel in layout:
        part, at = payload[at : at + channel.size], at + channel.size
        part = part[2:] + part[:2] if channel.size == 4 else part
        values.append(int.from_bytes(part, "little", signed=channel.signed))
    if at > len(payload):
        raise DeviceFault("the amplifier sends fewer channels than it describes")
    return values


class Compression(NamedTuple):
    """The layout of delta blocks."""

    ticks: int  # in one block
    strides: tuple[int, ...]  # each channel has a sample every so many ticks

    @classmethod
    def parse(cls, words: Sequence[int]) -> "Compression | None":
        """Parse a `DELTA` block's words. Return None for a coding that is not documented."""
        if len(words) < 3 or words[0] & 1 or words[1] != 4 or words[2] >= _MAX_TICKS:
            return None
        return cls(words[2] + 1, tuple(divider + 1 for divider in words[3:]))


def ticks(payload: bytes, layout: Sequence[Channel], compression: Compression) -> list[list[int]]:
    """Return every channel's value at each tick of a delta block, up to any clipped change."""
    first = sample(payload, layout)
    start = sum(channel.size for channel in layout)
    bits, left = int.from_bytes(payload[start:], "little"), 8 * (len(payload) - start)

    def take(count: int) -> int:
        nonlocal bits, left
        field, bits, left = bits & (1 << count) - 1, bits >> count, left - count
        return field

    rows, levels = [first], list(first)
    for tick in range(1, compression.ticks):
        row = list(rows[-1])
        for at, (channel, stride) in enumerate(zip(layout, compression.strides, strict=False)):
            if tick % stride or first[at] == channel.overflow:
                continue
            length = take(4)
            code = take(length or 2)
            change = (
                (code if code >> length - 1 else code - (1 << length)) if length else -(code == 3)
            )
            if abs(change) >= 0x7FFF or left < 0:
                return rows
            levels[at] += change
            overflows = (length, code) == (0, 2) and channel.overflow
            row[at] = overflows or levels[at]
        rows.append(row)
    return rows


def _sum(data: bytes) -> int:
    return sum(data[::2]) + 256 * sum(data[1::2])
