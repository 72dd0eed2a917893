"""The NIRS half of a model."""

from typing import Annotated, Literal

from msgspec import Meta

from protocols.arrays import Array
from protocols.model.heads import Head
from protocols.model.limits import Durations, Names, Part, Seconds, check, check_filter
from protocols.model.response import CHANGES, TICK_S, Response

Regression = Literal["none", "fixed", "recursive"]
Extremum = Literal["maximum", "minimum"]
_Factor = Annotated[float, Meta(ge=1, le=20)]
_Delay = Annotated[float, Meta(ge=0, le=10)]


class NirsFilters(Part, frozen=True):
    """The NIRS pairs, rate, filters and short-channel regression."""

    pairs: Names
    short: tuple[str, ...]  # those of `pairs` that see only the scalp
    age_years: Annotated[float, Meta(ge=0, le=120)]
    rate_hz: Annotated[float, Meta(ge=5, le=50)]
    low_pass: Array
    pulse: Array  # the heartbeat's band
    high_pass_hz: Annotated[float, Meta(ge=0, le=1)] = 0.005
    regression: Regression = "fixed"  # how short pairs are regressed out of long ones
    # For the shortest and the longest wavelength, in place of those that follow from the age.
    pathlength_factors: tuple[_Factor, _Factor] | None = None

    def __post_init__(self) -> None:
        check_filter("low_pass", self.low_pass)
        check_filter("pulse", self.pulse)
        if not set(self.short) < set(self.pairs) or len(set(self.pairs)) < len(self.pairs):
            raise ValueError("the pairs are not distinct, or none is long")

    @property
    def step_s(self) -> float:
        return 1 / self.rate_hz

    @property
    def long(self) -> list[str]:
        return [pair for pair in self.pairs if pair not in self.short]

    @property
    def long_count(self) -> int:
        return len(self.long)


class NirsNorms(Part, frozen=True):
    """What this person's NIRS looked like in calibration."""

    coupling: Array  # [pair]: the median scalp coupling index
    covariance: Array  # of the steps of HbO at every pair, then of HbR


class Slopes(Part, frozen=True, tag="slopes"):
    """Features of the response's shape: the change between each lag and the next."""

    lags_s: Durations
    usual_change: Array  # [(HbO, HbR), long pair]: in one second, in calibration

    @property
    def history_s(self) -> float:
        return max(self.lags_s)

    def count(self, pairs: int) -> int:
        check("usual_change", self.usual_change, 2, pairs)
        return 2 * pairs * len(self.lags_s)


class Means(Part, frozen=True, tag="means"):
    """Features of level: the mean of a window, minus the mean of an earlier baseline.

    There is one set for each lag from the baseline's end to the window's, and for each delay.
    """

    window_s: Seconds
    baseline_s: Seconds
    lags_s: Durations
    delays_s: Annotated[tuple[_Delay, ...], Meta(min_length=1, max_length=8)] = (0.0,)

    @property
    def history_s(self) -> float:
        return max(self.delays_s) + max(max(self.lags_s) + self.baseline_s, self.window_s)

    def count(self, pairs: int) -> int:
        return len(self.delays_s) * len(self.lags_s) * 2 * pairs


class OnsetFlags(Part, frozen=True, tag="turns"):
    """Tomita's flags: the largest onset and offset of the last epoch, for each low-pass filter."""

    history_s: Seconds
    low_passes: Annotated[tuple[Array, ...], Meta(min_length=1, max_length=8)]
    onset: Extremum  # of the second derivative; an offset is the opposite one

    def count(self, pairs: int) -> int:
        for sections in self.low_passes:
            check_filter("a low-pass filter", sections)
        return 2 * len(self.low_passes) * pairs


NirsFeatures = Slopes | Means | OnsetFlags


class NirsDecoder(Part, frozen=True):
    """A trained NIRS decoder: conditioning, features and head."""

    filters: NirsFilters
    norms: NirsNorms
    features: NirsFeatures
    head: Head
    response: Response | None = None  # from version 4, where the method adds responses up

    def scores(self) -> int:
        """Return how many scores it gives. Raise `ValueError` unless its parts fit together."""
        pairs = len(self.filters.pairs)
        check("coupling", self.norms.coupling, pairs)
        check("covariance", self.norms.covariance, 2 * pairs, 2 * pairs)
        if self.response:
            self.response.check(self.filters.long_count)
            if self.features.history_s < CHANGES * TICK_S:
                raise ValueError("the features' window is too short for the response")
        return self.head.scores(self.features.count(self.filters.long_count))
