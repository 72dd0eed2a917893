"""Features of the haemodynamic response's shape, from a window of `[time, (HbO, HbR), pair]`."""

import numpy as np

from protocols.arrays import Array
from protocols.model.nirs import Means, Slopes

_UNREST_S = 60.0


class SlopeFeatures:
    """A pair that is more restless than in calibration counts for less, but none for more."""

    def __init__(self, settings: Slopes, rate_hz: float) -> None:
        self._lags = np.rint(np.array([0, *settings.lags_s]) * rate_hz).astype(int)
        self._second = round(rate_hz)
        self._usual = settings.usual_change

    def start(self, pairs: int) -> list[Array]:
        """The running mean square of the change in one second, and how many steps it spans."""
        return [np.zeros((2, pairs)), np.zeros(1)]

    def __call__(self, window: Array, memory: list[Array], steady: bool) -> Array:
        if steady:
            squares = np.square(window[-1] - window[-1 - self._second])
            memory[1] = np.minimum(memory[1] + 1, _UNREST_S * self._second)
            memory[0] = memory[0] + (squares - memory[0]) / memory[1]
        changes = -np.diff(window[-1 - self._lags], axis=0)
        return np.asarray((changes / (np.maximum(np.sqrt(memory[0]), self._usual) + 1e-12)).ravel())


class MeanFeatures:
    """`[delay, lag, (HbO, HbR), pair]`, flat."""

    def __init__(self, settings: Means, rate_hz: float) -> None:
        ages_s = (np.arange(round(settings.history_s * rate_hz) + 1)[::-1] + 0.5) / rate_hz

        def mean(end_s: float, length_s: float) -> Array:
            inside = (ages_s > end_s) & (ages_s < end_s + length_s)
            return np.asarray(inside / max(1, inside.sum()))

        self._weights = np.array(
            [
                mean(delay_s, settings.window_s) - mean(delay_s + lag_s, settings.baseline_s)
                for delay_s in settings.delays_s
                for lag_s in settings.lags_s
            ]
        )

    def start(self, pairs: int) -> list[Array]:
        return []

    def __call__(self, window: Array, memory: list[Array], steady: bool) -> Array:
        return np.tensordot(self._weights, window[-self._weights.shape[1] :], 1).ravel()
