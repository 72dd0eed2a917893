"""Fill in a few lost EEG samples."""

import numpy as np

from protocols.arrays import Array

_MAINS_HZ = (50.0, 60.0, 100.0, 120.0)
_HISTORY_S = 0.2  # a whole number of cycles of each mains frequency
_STRONG_UV = 10.0  # root mean square. A hole in weaker hum is no larger than the EEG


class Bridge:
    """A straight line across the loss, with any strong mains hum carried on over it.

    Hum is often far larger than the EEG. A notch filter removes it only while it is steady. A hole
    in the hum would ring in every band, and look like an artefact.
    """

    def __init__(self, rate_hz: float) -> None:
        self.history = max(1, round(_HISTORY_S * rate_hz))  # how many samples it looks back
        self._radians = np.array([2 * np.pi * hz / rate_hz for hz in _MAINS_HZ if hz < rate_hz / 2])
        numbers = np.arange(1 - self.history, 1)
        drift = np.vander(numbers / self.history, 3)
        self._past = self._waves(numbers)
        self._fit = np.linalg.pinv(np.hstack([drift, self._past]), rcond=1e-2)[3:]

    def across(self, before: Array, after: Array, lost: int) -> Array:
        """Return `[lost, channel]`, from `history` samples before the loss and one after it.

        A channel that is the same on both sides stays constant, or a frozen one would seem alive.
        """
        last, numbers = before[-1], np.arange(lost + 2)
        amplitudes = self._fit @ (before - last)
        carried = ((self._past @ amplitudes).std(axis=0) > _STRONG_UV) & (after != last)
        hum = self._waves(numbers) @ amplitudes
        hum = (hum - hum[0]) * carried
        rows: Array = last + hum + numbers[:, None] / (lost + 1) * (after - last - hum[-1])
        return rows[1:-1]

    def _waves(self, numbers: Array) -> Array:
        phases = np.outer(numbers, self._radians)
        return np.hstack([np.cos(phases), np.sin(phases)])
