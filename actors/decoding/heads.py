"""Apply a head to turn features into scores, for one step live or for many in training."""

import numpy as np

from protocols.arrays import Array
from protocols.model.heads import Csp, Head, Linear, Matched, PhaseLocking


def scores(head: Head, features: Array) -> Array:
    """Return the `[step, score]` for a `[step, feature]`."""
    match head:
        case Linear():
            result: Array = features @ head.weights + head.bias
            return result
        case PhaseLocking():
            return scores(head.linear, locking(features, head.filters).reshape(len(features), -1))
        case Csp():
            return scores(head.linear, log_powers(features, head.filters, head.bands))
        case Matched():
            by_lag = features.reshape(len(features), len(head.oddness), -1).swapaxes(0, 1)
            oddness = np.add.reduce(by_lag @ head.oddness * by_lag, 2)
            fit = features @ head.weights / np.maximum.reduce(oddness, initial=1)
            return np.asarray(fit)[:, None]


def split_flicker(features: Array, bands: int, channels: int) -> tuple[Array, Array]:
    """Split `Flicker` features into covariances and amplitudes: `[step, band, channel, column]`."""
    table = features.reshape(len(features), bands, channels, -1)
    return table[..., :channels], table[..., channels:]


def locking(features: Array, filters: Array) -> Array:
    """Return `[step, band, window, filter]`: the locked amplitude over the band's amplitude."""
    bands, channels, count = filters.shape
    covariances, amplitudes = split_flicker(features, bands, channels)
    power = np.add.reduce(covariances @ filters * filters, 2)
    locked = np.square(amplitudes.swapaxes(2, 3) @ filters)
    locked = np.add.reduce(locked.reshape(len(features), bands, -1, 2, count), 3)
    shares: Array = np.sqrt(locked / (np.abs(power[:, :, None]) + 1e-20))
    return shares


def log_powers(features: Array, filters: Array, bands: Array) -> Array:
    """Return the `[step, filter]` log powers of `Spectrum` features."""
    filtered = features.reshape(-1, len(filters)) @ filters
    outputs = filtered.reshape(len(features), 2 * len(bands), -1)
    powers = np.einsum("sfk,sfk,fk->sk", outputs, outputs, bands.repeat(2, axis=0))
    return np.asarray(np.log(powers + 1e-20))
