"""The EEG half of a model."""

from typing import Annotated, Literal

from msgspec import Meta, field

from protocols.arrays import Array
from protocols.model.heads import Head
from protocols.model.limits import (
    Durations,
    Frequencies,
    Names,
    Part,
    Positive,
    Rate,
    Seconds,
    check,
    check_filter,
)


class EegFilters(Part, frozen=True):
    """The EEG's channels, rate, step and filters. Each filter is second-order sections."""

    channels: Names
    rate_hz: Rate  # the signal is resampled to this
    step: Annotated[int, Meta(ge=1, le=200)]  # samples from one decision to the next
    cleaning: Array  # drift and mains
    muscle: Array
    # For covariance alignment: bands that show how the cap sits, and not what is attempted.
    alignment_bands: tuple[Array, Array, Array] = field(name="witnesses")
    bands: Annotated[tuple[Array, ...], Meta(min_length=1, max_length=128)]

    def __post_init__(self) -> None:
        for sections in (self.cleaning, self.muscle, *self.alignment_bands, *self.bands):
            check_filter("an EEG filter", sections)
        if not 0.01 <= self.step_s <= 0.2:
            raise ValueError("the step is out of range")

    @property
    def step_s(self) -> float:
        return self.step / self.rate_hz


class EegNorms(Part, frozen=True):
    """What this person's EEG looked like in calibration."""

    typical_uv: Array  # [(broadband, muscle), channel]: the median size of one step
    limits: Array  # the same shape: how many times its typical size a step may be
    covariances: Array  # [band, channel, channel], to estimate a bad channel from the others
    # [alignment band, channel, channel]: the covariances to which the EEG is aligned.
    alignment: Array = field(name="seating")
    any_gain: bool = False  # whether to follow a signal that is larger or smaller as a whole


class Rhythms(Part, frozen=True, tag="rhythms"):
    """Features of sensorimotor rhythms: each band's covariance, relative to calibration."""

    history_s: Seconds = field(name="window_s")
    whiteners: Array  # [band, channel, channel]

    def count(self, bands: int, channels: int) -> int:
        check("whiteners", self.whiteners, bands, channels, channels)
        return bands * channels * (channels + 1) // 2


class Recentred(Part, frozen=True, tag="recentred"):
    """Features of sensorimotor rhythms: each band's covariance, relative to its running mean."""

    history_s: Seconds
    memory_s: Annotated[float, Meta(ge=1, le=3600)]  # of that mean

    def count(self, bands: int, channels: int) -> int:
        return bands * channels * (channels + 1) // 2


class Neighbours(Part, frozen=True):
    """How a band's power is scaled to the running spectrum just beside its frequency."""

    offsets_hz: Annotated[tuple[Positive, ...], Meta(min_length=1, max_length=8)]  # on both sides
    widths_hz: Frequencies  # of each band, as the ideal filter that would pass as much noise
    memory_s: Annotated[float, Meta(ge=1, le=3600)]
    # The power is multiplied by the neighbours' ratio to the whole band, raised to this exponent.
    exponent: Annotated[float, Meta(ge=0, le=4)]
    least: Annotated[float, Meta(ge=0.1, le=1)]  # a lower ratio counts as this


class Flicker(Part, frozen=True, tag="flicker"):
    """Features of SSVEP: each band's covariance, and its amplitude at one frequency."""

    targets_hz: Frequencies  # for each command
    bands_hz: Frequencies  # for each band
    windows_s: Durations
    neighbours: Neighbours | None = None  # from version 4

    @property
    def history_s(self) -> float:
        return max(self.windows_s)

    def count(self, bands: int, channels: int) -> int:
        widths_hz = self.neighbours.widths_hz if self.neighbours else self.bands_hz
        if not bands == len(self.bands_hz) == len(widths_hz):
            raise ValueError("the frequencies do not fit the bands")
        return bands * channels * (channels + 2 * len(self.windows_s))


class Welch(Part, frozen=True, tag="welch"):
    """Each channel's log power at some frequencies, by Welch's method."""

    history_s: Seconds
    resolution_hz: Annotated[float, Meta(ge=1, le=10)]
    frequencies_hz: Frequencies

    def count(self, bands: int, channels: int) -> int:
        if self.history_s * self.resolution_hz < 1:
            raise ValueError("the window is too short for its resolution")
        return len(self.frequencies_hz) * channels


class Spectrum(Part, frozen=True, tag="spectrum"):
    """Each channel's Fourier coefficients, from which a head can make any band's power."""

    history_s: Seconds
    frequencies_hz: Frequencies

    def count(self, bands: int, channels: int) -> int:
        return len(self.frequencies_hz) * 2 * channels


class Peaks(Part, frozen=True, tag="peaks"):
    """Each channel's power at each target's frequency, over that at its neighbours."""

    history_s: Seconds
    targets_hz: Frequencies

    def count(self, bands: int, channels: int) -> int:
        return len(self.targets_hz) * channels


EegFeatures = Rhythms | Recentred | Flicker | Welch | Spectrum | Peaks
Reference = Literal["recorded", "average"]


class EegDecoder(Part, frozen=True):
    """A trained EEG decoder: conditioning, features and head."""

    filters: EegFilters
    reference: Reference
    norms: EegNorms
    features: EegFeatures
    head: Head
    usual_swing: Positive | None = None  # the score is scaled down if it swings more than this

    @property
    def is_steered(self) -> bool:
        """Return whether conditioning must make the EEG look as it did in calibration."""
        return not isinstance(self.features, Recentred)

    def scores(self) -> int:
        """Return how many scores it gives. Raise `ValueError` unless its parts fit together."""
        bands, channels = len(self.filters.bands), len(self.filters.channels)
        check("typical_uv", self.norms.typical_uv, 2, channels)
        check("limits", self.norms.limits, 2, channels)
        check("covariances", self.norms.covariances, bands, channels, channels)
        alignment_bands = len(self.filters.alignment_bands)
        check("alignment", self.norms.alignment, alignment_bands, channels, channels)
        return self.head.scores(self.features.count(bands, channels))
