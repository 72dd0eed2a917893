"""The NIRS conditioning stage: raw samples in; the brain's haemoglobin, less the scalp's, out."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from actors.nirs.front import Changes, FrontEnd, FrontState
from actors.nirs.quality import Monitor, QualityState
from actors.signal.repair import repair_matrix
from actors.stage import Stage
from protocols.arrays import Array
from protocols.messages import Frame, Gap, NirsLayout, Samples
from protocols.model.nirs import NirsFilters, NirsNorms

_HIGH_PASS_HZ = 0.005


class NirsConditioningState(Struct):
    quality: QualityState
    level: Array  # [(HbO, HbR), long pair]
    front: FrontState | None = None


class NirsConditioning(Stage[NirsConditioningState]):
    def __init__(self, filters: NirsFilters, norms: NirsNorms) -> None:
        self._filters = filters
        self._covariance = norms.covariance
        self._monitor = Monitor(filters, norms)
        self._regression = short_channel_regression(filters, norms.covariance)
        self._retained = float(np.exp(-2 * np.pi * _HIGH_PASS_HZ / filters.rate_hz))
        self._front: FrontEnd | None = None
        self._mixing: tuple[bytes, Array] | None = None
        self._start()

    def handle(self, message: Samples | Gap) -> Sequence[Frame | Gap]:
        if isinstance(message, Gap):
            self._start()
            return [message]
        layout = message.layout
        out: list[Frame | Gap] = []
        assert isinstance(layout, NirsLayout)
        if self.state.front is not None and self.state.front.layout != layout:
            out += self.handle(Gap("nirs", "the pairs changed"))
        if self._front is None or self._front.layout != layout:
            self._front = FrontEnd(self._filters, layout)
        if self.state.front is None:
            self.state.front = self._front.start(message)
        return [*out, *map(self._frame, self._front.feed(self.state.front, message))]

    def restart(self) -> Sequence[Frame | Gap]:
        return self.handle(Gap("nirs", "its conditioning restarted"))

    def _start(self) -> None:
        level = np.zeros((2, self._filters.long_count))
        self.state = NirsConditioningState(self._monitor.start(), level)

    def _frame(self, step: Changes) -> Frame:
        quality, left_out = self._monitor.judge(self.state.quality, step)
        change = step.haemoglobin.ravel() @ self._mix(left_out)
        self.state.level = self._retained * self.state.level + change.reshape(2, -1)
        return Frame(step.time_s, self.state.level[None], quality)

    def _mix(self, left_out: Array) -> Array:
        if self._mixing is None or self._mixing[0] != left_out.tobytes():
            repair = repair_matrix(self._covariance, np.tile(left_out, 2))
            self._mixing = left_out.tobytes(), repair @ self._regression
        return self._mixing[1]


def short_channel_regression(filters: NirsFilters, covariance: Array) -> Array:
    """From all pairs to the long ones, each less what the short ones predict of it.

    The fit is by least squares on the calibration, for HbO and HbR apart.
    """
    short = np.isin(filters.pairs, filters.short)
    count, long_count = len(short), filters.long_count
    matrix = np.zeros((2 * count, 2 * long_count))
    for part in range(2):
        own = slice(part * count, (part + 1) * count)
        residual = np.eye(count) - repair_matrix(covariance[own, own], ~short)
        matrix[own, part * long_count : (part + 1) * long_count] = residual[:, ~short]
    return matrix
