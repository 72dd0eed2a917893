"""The NIRS onset/offset detector: whether any command is meant.

Blood flow takes seconds to peak, but it starts to rise sooner. So the detector looks at changes
over several lags rather than at levels: its score climbs at the onset of a response, and drops
at the offset while the level is still high.
"""

import numpy as np
from msgspec import Struct, structs

from actors.scorer import Observer
from protocols.arrays import Array
from protocols.messages import Frame, Quality
from protocols.model.nirs import NirsFeatures, NirsFilters

_UNREST_S = 60.0


class NirsWindow(Struct):
    values: Array  # [time, (HbO, HbR), pair]
    unrest: Array  # [(HbO, HbR), pair]: the running mean square of the change in one second
    steps: int = 0
    spoilt_steps: int = 0  # for how much longer a jolt weighs on the window


class NirsObserver(Observer[NirsWindow]):
    """A pair that is more restless than in calibration counts for less, but none for more."""

    modality = "nirs"

    def __init__(self, filters: NirsFilters, features: NirsFeatures) -> None:
        self._lags = np.rint(np.array([0, *features.lags_s]) * filters.rate_hz).astype(int)
        self._second = round(filters.rate_hz)
        self._usual = features.usual_change
        self._shape = max(self._lags.max(), self._second) + 1, 2, filters.long_count

    def start(self) -> NirsWindow:
        return NirsWindow(np.zeros(self._shape), np.zeros(self._shape[1:]))

    def observe(self, state: NirsWindow, frame: Frame) -> tuple[Array | None, Quality]:
        length = len(state.values)
        state.values = np.concatenate([state.values[1:], frame.values])
        state.steps += 1
        state.spoilt_steps = length // 2 if frame.quality.artefact else state.spoilt_steps - 1
        if state.spoilt_steps <= 0:
            squares = np.square(state.values[-1] - state.values[-1 - self._second])
            memory = min(state.steps, _UNREST_S * self._second)
            state.unrest = state.unrest + (squares - state.unrest) / memory
        if state.steps < length:
            return None, frame.quality
        if state.spoilt_steps > 0:
            return None, structs.replace(frame.quality, artefact=True)
        changes = -np.diff(state.values[-1 - self._lags], axis=0)
        scale = np.maximum(np.sqrt(state.unrest), self._usual) + 1e-12
        return (changes / scale).ravel(), frame.quality
