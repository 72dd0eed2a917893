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
        """Return microvolts, as `[time, channel]`. Each call must ask for later times."""

    def light(self, times_s: Array) -> Array:
        """Return light, as `[time, pair and wavelength]`, where 1 is an ordinary level."""

    def intents(self, until_s: float) -> list[Cue]:
        """Return the ground truth: the person's intents that began by `until_s`."""


class Timeline:
    """The scene's time.

    It stays at zero until the leading device streams, so no signal is missed.
    """

    _PATIENCE_S = 2.0  # how long another device waits for the leading one

    def __init__(self) -> None:
        self.origin_s = float("inf")

    def begin(self, now_s: float, leading: bool) -> None:
        self.origin_s = min(self.origin_s, now_s if leading else now_s + self._PATIENCE_S)

    def time_s(self, now_s: float) -> float:
        return max(0.0, now_s - self.origin_s)
