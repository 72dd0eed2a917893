"""The part of a model that tells an attempted beat from an ignored one, on the wearer's board."""

from typing import Annotated

from msgspec import Meta

from protocols.arrays import Array
from protocols.model.deliberate import Window
from protocols.model.limits import Finite, Part, Positive


class EegWindows(Part, frozen=True):
    """Which of the EEG around a beat counts. Each time is the end of one second of signal."""

    before_s: Window
    during_s: Window
    from_before: Annotated[float, Meta(ge=0, le=1)]  # subtract this share of `before_s`
    memory_s: Annotated[float, Meta(ge=1, le=3600)]  # of the running reference
    loudest: tuple[Positive, Positive]  # a second with more `Quality.loudness` is left out

    def __post_init__(self) -> None:
        if not self.before_s[0] < self.before_s[1] <= self.during_s[0] <= self.during_s[1] - 1:
            raise ValueError("the windows of an answer are empty or out of order")


class EegAnswers(Part, frozen=True):
    """A score for a beat's rhythms, with a standard deviation of 1 and a mean of 0 for a "no"."""

    windows: EegWindows
    weights: Array  # [feature]
    bias: Finite
    yes: Annotated[float, Meta(ge=0, le=100)]  # the mean for a "yes"; 0 if the EEG tells nothing
    was_tense: bool  # the calibration's attempts had more muscle or more blinks than its rests


class Answers(Part, frozen=True):
    """How one person's answers are recognised. NIRS takes part through its decoder's `response`."""

    heard_s: Annotated[float, Meta(ge=2, le=30)]  # from a beat until its answer first counts
    eeg: EegAnswers | None
    right: Annotated[float, Meta(ge=0.5, le=1)]  # the share of right answers that training expects

    def __post_init__(self) -> None:
        if self.eeg and self.eeg.windows.during_s[1] > self.heard_s:
            raise ValueError("an answer would count before its EEG is over")
