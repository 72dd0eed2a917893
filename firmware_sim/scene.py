"""What the boards measure: a simulated person or a recording, on one timeline from zero."""

from typing import Protocol

from protocols.arrays import Array
from protocols.messages import Cue, EegLayout, NirsLayout


class Scene(Protocol):
    """Signals are asked for by time, so a board may sample them at any rate, and with any drift."""

    eeg_layout: EegLayout | None
    nirs_layout: NirsLayout | None
    end_s: float

    def eeg(self, times_s: Array) -> Array:
        """Microvolts as `[time, channel]`. Time only moves forward."""

    def light(self, times_s: Array) -> Array:
        """`[time, pair and wavelength]`, where 1 is an ordinary level."""

    def intents(self, until_s: float) -> list[Cue]:
        """What the person really wanted, for each intent that began by then."""
