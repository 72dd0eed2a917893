"""Applying a head: from features to scores, for one step live or for many in training."""

from actors.eeg.flicker import locking
from actors.eeg.spectra import log_powers
from protocols.arrays import Array
from protocols.model.heads import Csp, Head, Linear, Locking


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
