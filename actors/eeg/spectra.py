"""Spectral features of the first band, for the published methods.

Each takes a window as `[time, band, channel]`, and which of its times are clean.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from protocols.arrays import Array
from protocols.model.eeg import Peaks, Spectrum, Welch

_TINY = 1e-20
_PEAK_HZ = (-0.1, 0.0, 0.1)
_NEIGHBOURS = (-4, -3, -2, -1, 1, 2, 3, 4)  # in steps of the window's resolution, past the peak


class WelchFeatures:
    """Flat `[frequency, channel]` features: the log of what `scipy.signal.welch` gives."""

    def __init__(self, settings: Welch, rate_hz: float) -> None:
        self._length = round(settings.history_s * rate_hz)
        self._size = max(2, round(rate_hz / settings.resolution_hz))
        taper = np.sin(np.pi * np.arange(self._size) / self._size) ** 2
        waves = _waves(settings.frequencies_hz, self._size, rate_hz) * taper
        waves -= waves.mean(axis=1, keepdims=True)  # which takes each segment's mean off
        self._waves = waves * np.sqrt(2 / (rate_hz * np.square(taper).sum()))

    def __call__(self, window: Array, clean: Array) -> Array:
        hop = self._size - self._size // 2
        segments = sliding_window_view(window[-self._length :, 0], self._size, axis=0)[::hop]
        usable = sliding_window_view(clean[-self._length :], self._size)[::hop].all(axis=1)
        chosen = segments[usable] if usable.any() else segments
        power = np.square(np.abs(chosen @ self._waves.T)).mean(axis=0)
        return np.asarray(np.log(power.T + _TINY).ravel())


class SpectrumFeatures:
    """Flat `[frequency, (real, imaginary), channel]` features. A Tukey taper separates bands."""

    def __init__(self, settings: Spectrum, rate_hz: float) -> None:
        length = max(2, round(settings.history_s * rate_hz))
        edge = np.minimum(np.arange(length) + 0.5, np.arange(length)[::-1] + 0.5)
        self._taper = np.sin(np.pi / 2 * np.minimum(edge / min(length / 4, rate_hz / 4), 1)) ** 2
        waves = _waves(settings.frequencies_hz, length, rate_hz)
        self._waves = np.stack([waves.real, waves.imag], axis=1).reshape(-1, length)

    def __call__(self, window: Array, clean: Array) -> Array:
        taper = self._taper * clean[-len(self._taper) :]
        signal = window[-len(taper) :, 0] * (taper / (np.linalg.norm(taper) + _TINY))[:, None]
        return np.asarray((self._waves @ signal).ravel())


class PeakFeatures:
    """Flat `[target, channel]` features: power within 0.1 Hz of a target, over its neighbours'."""

    def __init__(self, settings: Peaks, rate_hz: float) -> None:
        beside_hz = np.array(_NEIGHBOURS) / settings.history_s + 0.1 * np.sign(_NEIGHBOURS)
        frequencies_hz = np.add.outer(settings.targets_hz, [*_PEAK_HZ, *beside_hz])
        self._shape = frequencies_hz.shape
        length = max(2, round(settings.history_s * rate_hz))
        self._waves = _waves(frequencies_hz.ravel(), length, rate_hz)

    def __call__(self, window: Array, clean: Array) -> Array:
        signal = (window[:, 0] * clean[:, None])[-self._waves.shape[1] :]
        power = np.square(np.abs(self._waves @ signal)).reshape(*self._shape, -1)
        peak, beside = np.split(power, [len(_PEAK_HZ)], axis=1)
        return np.asarray((peak.max(axis=1) / (beside.mean(axis=1) + _TINY)).ravel())


def _waves(frequencies_hz: Array | tuple[float, ...], length: int, rate_hz: float) -> Array:
    return np.exp(-2j * np.pi * np.outer(frequencies_hz, np.arange(length) / rate_hz))
