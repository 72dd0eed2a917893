"""The firmware of a ninjaNIRS 2021."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from firmware_sim.faults import Faults
from firmware_sim.mishaps import spoil_light
from firmware_sim.scene import Scene, Timeline
from protocols.arrays import Array
from protocols.messages import NirsLayout
from protocols.wire import ninjanirs

_AMPLITUDE = 10_000  # of an ordinary light level, in converter counts
_OMEGAS = np.array(ninjanirs.OMEGAS)


def _wiring(layout: NirsLayout) -> list[tuple[int, int]]:
    """Return each pair's source and detector: as named if those fit, or else in slot order."""
    names = [re.fullmatch(r"S([1-8])_D([1-9]|1[0-2])", name) for name in layout.pairs]
    named = [(int(name[1]), int(name[2])) for name in names if name]
    if len({(source % 4, detector) for source, detector in named}) == len(names):
        return named
    return [(1 + at % 4, 1 + at // 4) for at in range(len(names))]


class NinjaNirs:
    """A simulated ninjaNIRS: it obeys register writes, and streams the scene's light."""

    _command: bytes  # half received
    _pending: bytes  # to be sent
    _next_s: float | None  # when the next sample is due, while acquiring

    def __init__(
        self,
        scene: Scene,
        timeline: Timeline,
        faults: Faults,
        wiring: Sequence[tuple[int, int]] = (),
    ) -> None:
        """`wiring` is each pair's source and detector. By default it follows from their names."""
        assert scene.nirs_layout is not None
        self._scene, self._timeline, self._faults = scene, timeline, faults
        self._layout, self._wiring = scene.nirs_layout, wiring or _wiring(scene.nirs_layout)
        self._random = np.random.default_rng(0)
        self._phases = self._random.uniform(0, 2 * np.pi, (ninjanirs.DETECTORS, ninjanirs.SLOTS))
        self._last_light = np.ones((len(self._wiring), 2))
        self._reset()

    def table(self) -> dict[str, Any]:
        layout = self._layout
        wired = zip(layout.pairs, self._wiring, layout.distances_mm, strict=True)
        pairs = [
            {"name": name, "source": source, "detector": detector, "distance_mm": round(mm, 3)}
            for name, (source, detector), mm in wired
        ]
        return {"driver": "ninjanirs", "wavelengths_nm": layout.wavelengths_nm, "pairs": pairs}

    def plugged_in(self, now_s: float) -> bool:
        if unplugged := "nirs-unplug" in self._faults.active(self._timeline.time_s(now_s)):
            self._reset()
        return not unplugged

    def receive(self, data: bytes, now_s: float) -> None:
        for byte in data:
            if self._command or byte == ninjanirs.COMMAND:
                self._command += bytes([byte])
            if len(self._command) == ninjanirs.COMMAND_BYTES:
                self._registers = self._command[:1] + bytes(5) + self._command[6:]
                self._command = b""
                self._pending += ninjanirs.encode_status(ninjanirs.Status(self._registers))
                if not self._registers[9] & 1:
                    self._next_s = None
                elif self._next_s is None:
                    self._next_s, self._counter = now_s, 0
                    self._timeline.begin(now_s, leading=self._scene.eeg_layout is None)

    def send(self, now_s: float) -> bytes:
        data, self._pending, due_s = self._pending, b"", []
        while self._next_s is not None and self._next_s <= now_s:
            if 0 <= (time_s := self._next_s - self._timeline.origin_s) <= self._scene.end_s:
                due_s.append(time_s)
            self._next_s += 1 / ninjanirs.RATE_HZ
        return data + self._stream(np.array(due_s)) if due_s else data

    def _reset(self) -> None:
        self._registers = bytes(ninjanirs.COMMAND_BYTES)
        self._command = self._pending = b""
        self._next_s = None
        self._counter = 0

    def _stream(self, times_s: Array) -> bytes:
        faults = self._faults.active(times_s[-1])
        if "nirs-restart" in faults:
            self._counter = 0
            return b""
        light = self._scene.light(times_s).reshape(len(times_s), -1, 2)
        light = spoil_light(light, times_s, faults, self._random)
        if "nirs-frozen" in faults:
            light[:] = self._last_light
        self._last_light = light[-1]
        data = b"".join(map(self._sample, *self._measure(light)))
        if "nirs-garbled" in faults:
            return self._random.bytes(len(data))
        return b"" if "nirs-silent" in faults else data

    def _measure(self, light: Array) -> tuple[list[Any], list[Any]]:
        """Return the Goertzel states and the largest ADC sample, each by time and detector."""
        powered, masks = self._registers[6], (self._registers[8], self._registers[7])
        amplitudes = np.zeros((len(light), *self._phases.shape))
        for pair, (source, detector) in enumerate(self._wiring):
            for part, slot in enumerate(ninjanirs.slots(source)):
                if powered and masks[part] >> (source - 1) & 1:
                    amplitudes[:, detector - 1, slot] = light[:, pair, part]
        amplitudes = (_AMPLITUDE * amplitudes).clip(0, ninjanirs.FULL_SCALE)
        a = 512 * amplitudes * np.sin(self._phases) / np.sin(_OMEGAS)
        b = 512 * amplitudes * np.cos(self._phases) + a * np.cos(_OMEGAS)
        states = np.rint(np.stack([a, b], axis=3)).astype(int).reshape(*a.shape[:2], -1)
        largest = np.minimum(2 * amplitudes.sum(axis=2), ninjanirs.FULL_SCALE).astype(int)
        return states.tolist(), largest.tolist()

    def _sample(self, states: list[list[int]], largest: list[int]) -> bytes:
        """Return the packets of one sample, which come in no fixed order."""
        counter, self._counter = self._counter, (self._counter + 1) % 256
        packets = [ninjanirs.encode_auxiliary(counter)]
        for at, peak in enumerate(largest):
            reading = ninjanirs.Reading(at + 1, counter, tuple(states[at]), peak)
            packets.append(ninjanirs.encode_reading(reading, total=512 * peak))
        self._random.shuffle(packets)
        return b"".join(packets)
