"""Features of the haemodynamic response's shape, from a window of `[time, (HbO, HbR), pair]`."""

import numpy as np

from protocols.arrays import Array
from protocols.model.nirs import Means, Slopes

_UNREST_S = 60.0


class SlopeFeatures:
    """Flat `[lag, (HbO, HbR), pair]` features: each change between lags, over its usual size.

    A pair that is more restless than in calibration counts for less, but a calmer one never counts
    for more.
    """

    def __init__(self, settings: Slopes, rate_hz: float) -> None:
        self._rows = -1 - np.rint(np.array([0, *settings.lags_s]) * rate_hz).astype(int)
        self._second = round(rate_hz)
        self._usual = settings.usual_change

    def start(self, pairs: int) -> list[Array]:
        """Return the initial running mean square of one second's change, and its step count."""
        return [np.zeros((2, pairs)), np.zeros(1)]

    def __call__(self, window: Array, memory: list[Array], steady: bool) -> Array:
        if steady:
            squares = np.square(window[-1] - window[-1 - self._second])
            if (steps := memory[1].item()) < _UNREST_S * self._second:
                memory[1] = np.array([steps := steps + 1])
            memory[0] = memory[0] + (squares - memory[0]) / steps
        levels = window.take(self._rows, 0)
        changes = levels[:-1] - levels[1:]
        return np.asarray((changes / (np.maximum(np.sqrt(memory[0]), self._usual) + 1e-12)).ravel())


class MeanFeatures:
    """Flat `[delay, lag, (HbO, HbR), pair]` features: a window's mean, minus its baseline's."""

    def __init__(self, settings: Means, rate_hz: float) -> None:
        ages_s = (np.arange(round(settings.history_s * rate_hz) + 1)[::-1] + 0.5) / rate_hz

        def mean(end_s: float, length_s: float) -> Array:
            inside = (ages_s > end_s) & (ages_s < end_s + length_s)
            return np.asarray(inside / max(1, int(inside.sum())))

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
        steps = self._weights.shape[1]
        return np.asarray(np.dot(self._weights, window[-steps:].reshape(steps, -1))).ravel()
