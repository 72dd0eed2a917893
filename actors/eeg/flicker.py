"""Features of SSVEP: canonical correlation with sines at each target's harmonics (Lin 2006)."""

import numpy as np

from protocols.arrays import Array
from protocols.model import Flicker

_RIDGE = 1e-6


class FlickerFeatures:
    def __init__(self, settings: Flicker, rate_hz: float) -> None:
        self._bases = [
            _bases(settings, np.arange(round(window_s * rate_hz)) / rate_hz)
            for window_s in settings.windows_s
        ]

    def __call__(self, window: Array, clean: Array) -> Array:
        """`window` is `[time, band, channel]`; the result is `[window, band, target]`, flat."""
        signal = np.where(clean[:, None, None], window, 0.0).transpose(1, 0, 2)
        features = []
        for bases in self._bases:
            recent = signal[:, -bases.shape[-1] :]
            scatter = recent.transpose(0, 2, 1) @ recent
            ridge = _RIDGE * np.trace(scatter, axis1=1, axis2=2) + 1e-30
            scatter += ridge[:, None, None] * np.eye(scatter.shape[-1])
            overlap = bases @ recent[:, None]  # [band, target, sine, channel]
            explained = overlap @ np.linalg.inv(scatter)[:, None] @ overlap.swapaxes(2, 3)
            features.append(np.sqrt(np.linalg.eigvalsh(explained)[..., -1].clip(0)))
        return np.ravel(features)


def _bases(settings: Flicker, times_s: Array) -> Array:
    """`[target, sine, time]`, orthonormal for each target."""
    harmonics = np.arange(1, settings.harmonics + 1)
    phases = 2 * np.pi * np.multiply.outer(settings.frequencies_hz, np.outer(times_s, harmonics))
    bases, _ = np.linalg.qr(np.concatenate([np.sin(phases), np.cos(phases)], axis=2))
    return np.ascontiguousarray(bases.swapaxes(1, 2))
