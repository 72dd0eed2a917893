"""Features of sensorimotor rhythms that need no calibration to say what is usual today.

Each band's covariance is taken into the tangent space at its own running mean (after Zanini et
al. 2018, made causal). So gains, contacts and the wearer's mood may all differ from calibration.
"""

import numpy as np
from msgspec import Struct, field

from actors.decoding.covariances import Average, covariances_of, tangent_vectors, whiteners_of
from protocols.arrays import Array
from protocols.model.eeg import Recentred

_REFIT_STEPS = 5
_WARM_S = 1.0
_PAUSE_S = 120.0  # a longer attempt is treated as a new kind of rest
_LATELY_S = 2.0
_JUMP = 0.9  # in natural logarithms of power, over all directions: far more than an attempt does


class Centre(Struct):
    """The running mean of the covariances, at which the tangent space is taken."""

    covariances: Average = field(default_factory=Average.empty)
    whiteners: Array = np.empty(0)  # [band, channel, channel]
    mean: Array = np.zeros(1)  # of the tangent vectors, since a logarithm has a bias of its own
    attempting: bool = False  # according to the head, at the last step
    paused_s: float = 0.0
    lately: Array = np.zeros(1)  # a short mean of the features

    @property
    def is_outdated(self) -> bool:
        """Return whether every band has jumped away, as when a gain changes or the cap moves."""
        if self.lately.size == 1:
            return False
        bands, channels, _ = self.whiteners.shape
        squares = np.add.reduce(np.square(self.lately).reshape(bands, -1), 1)
        return bool(min(squares.tolist()) / channels > _JUMP**2)


class Recentring:
    """A maker of `Recentred` features, which keeps their centre up to date."""

    def __init__(self, settings: Recentred, step_s: float) -> None:
        self._step_s = step_s
        self._memory_steps = settings.memory_s / step_s

    def features(self, centre: Centre, window: Array) -> Array | None:
        """Return the flat tangent vectors of a clean `[time, band, channel]`, or None at first."""
        covariances, usual = covariances_of(window.transpose(1, 0, 2)), centre.covariances
        learning = not centre.attempting or centre.paused_s >= _PAUSE_S
        change_s = self._step_s if centre.attempting else -self._step_s
        centre.paused_s = min(max(centre.paused_s + change_s, 0.0), 2 * _PAUSE_S)
        if learning:
            usual.add(covariances, self._memory_steps)
            if usual.steps % _REFIT_STEPS == 1:
                centre.whiteners = whiteners_of(usual.value)
        seen = usual.steps - round(_WARM_S / self._step_s)
        if seen <= 0:
            return None
        tangent = tangent_vectors(centre.whiteners @ covariances @ centre.whiteners)
        if learning:
            centre.mean = centre.mean + (tangent - centre.mean) / min(seen, self._memory_steps)
        features = np.asarray(tangent - centre.mean)
        centre.lately = centre.lately + (features - centre.lately) * self._step_s / _LATELY_S
        return features
