"""Tomita's onset and offset flags: extrema of the curvature of HbO minus HbR."""

import numpy as np

from actors.signal.iir import FilterBank
from protocols.arrays import Array
from protocols.model.nirs import OnsetFlags

_HALF_WIDTH_S = 0.1


def savitzky_golay(rate_hz: float) -> Array:
    """Return `[(first, second), time]`: weights for a fitted parabola's central derivatives."""
    half = max(1, round(_HALF_WIDTH_S * rate_hz))
    fit = np.linalg.pinv(np.vander(np.arange(-half, half + 1) / rate_hz, 3, increasing=True))
    return np.array([fit[1], 2 * fit[2]])


class OnsetFlagFeatures:
    """Flat `[(onset, offset), filter, pair]` features: the last epoch's largest flag sizes.

    An onset is an extremum of the second derivative while the first is positive. An offset is the
    opposite extremum while the first is negative.
    """

    def __init__(self, settings: OnsetFlags, rate_hz: float) -> None:
        self._bank = FilterBank(settings.low_passes, 1)
        self._derivatives = savitzky_golay(rate_hz)
        self._sign = 1.0 if settings.onset == "maximum" else -1.0
        self._filters = len(settings.low_passes)
        self._epoch = max(1, round(settings.history_s * rate_hz))

    def start(self, pairs: int) -> list[Array]:
        """Return the initial filter state, latest filter outputs, and flags of the epoch."""
        recent = np.zeros((self._derivatives.shape[1] + 2, self._filters, pairs))
        return [self._bank.at_rest(pairs), recent, np.zeros((self._epoch, 2, *recent.shape[1:]))]

    def __call__(self, window: Array, memory: list[Array], steady: bool) -> Array:
        smooth, memory[0] = self._bank.apply(window[-1:, 0] - window[-1:, 1], memory[0])
        memory[1] = np.concatenate([memory[1][1:], smooth.swapaxes(0, 1)])
        width = self._derivatives.shape[1]
        recent = memory[1].reshape(len(memory[1]), -1)
        derived = [
            np.dot(self._derivatives, recent[at : at + width]).reshape(2, self._filters, -1)
            for at in range(3)
        ]
        before, size, after = (self._sign * second for _, second in derived)
        rising = derived[1][0] > 0
        onset = np.maximum(np.where(rising & (size > before) & (size >= after), size, 0), 0)
        offset = np.maximum(np.where(~rising & (size < before) & (size <= after), -size, 0), 0)
        memory[2] = np.concatenate([memory[2][1:], [[onset, offset]]])
        return np.asarray(memory[2].max(axis=0).ravel())
