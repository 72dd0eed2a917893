"""The NIRS onset/offset detector: whether any command is meant.

Blood flow takes seconds to peak, but it starts to rise sooner. So the detector looks at changes
over several lags rather than at levels: its score climbs at the onset of a response, and drops
at the offset while the level is still high.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

from actors.signal.scorer import Observer
from protocols.arrays import Array
from protocols.messages import Frame, Quality
from protocols.model import NirsFilters


class NirsWindow(Struct):
    values: Array  # [time, (HbO, HbR), pair]
    steps: int = 0
    spoilt_steps: int = 0  # for how much longer a jolt is inside the window


class NirsObserver(Observer[NirsWindow]):
    modality = "nirs"

    def __init__(self, filters: NirsFilters, lags_s: Sequence[float]) -> None:
        self._lags = np.array([max(1, round(lag_s * filters.rate_hz)) for lag_s in lags_s])
        self._shape = int(self._lags.max()) + 1, 2, filters.long_count

    def start(self) -> NirsWindow:
        return NirsWindow(np.zeros(self._shape))

    def observe(self, state: NirsWindow, frame: Frame) -> tuple[Array | None, Quality]:
        length = len(state.values)
        state.values = np.concatenate([state.values[1:], frame.values])
        state.steps += 1
        state.spoilt_steps = length // 2 if frame.quality.artefact else state.spoilt_steps - 1
        if state.steps < length:
            return None, frame.quality
        if state.spoilt_steps > 0:
            return None, structs.replace(frame.quality, artefact=True)
        return (state.values[-1] - state.values[-1 - self._lags]).ravel(), frame.quality
