"""A recording as a scene, so that the devices can play it over their wires."""

from collections.abc import Sequence

import numpy as np
from msgspec import structs
from scipy import signal

from firmware_sim.tape import between
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue, EegLayout, NirsLayout
from protocols.recordings import Recording, Stream
from protocols.sensors import channels
from protocols.wire import cyton

_FINE_HZ = 2000.0  # at this rate, straight lines between samples lose nothing
_MAX_PAIRS = 48  # four source frequencies at each of twelve detectors


class Playback:
    """A `Scene` that interpolates a recording's signals, with its markers as the intents."""

    def __init__(self, recording: Recording, eeg: Sequence[str], pairs: Sequence[str]) -> None:
        """Play these EEG channels and NIRS pairs of the recording."""
        self.end_s = recording.end_s
        self.eeg_layout: EegLayout | None = None
        self.nirs_layout: NirsLayout | None = None
        self._markers = recording.markers
        if recording.eeg and eeg:
            self._load_eeg(recording.eeg, eeg)
        if recording.nirs and pairs:
            self._load_nirs(recording.nirs, pairs)

    def eeg(self, times_s: Array) -> Array:
        return self._eeg.read(times_s)

    def light(self, times_s: Array) -> Array:
        return self._light.read(times_s)

    def intents(self, until_s: float) -> list[Cue]:
        return [marker for marker in self._markers if marker.time_s <= until_s]

    def _load_eeg(self, stream: Stream[EegLayout], names: Sequence[str]) -> None:
        rate_hz = stream.layout.rate_hz
        values = stream.values[:][:, channels.columns(names, stream.layout.channels, "EEG channel")]
        values = np.nan_to_num(values.astype(float), nan=1e9)
        if rate_hz > 1.1 * cyton.FRAME_RATE_HZ:  # the converter's own filter
            sections = signal.butter(6, 0.42 * cyton.FRAME_RATE_HZ, fs=rate_hz, output="sos")
            values = values[0] + signal.sosfilt(sections, values - values[0], axis=0)
        self._eeg = _Track(values, stream.times_s[:], max(1, round(_FINE_HZ / rate_hz)))
        self.eeg_layout = EegLayout(rate_hz, tuple(names))

    def _load_nirs(self, stream: Stream[NirsLayout], names: Sequence[str]) -> None:
        layout = stream.layout
        if layout.quantity == "haemoglobin" or layout.per_pair != 2 or not layout.distances_mm:
            raise BadInput(
                "The simulator can play only light or optical density at two wavelengths, with "
                "known distances. Give another recording, or its EEG alone."
            )
        if len(names) > _MAX_PAIRS:
            raise BadInput(f"The ninjaNIRS has room for {_MAX_PAIRS} pairs, not {len(names)}.")
        pairs = channels.columns(names, layout.pairs, "NIRS pair")
        values = stream.values[:].reshape(len(stream.values), -1, 2)[:, pairs].astype(float)
        values = values.reshape(len(values), -1)
        light = np.nan_to_num(values if layout.quantity == "light" else np.exp(values[0] - values))
        self._light = _Track(light / np.median(light, axis=0).clip(1e-30), stream.times_s[:], 8)
        distances_mm = tuple(layout.distances_mm[pair] for pair in pairs)
        self.nirs_layout = structs.replace(
            layout, pairs=tuple(names), distances_mm=distances_mm, quantity="light"
        )


class _Track:
    """A recorded signal, resampled to `factor` times its rate so that it can be interpolated."""

    def __init__(self, values: Array, stamps_s: Array, factor: int) -> None:
        level = np.median(values, axis=0)
        fine = signal.resample_poly(values - level, factor, 1, axis=0, window=("kaiser", 9.0))
        self._fine = np.asarray(fine + level, np.float32)
        self._stamps_s, self._factor = stamps_s, factor

    def read(self, times_s: Array) -> Array:
        stamps_s = self._stamps_s
        after = np.searchsorted(stamps_s, times_s).clip(1, len(stamps_s) - 1)
        share = (times_s - stamps_s[after - 1]) / (stamps_s[after] - stamps_s[after - 1])
        return between(self._fine, (after - 1 + share) * self._factor)
