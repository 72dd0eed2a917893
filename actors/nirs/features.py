"""The NIRS detector's first half: a sliding window of frames, and its features.

Blood flow takes seconds to peak, but it starts to rise sooner. So every kind of feature looks at
changes rather than at levels: the score climbs at the onset of a response, and drops at its offset
while the level is still high.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from msgspec import Struct, structs

from actors.decoding.classifier import FeatureExtractor
from actors.nirs.onset_flags import OnsetFlagFeatures
from actors.nirs.shapes import MeanFeatures, SlopeFeatures
from protocols.arrays import Array
from protocols.messages import Detail, Frame, Quality
from protocols.model.nirs import Means, NirsFeatures, NirsFilters, OnsetFlags, Slopes
from protocols.model.response import CHANGES, TICK_S


class Features(Protocol):
    """One kind of NIRS features."""

    def start(self, pairs: int) -> list[Array]:
        """Return the initial state of whatever it remembers besides the window."""

    def __call__(self, window: Array, memory: list[Array], steady: bool) -> Array:
        """Return one step's features, flat. This may replace the items of `memory`."""


FEATURES: dict[type, Callable[[Any, float], Features]] = {
    Slopes: SlopeFeatures,
    Means: MeanFeatures,
    OnsetFlags: OnsetFlagFeatures,
}
_AFTER_JOLT_S = 4.0


class NirsWindow(Struct):
    values: Array  # [time, (HbO, HbR), pair]
    memory: list[Array]
    steps: int = 0
    spoilt_steps: int = 0  # how much longer a jolt affects the window


class NirsFeatureExtractor(FeatureExtractor[NirsWindow]):
    """The extractor for any kind of NIRS features. It gives none for a while after a jolt."""

    modality = "nirs"

    def __init__(self, filters: NirsFilters, features: NirsFeatures) -> None:
        self._features = FEATURES[type(features)](features, filters.rate_hz)
        self._tick = round(TICK_S * filters.rate_hz)
        self._after_jolt = round(_AFTER_JOLT_S * filters.rate_hz)
        self._shape = round(max(features.history_s, 1) * filters.rate_hz) + 2, 2, filters.long_count

    def start(self) -> NirsWindow:
        return NirsWindow(np.zeros(self._shape), self._features.start(self._shape[2]))

    def detail(self, state: NirsWindow) -> Detail | None:
        if state.steps < len(state.values) or state.spoilt_steps > 0:
            return None
        levels = state.values[:: -self._tick][: CHANGES + 1]
        return Detail((levels[:-1] - levels[1:]).ravel())

    def observe(self, state: NirsWindow, frame: Frame) -> tuple[Array | None, Quality]:
        state.values = np.concatenate([state.values[1:], frame.values])
        state.steps += 1
        state.spoilt_steps = self._after_jolt if frame.quality.artefact else state.spoilt_steps - 1
        features = self._features(state.values, state.memory, state.spoilt_steps <= 0)
        if state.steps < len(state.values):
            return None, frame.quality
        if state.spoilt_steps > 0:
            return None, structs.replace(frame.quality, artefact=True)
        return features, frame.quality
