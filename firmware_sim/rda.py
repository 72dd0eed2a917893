"""BrainVision Recorder, serving Remote Data Access."""

from typing import Any

import numpy as np

from firmware_sim.sampler import Sampler
from protocols.wire import rda

_RESOLUTION_UV = 0.1
_KEEP_ALIVE_S = 1.0
_INFORMATION = 9


class Recorder:
    """A simulated RDA server, which sends the scene's EEG as floats or as 16-bit integers."""

    rate_hz = 500.0
    block_s = 0.02  # the real period is not confirmed

    def __init__(self, sampler: Sampler, as_float: bool = True) -> None:
        resolutions_uv = (_RESOLUTION_UV,) * len(sampler.channels)
        self._start = rda.encode_start(rda.Start(self.rate_hz, sampler.channels, resolutions_uv))
        self._sampler, self._as_float = sampler, as_float
        self._pending: dict[int, bytes] = {}
        self._alive_s = 0.0

    def table(self) -> dict[str, Any]:
        return {"driver": "rda"}

    def is_up(self, now_s: float) -> bool:
        """Advance to `now_s`, and return whether the server is reachable.

        Switching the amplifier off stops the acquisition, and leaves Recorder running.
        """
        monitoring = not self._sampler.has("board-off", now_s)
        if self._sampler.is_running and not monitoring:
            self._sampler.stop()
            self._broadcast(rda.message(rda.STOP))
        elif self._pending and monitoring and not self._sampler.is_running:
            self._sampler.start(now_s, self.rate_hz, round(self.block_s * self.rate_hz))
            self._broadcast(self._start)
        if now_s > self._alive_s + _KEEP_ALIVE_S:
            self._alive_s = now_s
            self._broadcast(rda.message(rda.KEEP_ALIVE))
        for block in self._sampler.blocks(now_s):
            counts = block.values / _RESOLUTION_UV
            if self._as_float:
                counts = counts.astype(np.float32)
            else:
                counts = np.rint(counts).clip(-0x8000, 0x7FFF).astype(np.int16)
            marks = [
                rda.Marker(row, round(cue.duration_s * self.rate_hz), f"Comment/{cue.name}")
                for row, cue in block.cues
            ]
            data = rda.encode_data(block.first // len(counts), counts, marks)
            self._broadcast(self._sampler.garbled(data, now_s))
        return not self._sampler.has("unplug", now_s)

    def join(self, client: int, now_s: float) -> None:
        self._pending[client] = rda.message(_INFORMATION, bytes(40))
        self._pending[client] += self._start if self._sampler.is_running else b""

    def exchange(self, client: int, data: bytes, now_s: float) -> bytes:
        data, self._pending[client] = self._pending[client], b""
        return data

    def leave(self, client: int) -> None:
        del self._pending[client]

    def _broadcast(self, data: bytes) -> None:
        self._pending = {client: waiting + data for client, waiting in self._pending.items()}
