"""The NIRS half of a model."""

from typing import Annotated

from msgspec import Meta, Struct

from protocols.arrays import Array
from protocols.model.heads import Head
from protocols.model.limits import Durations, Names, check, check_filter


class NirsFilters(Struct, frozen=True):
    pairs: Names
    short: tuple[str, ...]  # those of `pairs` that see only the scalp
    age_years: Annotated[float, Meta(ge=0, le=120)]
    rate_hz: Annotated[float, Meta(ge=5, le=50)]
    low_pass: Array
    pulse: Array  # the heartbeat's band

    def __post_init__(self) -> None:
        check_filter("low_pass", self.low_pass)
        check_filter("pulse", self.pulse)
        if not set(self.short) < set(self.pairs) or len(set(self.pairs)) < len(self.pairs):
            raise ValueError("the pairs are not distinct, or none is long")

    @property
    def long_count(self) -> int:
        return len(self.pairs) - len(set(self.short))


class NirsNorms(Struct, frozen=True):
    """What this person's NIRS looked like in calibration."""

    coupling: Array  # [pair]: the median scalp coupling index
    covariance: Array  # of the steps of HbO at every pair, then of HbR


class Slopes(Struct, frozen=True, tag="slopes"):
    """Features of the response's shape: the change between each lag and the next."""

    lags_s: Durations
    usual_change: Array  # [(HbO, HbR), long pair]: in one second, in calibration

    @property
    def history_s(self) -> float:
        return max(self.lags_s)

    def count(self, pairs: int) -> int:
        check("usual_change", self.usual_change, 2, pairs)
        return 2 * pairs * len(self.lags_s)


NirsFeatures = Slopes


class NirsDecoder(Struct, frozen=True):
    filters: NirsFilters
    norms: NirsNorms
    features: NirsFeatures
    head: Head

    def scores(self) -> int:
        """How many scores it gives. Raises `ValueError` unless its parts fit together."""
        pairs = len(self.filters.pairs)
        check("coupling", self.norms.coupling, pairs)
        check("covariance", self.norms.covariance, 2 * pairs, 2 * pairs)
        return self.head.scores(self.features.count(self.filters.long_count))
