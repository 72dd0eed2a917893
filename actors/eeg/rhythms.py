"""Features of sensorimotor rhythms: covariances in the tangent space (Barachant et al. 2012)."""

from actors.decoding.covariances import tangent_vectors
from protocols.arrays import Array
from protocols.model.eeg import Rhythms


class RhythmFeatures:
    """Tangent vectors at the calibration's mean, as models of version 1 have them."""

    def __init__(self, settings: Rhythms, rate_hz: float) -> None:
        self._whiteners = settings.whiteners

    def __call__(self, window: Array, clean: Array) -> Array:
        """Return the features of a `[time, band, channel]`, using only the `clean` times."""
        white = window[clean].transpose(1, 0, 2) @ self._whiteners
        return tangent_vectors(white.transpose(0, 2, 1) @ white / white.shape[1])
