"""ninjaNIRS 2021: the 10-byte command and the 95-byte packets.

All LEDs shine at once, each flickering at its own frequency. For every detector the device sends
the last two states of a Goertzel filter at each of eight frequencies, which we call slots.
"""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

BAUD = 6_000_000
RATE_HZ = 16e6 / (90 * 7 * 1024)
WAVELENGTHS_NM = (730.0, 850.0)
SOURCES, DETECTORS, SLOTS = 8, 12, 8
FULL_SCALE = 7 * (2**18 - 1)  # a converter sample is the sum of seven readings
COMMAND_BYTES, PACKET_BYTES = 10, 95
COMMAND = STATUS = 0xFE

FLUSH = bytes(COMMAND_BYTES - 1)  # completes a half-received command; otherwise ignored
STOP = bytes([COMMAND, 0, 0, 0, 0, 0, 0, 0, 0, 0x02])

OMEGAS = tuple(2 * math.pi * k / 1024 for k in (56, 60, 64, 70, 80, 84, 96, 105))

_NUMBERS = struct.Struct("<" + "Ib" * 17)  # 40 bits each, as a word and a signed byte
_AUXILIARY, _REMOTE, _LENGTH = 0xC8, 0xC9, 0x5D
_ENDINGS = dict.fromkeys([*range(DETECTORS), _REMOTE], b"\xaa\xaa") | {_AUXILIARY: b"\xab\xab"}
_STATUS_FILLER = b"\xac" * (PACKET_BYTES - COMMAND_BYTES)


class Status(NamedTuple):
    """The device's answer to a command: the command itself."""

    command: bytes


class Reading(NamedTuple):
    """One detector's packet."""

    detector: int  # from 1
    counter: int
    states: tuple[int, ...]  # A and B of slot 0, then of slot 1, and so on
    largest: int  # the largest converter sample, which shows saturation

    def intensity(self, slot: int) -> float:
        a, b = self.states[2 * slot : 2 * slot + 2]
        return math.hypot(b - a * math.cos(OMEGAS[slot]), a * math.sin(OMEGAS[slot]))


def slots(source: int) -> tuple[int, int]:
    """Return the slots of a source's two wavelengths. Sources s and s + 4 (from 1) share theirs."""
    first = 2 * ((source - 1) % 4)
    return first, first + 1


def start(sources: Iterable[int]) -> bytes:
    mask = sum(1 << (source - 1) for source in set(sources))
    return bytes([COMMAND, 0, 0, 0, 0, 0, 0xFF, mask, mask, 0x03])


def encode_status(status: Status) -> bytes:
    return status.command + _STATUS_FILLER


def encode_reading(reading: Reading, total: int = 0) -> bytes:
    numbers = (*reading.states, reading.largest, total)
    body = b"".join([number.to_bytes(5, "little", signed=True) for number in numbers])
    return bytes([reading.detector - 1, _LENGTH, reading.counter]) + body + b"\xaa\xaa"


def encode_auxiliary(counter: int) -> bytes:
    return bytes([_AUXILIARY, _LENGTH, counter]) + bytes(4) + b"\xab" * (PACKET_BYTES - 7)


class Decoder:
    """A parser that finds packets in a byte stream. It holds back less than one packet of input."""

    def __init__(self, detectors: Iterable[int] = range(1, DETECTORS + 1)) -> None:
        """Packets from detectors that are not in `detectors` are skipped."""
        self._wanted = {detector - 1 for detector in detectors}
        self._buffer = b""

    def feed(self, data: bytes) -> list[Status | Reading]:
        buffer, at = self._buffer + data, 0
        packets: list[Status | Reading] = []
        while len(buffer) - at >= PACKET_BYTES:
            packet = buffer[at : at + PACKET_BYTES]
            if packet[0] == STATUS and packet.endswith(_STATUS_FILLER):
                packets.append(Status(packet[:COMMAND_BYTES]))
            elif packet[1] != _LENGTH or _ENDINGS.get(packet[0]) != packet[-2:]:
                at += 1
                continue
            elif packet[0] in self._wanted:
                packets.append(_reading(packet))
            at += PACKET_BYTES
        self._buffer = buffer[at:]
        return packets


class Grouper:
    """A collector that makes whole samples from the detectors' packets, which come in any order."""

    _UNFINISHED = 3  # counters that may be open at once

    def __init__(self, detectors: Iterable[int]) -> None:
        self._detectors = frozenset(detectors)
        self._open: dict[int, dict[int, Reading]] = {}

    def feed(self, packets: Sequence[Status | Reading]) -> list[tuple[int, dict[int, Reading]]]:
        """Return whole samples as (counter, readings by detector). Drop incomplete ones."""
        whole = []
        for packet in packets:
            if isinstance(packet, Reading) and packet.detector in self._detectors:
                readings = self._open.setdefault(packet.counter, {})
                readings[packet.detector] = packet
                if len(readings) == len(self._detectors):
                    whole.append((packet.counter, readings))
                    while packet.counter in self._open:
                        self._drop_oldest()
                elif len(self._open) > self._UNFINISHED:
                    self._drop_oldest()
        return whole

    def _drop_oldest(self) -> None:
        del self._open[next(iter(self._open))]


def _reading(packet: bytes) -> Reading:
    halves = _NUMBERS.unpack_from(packet, 3)
    *states, largest = [halves[n] | halves[n + 1] << 32 for n in range(0, 34, 2)]
    return Reading(packet[0] + 1, packet[2], tuple(states), largest)
