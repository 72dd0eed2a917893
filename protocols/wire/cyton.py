"""OpenBCI Cyton and Cyton+Daisy: commands, replies and the 33-byte data frame."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

BAUD = 115_200
FRAME_RATE_HZ = 250.0
FRAME_BYTES = 33
FULL_SCALE = 2**23 - 1
GAINS = (1, 2, 4, 6, 8, 12, 24)
CHANNEL_LETTERS = b"12345678QWERTYUI"
CHANNEL_OFF = b"12345678qwertyui"

RESET, START, STOP, DROP_DAISY = b"v", b"b", b"s", b"c"
END_OF_REPLY = b"$$$"

_COUNTS = struct.Struct(">" + "bH" * 8)  # 24 bits each, as a signed byte and a word
_HEADER = 0xA0
_FOOTERS = range(0xC0, 0xC7)
_MOST_SKIPPED = 16  # frames; twice as many as the radio usually loses at once


class Frame(NamedTuple):
    """One sample of every channel, in converter counts."""

    counter: int
    counts: tuple[int, ...]


def microvolts_per_count(gain: int) -> float:
    return 4.5e6 / gain / FULL_SCALE


def set_gain(channel: int, gain: int) -> bytes:
    """Return the command that sets a channel (from 0) on, to its electrode, in bias and on SRB2."""
    return b"x%c0%d0110X" % (CHANNEL_LETTERS[channel], GAINS.index(gain))


def encode(frame: Frame, aux: bytes = bytes(6), footer: int = 0xC0) -> bytes:
    samples = b"".join(count.to_bytes(3, "big", signed=True) for count in frame.counts)
    return bytes([_HEADER, frame.counter]) + samples + aux + bytes([footer])


class Decoder:
    """A parser that finds frames in a byte stream. It holds back less than two frames of input.

    There is no checksum, and the header and footer bytes occur inside samples too. So a frame is
    accepted if it starts where the last one ended and has the next counter. Any other frame is
    accepted only if the next frame follows it in that way. The next frame's counter may skip a few
    only while frames lie end to end, as they do when the radio loses whole ones.
    """

    def __init__(self) -> None:
        self._buffer = b""
        self._expected: int | None = None

    def feed(self, data: bytes) -> list[Frame]:
        buffer, at, frames = self._buffer + data, 0, []
        while len(buffer) - at >= FRAME_BYTES:
            believed = _is_frame(buffer, at)
            following = (buffer[at + 1] + 1) % 256
            if believed and buffer[at + 1] != self._expected:
                if len(buffer) - at < 2 * FRAME_BYTES:
                    break
                after = at + FRAME_BYTES
                skipped = (buffer[after + 1] - following) % 256
                allowed = 0 if self._expected is None else _MOST_SKIPPED
                believed = _is_frame(buffer, after) and skipped <= allowed
            if believed:
                frames.append(_frame(buffer, at))
                self._expected = following
                at += FRAME_BYTES
            else:
                self._expected = None
                at += 1
        self._buffer = buffer[at:]
        return frames


class DaisyJoiner:
    """A joiner of even frame n (channels 9-16) with odd frame n + 1 (channels 1-8).

    The joined frames count from 0 to 127. A pair with a half missing is dropped, and so is the
    first, because the amplifier's first frame after a start holds no valid data.
    """

    def __init__(self) -> None:
        self._even: Frame | None = None
        self._first = True

    def feed(self, frames: Sequence[Frame]) -> list[Frame]:
        joined = []
        for frame in frames:
            even, self._even = self._even, None
            if frame.counter % 2 == 0:
                self._even = None if self._first else frame
            elif even is not None and frame.counter == even.counter + 1:
                joined.append(Frame(even.counter // 2, frame.counts + even.counts))
            self._first = False
        return joined


def _is_frame(buffer: bytes, at: int) -> bool:
    return buffer[at] == _HEADER and buffer[at + FRAME_BYTES - 1] in _FOOTERS


def _frame(buffer: bytes, at: int) -> Frame:
    halves = _COUNTS.unpack_from(buffer, at + 2)
    return Frame(buffer[at + 1], tuple([halves[n] << 16 | halves[n + 1] for n in range(0, 16, 2)]))
