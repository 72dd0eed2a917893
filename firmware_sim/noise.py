"""Endless seeded noise of a chosen colour."""

import numpy as np
import scipy  # which loads `signal` only when a person is made, as that takes a second

from protocols.arrays import Array


class Noise:
    """Filtered white noise with a standard deviation of 1."""

    def __init__(self, random: np.random.Generator, sections: Array, columns: int) -> None:
        self._random = random
        self._sections = sections
        self._columns = columns
        self._state = np.zeros((len(sections), 2, columns))
        response = scipy.signal.sosfilt(sections, scipy.signal.unit_impulse(20_000))
        self._scale = 1 / np.linalg.norm(response)
        self(2000)  # until the filter has forgotten its silent start

    def __call__(self, count: int) -> Array:
        white = self._random.standard_normal((count, self._columns))
        coloured, self._state = scipy.signal.sosfilt(self._sections, white, axis=0, zi=self._state)
        return np.asarray(self._scale * coloured)


def band(low_hz: float, high_hz: float, rate_hz: float) -> Array:
    sections = scipy.signal.butter(2, [low_hz, high_hz], "bandpass", fs=rate_hz, output="sos")
    return np.asarray(sections)


def one_over_f(rate_hz: float) -> Array:
    """Return the sections of a 1/f filter, whose poles and zeros alternate, half a decade apart."""
    corners_hz = 0.3 * 10 ** (np.arange(6) / 2)
    roots = np.exp(-2 * np.pi * corners_hz / rate_hz)
    return np.asarray(scipy.signal.zpk2sos(roots[1::2], roots[::2], 1))
