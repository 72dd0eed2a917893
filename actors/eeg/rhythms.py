"""Features of sensorimotor rhythms: covariances in the tangent space (Barachant et al. 2012)."""

import numpy as np

from protocols.arrays import Array
from protocols.model.eeg import Rhythms

_NO_POWER = 1e-6
_FLOOR = 0.05  # of the usual power, so that the logarithm of a weak direction is not mere noise


class RhythmFeatures:
    def __init__(self, settings: Rhythms, rate_hz: float) -> None:
        self._whiteners = settings.whiteners
        self._upper = np.triu_indices(settings.whiteners.shape[-1])
        self._weights = np.where(self._upper[0] == self._upper[1], 1.0, np.sqrt(2))

    def __call__(self, window: Array, clean: Array) -> Array:
        """`window` is `[time, band, channel]`, and only its `clean` times count."""
        white = window[clean].transpose(1, 0, 2) @ self._whiteners
        powers, axes = np.linalg.eigh(white.transpose(0, 2, 1) @ white / white.shape[1])
        # A repaired channel adds no direction of its own. Such a one is taken to be as usual.
        logs = np.log(np.where(powers > _NO_POWER, powers, 1.0) + _FLOOR)
        tangent = (axes * logs[:, None, :]) @ axes.transpose(0, 2, 1)
        features: Array = (tangent[:, self._upper[0], self._upper[1]] * self._weights).ravel()
        return features
