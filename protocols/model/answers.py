"""The part of a model that tells an attempted beat from an ignored one, on the wearer's board."""

from typing import Annotated

from msgspec import Meta

from protocols.arrays import Array
from protocols.model.deliberate import Window
from protocols.model.limits import Finite, Part, Positive, check

TICK_S = 0.5  # the time from one `Detail` that counts to the next
NIRS_CHANGES = 3  # in a NIRS `Detail`: the newest, and those that it is predicted from

_Share = Annotated[float, Meta(ge=0, le=1)]


class EegWindows(Part, frozen=True):
    """Which of the EEG around a beat counts. Each time is the end of one second of signal."""

    during_s: Window
    before_s: Window
    # The EEG from this time to the end of `before_s` goes into the reference.
    reference_s: Annotated[float, Meta(ge=-10, le=0)]
    from_before: _Share  # this share of the features before the beat is taken off
    memory_s: Annotated[float, Meta(ge=1, le=3600)]  # of the reference
    loudest: tuple[Positive, Positive]  # a second with more `Quality.loudness` is left out

    def __post_init__(self) -> None:
        if not self.before_s[0] < self.before_s[1] <= self.during_s[0] <= self.during_s[1] - 1:
            raise ValueError("the windows of an answer are empty or out of order")


class EegAnswers(Part, frozen=True):
    """A score of a beat's rhythms. It has a deviation of 1, and a mean of 0 for a "no"."""

    windows: EegWindows
    weights: Array  # [feature]
    bias: Finite
    yes: Annotated[float, Meta(ge=0, le=100)]  # the mean for a "yes"; 0 if the EEG tells nothing


class NirsAnswers(Part, frozen=True):
    """The blood's response to one attempt, in a few directions whose noise is white."""

    whitener: Array  # [change, direction]: to what was not predictable, with a mean square of 1
    axes: Array  # [direction, axis]
    response: Array  # [tick after the beat, axis]; all 0 if NIRS tells nothing
    prompted: Annotated[float, Meta(ge=-10, le=10)]  # the share of it that a "no" has too

    @property
    def lasts_s(self) -> float:
        return TICK_S * (len(self.response) - 1)


class Answers(Part, frozen=True):
    """How one person's answers are recognised, and how quickly they can follow each other."""

    period_s: Annotated[float, Meta(ge=1, le=120)]
    heard_s: Annotated[float, Meta(ge=2, le=30)]  # from a beat until its answer first counts
    eeg: EegAnswers | None
    nirs: NirsAnswers | None

    def check(self, eeg_features: int, long_pairs: int) -> None:
        """Raise `ValueError` unless it fits a model with so many of each. 0 is for none."""
        if (self.eeg is not None, self.nirs is not None) != (eeg_features > 0, long_pairs > 0):
            raise ValueError("the answers do not fit the decoders")
        if self.eeg:
            check("the answers' weights", self.eeg.weights, eeg_features)
        if self.heard_s > self.period_s or (
            self.eeg and self.eeg.windows.during_s[1] > self.heard_s
        ):
            raise ValueError("an answer does not fit into its beat")
        if nirs := self.nirs:
            width, axes = 2 * long_pairs, nirs.axes.size // (2 * long_pairs)
            check("the answers' whitener", nirs.whitener, NIRS_CHANGES * width, width)
            check("the answers' axes", nirs.axes, width, axes)
            ticks = min(max(nirs.response.size // max(axes, 1), 2), 35)  # so it lasts at most 17 s
            check("the answers' response", nirs.response, ticks, axes)
