"""The scene, which the devices measure: a simulated person or a recording, timed from zero."""

from typing import Protocol

from protocols.arrays import Array
from protocols.messages import Cue, EegLayout, NirsLayout


class Scene(Protocol):
    """A source of signals, read by time, so that a device may sample at any rate and drift."""

    eeg_layout: EegLayout | None
    nirs_layout: NirsLayout | None
    end_s: float

    def eeg(self, times_s: Array) -> Array:
        """Microvolts as `[time, channel]`. Time only moves forward."""

    def light(self, times_s: Array) -> Array:
        """Light as `[time, pair and wavelength]`, where 1 is an ordinary level."""

    def intents(self, until_s: float) -> list[Cue]:
        """The ground truth: the person's intents that began by `until_s`."""
