"""Applying a head: from features to scores, for one step live or for many in training."""

import numpy as np

from actors.eeg.flicker import locking
from actors.eeg.spectra import log_powers
from protocols.arrays import Array
from protocols.model.heads import Csp, Head, Linear, Locking, Matched


def scores(head: Head, features: Array) -> Array:
    """From `[step, feature]` to `[step, score]`."""
    match head:
        case Linear():
            result: Array = features @ head.weights + head.bias
            return result
        case Locking():
            return scores(head.linear, locking(features, head.filters).reshape(len(features), -1))
        case Csp():
            return scores(head.linear, log_powers(features, head.filters, head.bands))
        case Matched():
            by_lag = features.reshape(len(features), len(head.oddness), -1).swapaxes(0, 1)
            oddness = (by_lag @ head.oddness * by_lag).sum(axis=2).max(axis=0)
            return np.asarray(features @ head.weights / np.maximum(oddness, 1))[:, None]
