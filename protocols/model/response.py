"""The part of a model that says what one attempt adds to the blood, however soon the next comes."""

from typing import Annotated

from msgspec import Meta

from protocols.arrays import Array
from protocols.model.limits import Part, check

TICK_S = 0.5  # the time between two `Detail`s that are used
CHANGES = 3  # in a NIRS `Detail`: the newest, and those that it is predicted from

_LONGEST_S = 16.5  # so that an answer is final within 17 s


class Response(Part, frozen=True):
    """The blood's response to one attempt, in a few directions whose noise is white."""

    whitener: Array  # [change, direction]: gives the unpredictable part, with a mean square of 1
    axes: Array  # [direction, axis]
    shape: Array  # [tick after the beat, axis]; all 0 if NIRS tells nothing
    prompted: Annotated[float, Meta(ge=-1, le=1)]  # the share that an ignored beat also causes

    @property
    def lasts_s(self) -> float:
        return TICK_S * (len(self.shape) - 1)

    def check(self, long_pairs: int) -> None:
        """Raise `ValueError` unless it fits a decoder with this many long pairs."""
        width = 2 * long_pairs
        axes = max(self.axes.size // width, 1)
        ticks = min(max(self.shape.size // axes, 2), 1 + round(_LONGEST_S / TICK_S))
        check("the response's whitener", self.whitener, CHANGES * width, width)
        check("the response's axes", self.axes, width, axes)
        check("the response's shape", self.shape, ticks, axes)
