"""A generic ADC for simulated devices that need no model of their own."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from firmware_sim.faults import Faults
from firmware_sim.mishaps import spoil_eeg, spoil_light
from firmware_sim.scene import Scene, Timeline
from protocols.arrays import Array
from protocols.messages import Cue, Modality, NirsLayout

DRIFTS = {"fast-clock": 500.6 / 500, "slow-clock": 499.83 / 500}
BURSTS_S = {"bursts": 0.5, "short-bursts": 0.016}
RATES_HZ = {"eeg": 250.0, "nirs": 12.5}  # of the programs that can stream either

_LOOP_S = 0.5
# As a real stream did that stated 7.88 Hz, and ran at 8.94 to 9.27.
_WANDER_MEAN, _WANDER_SWING, _WANDER_CYCLE_S = 1.155, 0.021, 85.0


class Block(NamedTuple):
    """Consecutive samples, `[time, channel]`, with their timestamps and cues."""

    first: int  # the number of its first sample
    clock_s: Array  # of each sample, on the host's clock
    values: Array  # microvolts, or light where 1 is an ordinary level
    cues: list[tuple[int, Cue]]  # as a cue program would mark them, each with its row


class Sampler:
    """A converter that samples the scene's EEG or light in blocks, with the active faults."""

    def __init__(
        self, scene: Scene, timeline: Timeline, faults: Faults, modality: Modality
    ) -> None:
        self._scene, self.modality = scene, modality
        self.channels = scene.eeg_layout.channels if scene.eeg_layout and modality == "eeg" else ()
        self.nirs_layout = scene.nirs_layout if modality == "nirs" else None
        self._timeline, self._faults = timeline, faults
        self._prefix = "nirs-" if modality == "nirs" else ""
        self._random = np.random.default_rng(0)
        self._next_s: float | None = None
        self._count = self._marked = 0
        self._delivered_s = 0.0

    def has(self, kind: str, now_s: float) -> bool:
        """Return whether this device has the fault now."""
        if self._prefix + kind in self._faults.active(0.0):
            self._timeline.begin(now_s, leading=True)  # or a fault at the start might never end
        return self._prefix + kind in self._faults.active(self._timeline.time_s(now_s))

    def start(self, now_s: float, rate_hz: float, size: int) -> None:
        """Start sampling, in blocks of `size` samples."""
        self._timeline.begin(now_s, self.modality == "eeg" or self._scene.eeg_layout is None)
        self._next_s, self._rate_hz, self._size = now_s, rate_hz, size
        self._recent: deque[Array] = deque(maxlen=max(1, round(_LOOP_S * rate_hz / size)))

    def stop(self) -> None:
        self._next_s = None

    @property
    def is_running(self) -> bool:
        return self._next_s is not None

    def blocks(self, now_s: float) -> list[Block]:
        """Return the blocks that are complete by now, less any that a fault loses."""
        burst_s = max(seconds * self.has(kind, now_s) for kind, seconds in BURSTS_S.items())
        if self._next_s is None or now_s < self._delivered_s + burst_s:
            return []
        speed = next((drift for kind, drift in DRIFTS.items() if self.has(kind, now_s)), 1.0)
        if self.has("wander", now_s):
            speed = _WANDER_MEAN + _WANDER_SWING * np.sin(2 * np.pi * now_s / _WANDER_CYCLE_S)
        period_s = 1 / (self._rate_hz * speed)
        count = int(1 + (now_s - self._next_s) // period_s) // self._size
        if count < 1:
            return []
        clock_s = self._next_s + period_s * np.arange(count * self._size)
        self._next_s, self._delivered_s = float(clock_s[-1]) + period_s, now_s
        values = self._measure((clock_s - self._timeline.origin_s).clip(0))
        made = map(self._block, np.split(clock_s, count), np.split(values, count))
        return [block for block in made if block]

    def garbled(self, data: bytes, now_s: float) -> bytes:
        return self._random.bytes(len(data)) if self.has("garbled", now_s) else data

    def _measure(self, times_s: Array) -> Array:
        faults = self._faults.active(times_s[-1])
        if self.modality == "eeg":
            return spoil_eeg(self._scene.eeg(times_s), times_s, faults, self._random)
        light = self._scene.light(times_s).reshape(len(times_s), -1, 2)
        return spoil_light(light, times_s, faults, self._random).reshape(len(times_s), -1)

    def _block(self, clock_s: Array, values: Array) -> Block | None:
        first, self._count = self._count, self._count + len(values)
        at_s, times_s = float(clock_s[-1]), clock_s - self._timeline.origin_s
        if self._recent and self.has("frozen", at_s):
            values = np.tile(self._recent[-1][-1], (len(values), 1))
        elif self._recent and self.has("looping", at_s):
            values = self._recent[0]
        self._recent.append(values)
        lost_frame = f"{self._prefix}lost-frame"
        lost = self.has("silent", at_s) or self._faults.begins(lost_frame, times_s[-1])
        if lost or not 0 <= times_s[0] <= self._scene.end_s:
            return None
        cues = self._scene.intents(times_s[-1])[self._marked :]
        self._marked += len(cues)
        rows = np.searchsorted(times_s, [cue.time_s for cue in cues]).tolist()
        return Block(first, clock_s, values, list(zip(rows, cues, strict=True)))


def pair_tables(layout: NirsLayout) -> list[dict[str, Any]]:
    """Return the `pairs` of a `[nirs]` table that describes this layout."""
    pairs = zip(layout.pairs, layout.distances_mm, strict=True)
    return [{"name": name, "distance_mm": round(mm, 3)} for name, mm in pairs]
