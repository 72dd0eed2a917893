"""Heads: the part of a decoder that is fitted to labels, and turns features into scores."""

from protocols.arrays import Array
from protocols.model.limits import Part, check


class Linear(Part, frozen=True, tag="linear"):
    weights: Array  # [feature, score]
    bias: Array  # [score]

    def scores(self, features: int) -> int:
        """Return how many scores it gives. Raise `ValueError` if `features` does not fit it."""
        check("weights", self.weights, features, self.bias.size)
        check("bias", self.bias, self.bias.size)
        return self.bias.size


class PhaseLocking(Part, frozen=True, tag="locking"):
    """For `Flicker` features: the share of each band's power that is locked to its frequency."""

    filters: Array  # [band, channel, filter]
    windows: int
    linear: Linear  # over [band, window, filter]

    def scores(self, features: int) -> int:
        bands, channels, filters = self.filters.shape
        check("filters", self.filters, bands, channels, filters)
        if features != bands * channels * (channels + 2 * self.windows):
            raise ValueError("the spatial filters do not fit the features")
        return self.linear.scores(bands * self.windows * filters)


class Csp(Part, frozen=True, tag="csp"):
    """For `Spectrum` features: the log power of spatial filters, each in its own band."""

    filters: Array  # [channel, filter]
    bands: Array  # [frequency, filter]: how much each frequency counts
    linear: Linear  # over the filters

    def scores(self, features: int) -> int:
        channels, filters = self.filters.shape
        check("filters", self.filters, channels, filters)
        check("bands", self.bands, features // max(1, 2 * channels), filters)
        if features != len(self.bands) * 2 * channels or (self.bands < 0).any():
            raise ValueError("the spatial filters do not fit the features")
        return self.linear.scores(filters)


class Matched(Part, frozen=True, tag="matched"):
    """For `Slopes` features: a matched filter, scaled down while the rest of the signal is odd."""

    weights: Array  # [feature]
    oddness: Array  # [lag, column, column]: a quadratic form for each lag; 1 or more is odd

    def scores(self, features: int) -> int:
        lags = max(1, len(self.oddness))
        check("weights", self.weights, lags * (features // lags))
        check("oddness", self.oddness, lags, features // lags, features // lags)
        if features % lags:
            raise ValueError("the lags do not fit the features")
        return 1


Head = Linear | PhaseLocking | Csp | Matched
