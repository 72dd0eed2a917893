"""Features of sensorimotor rhythms: covariances in the tangent space (Barachant et al. 2012)."""

from functools import cache

import numpy as np

from protocols.arrays import Array
from protocols.model.eeg import Rhythms

_NO_POWER = 1e-6
_FLOOR = 0.05  # of the usual power, so that the logarithm of a weak direction is not mere noise


class RhythmFeatures:
    """At the calibration's mean, as models of version 1 have them."""

    def __init__(self, settings: Rhythms, rate_hz: float) -> None:
        self._whiteners = settings.whiteners

    def __call__(self, window: Array, clean: Array) -> Array:
        """`window` is `[time, band, channel]`, and only its `clean` times count."""
        white = window[clean].transpose(1, 0, 2) @ self._whiteners
        return tangent_vectors(white.transpose(0, 2, 1) @ white / white.shape[1])


def tangent_vectors(covariances: Array) -> Array:
    """From whitened `[band, channel, channel]` to each band's upper triangle, flat."""
    powers, axes = np.linalg.eigh(covariances)
    # A repaired channel adds no direction of its own. Such a one is taken to be as usual.
    logs = np.log(np.where(powers > _NO_POWER, powers, 1.0) + _FLOOR)
    tangent = (axes * logs[:, None, :]) @ axes.transpose(0, 2, 1)
    rows, columns, weights = _upper(covariances.shape[-1])
    return np.asarray((tangent[:, rows, columns] * weights).ravel())


def whiteners_of(covariances: Array) -> Array:
    """Symmetric, so that channels keep their places. A direction with no power gets no weight."""
    powers, axes = np.linalg.eigh(covariances)
    scales = np.where(powers > 1e-9 * powers[:, -1:], np.abs(powers).clip(1e-300) ** -0.5, 0)
    return np.asarray((axes * scales[:, None]) @ axes.swapaxes(1, 2))


@cache
def _upper(channels: int) -> tuple[Array, Array, Array]:
    rows, columns = np.triu_indices(channels)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))
