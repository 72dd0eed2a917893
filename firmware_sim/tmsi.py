"""The firmware of a TMSi Porti, with plain blocks, delta blocks, or samples of 32 bits."""

import struct
from typing import Any

import numpy as np

from firmware_sim.sampler import Block, Sampler
from protocols.wire import tmsi

_LEAST_INPUTS = 24
_MICROVOLTS = 0.0715
_RANGE = 1 << 21
_BASE_HZ = 2048
_TICKS, _STRIDE = 8, 2  # of a delta block, and of the EEG in it
_RATE_REFUSED = 0x19


class Tmsi:
    """A simulated Porti: it answers the handshake, and streams the scene's EEG."""

    patience_s = 10.0  # without a keep-alive. The real limit is not known

    def __init__(self, sampler: Sampler, delta: bool = False, sample_bytes: int = 3) -> None:
        self._sampler, self._delta, self._bytes = sampler, delta, sample_bytes
        self._inputs = max(_LEAST_INPUTS, len(sampler.channels))
        self._overflow = -(1 << 8 * sample_bytes - 1)
        self._front_end = [
            self._inputs + 2,
            4,
            0,
            512,
            1,
            0,
            self._inputs,
            0,
            0x720,
            0x725,
            140,
            138,
        ]
        self._front_end += [self._inputs + 2, _BASE_HZ, 0xFFFF, 0xFFFF]
        self._memory = self._describe()
        self._decoder = tmsi.Decoder()
        self._pending = b""
        self._heard_s = 0.0

    def table(self) -> dict[str, Any]:
        rate_hz = 256 * (_STRIDE if self._delta else 1)
        return {"driver": "tmsi", "channels": self._sampler.channels, "rate_hz": rate_hz}

    def plugged_in(self, now_s: float) -> bool:
        if unplugged := self._sampler.has("unplug", now_s):
            self._sampler.stop()
        return not unplugged

    def receive(self, data: bytes, now_s: float) -> None:
        for block in self._decoder.feed(data):
            self._heard_s = now_s
            if not self._sampler.has("board-off", now_s):
                self._pending += self._answer(block, now_s)

    def send(self, now_s: float) -> bytes:
        if now_s > self._heard_s + self.patience_s or self._sampler.has("board-off", now_s):
            self._sampler.stop()
        replies, self._pending = self._pending, b""
        data = b"".join(map(self._data, self._sampler.blocks(now_s)))
        return replies + self._sampler.garbled(data, now_s)

    def _answer(self, block: tmsi.Block, now_s: float) -> bytes:
        match block.kind, block.words:
            case tmsi.ASK_FRONT_END, _:
                return tmsi.encode(tmsi.FRONT_END, self._front_end)
            case tmsi.ASK_MEMORY, (start, count):
                page = self._memory[2 * start : 2 * (start + count)].ljust(2 * count, b"\xff")
                return tmsi.encode(tmsi.MEMORY, block.payload + page)
            case tmsi.ASK_DELTA, _:
                return tmsi.encode(
                    tmsi.DELTA, [0, 4, _TICKS - 1, *[_STRIDE - 1] * self._inputs, 0, 0]
                )
            case tmsi.KEEP_ALIVE, _:
                return b""
            case tmsi.FRONT_END, (_, setting, mode, *_):
                result = _RATE_REFUSED * (setting > 4)
                self._sampler.stop()
                if not result and not mode & 1:
                    rate_hz = _BASE_HZ / (1 << setting)
                    self._sampler.start(now_s, rate_hz, _TICKS if self._delta else 1)
            case _:
                result = 1
        return tmsi.encode(tmsi.ACKNOWLEDGE, [len(block.words) | block.kind << 8, result])

    def _data(self, block: Block) -> bytes:
        """Encode a block of samples. An input with no electrode overflows."""
        counts = np.full((len(block.values), self._inputs + 2), self._overflow)
        measured = np.rint(block.values / _MICROVOLTS)
        in_range = np.abs(measured) < _RANGE
        counts[:, : measured.shape[1]] = np.where(in_range, measured, self._overflow)
        counts[:, -2] = 0
        counts[[row for row, _ in block.cues], -2] = tmsi.TRIGGER_BIT
        counts[:, -1] = (1 + 2 * (block.first + np.arange(len(counts)))) % tmsi.SAW_MODULUS
        first, *later = counts.tolist()
        whole = b"".join(self._value(value, at < self._inputs) for at, value in enumerate(first))
        if not self._delta:
            return tmsi.encode(tmsi.DATA, whole)
        return tmsi.encode(tmsi.DELTA_DATA, whole + self._changes(first, later))

    def _value(self, value: int, analogue: bool) -> bytes:
        data = value.to_bytes(self._size(analogue), "little", signed=True)
        return data[2:] + data[:2] if len(data) == 4 else data

    def _size(self, analogue: bool) -> int:
        return self._bytes if analogue or self._bytes == 4 else 1

    def _changes(self, first: list[int], later: list[list[int]]) -> bytes:
        fields, levels = [], list(first)
        for tick, row in enumerate(later, 1):
            for at, value in enumerate(row):
                if (at < self._inputs and tick % _STRIDE) or first[at] == self._overflow:
                    continue
                overflows = value == self._overflow
                change = 0 if overflows else min(max(value - levels[at], -0x7FFF), 0x7FFF)
                levels[at] += change
                if change in (0, -1):
                    fields += [(0, 4), (2 if overflows else -3 * change, 2)]
                else:
                    length = change.bit_length() if change > 0 else (~change).bit_length()
                    fields += [(length, 4), (change % (1 << length), length)]
        bits = "".join(f"{value:0{length}b}" for value, length in reversed(fields))
        return int(bits, 2).to_bytes(-(-len(bits) // 8), "little")

    def _describe(self) -> bytes:
        """Return the ID memory: a header, the channel table, three type records, and the names."""
        count, table = self._inputs + 2, 9
        records = table + 6 * count
        kinds = struct.pack("<4H2fBb", 9, 1, 0, 0x100 | 8 * self._bytes, _MICROVOLTS, 0, 1, -6)
        for kind in (tmsi.DIGITAL, tmsi.SAW):
            kinds += struct.pack("<4H2fBb", 9, kind, 0, 8 * self._size(False), 1, 0, 0, 0)
        names = [f"ExG{n + 1}" for n in range(self._inputs)] + ["Digi", "Saw", "Porti"]
        texts = b"".join(struct.pack("<H6s", 4, name.encode()) for name in names)
        entries = b"".join(
            struct.pack(
                "<2H2f", records + 9 * max(0, n + 1 - self._inputs), records + 27 + 4 * n, 1, 0
            )
            for n in range(count)
        )
        total = records + 27 + 4 * len(names)
        header = struct.pack("<2HI5H", 9, total, 1, 207, total - 4, count, 6, table)
        return header + entries + kinds + texts
