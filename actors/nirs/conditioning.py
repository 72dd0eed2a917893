"""The NIRS conditioning stage, which turns raw samples into haemoglobin without the scalp's."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from actors.nirs.front import Changes, FrontEnd, FrontState
from actors.nirs.quality import Monitor, QualityState
from actors.runtime.stage import Stage
from actors.signal.repair import repair_matrix
from protocols.arrays import Array
from protocols.messages import Frame, Gap, NirsLayout, Samples
from protocols.model.nirs import NirsFilters, NirsNorms

_RECURSION_S = 300.0  # the memory of the recursive regression
_REFIT_STEPS = 10


class NirsConditioningState(Struct):
    quality: QualityState
    level: Array  # [(HbO, HbR), long pair]
    covariance: Array  # of the changes, for the recursive regression
    regression: Array
    steps: int = 0
    front: FrontState | None = None


class NirsConditioning(Stage[NirsConditioningState]):
    """The stage that turns NIRS `Samples` into one `Frame` for each step."""

    def __init__(self, filters: NirsFilters, norms: NirsNorms) -> None:
        self._filters = filters
        self._covariance = norms.covariance
        self._monitor = Monitor(filters, norms)
        self._regression = short_channel_regression(filters, norms.covariance)
        self._retained = float(np.exp(-2 * np.pi * filters.high_pass_hz / filters.rate_hz))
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
        return [*out, *map(self.frame, self._front.feed(self.state.front, message))]

    def restart(self) -> Sequence[Frame | Gap]:
        return self.handle(Gap("nirs", "its conditioning restarted"))

    def _start(self) -> None:
        quality, level = self._monitor.start(), np.zeros((2, self._filters.long_count))
        self.state = NirsConditioningState(quality, level, self._covariance, self._regression)

    def frame(self, step: Changes) -> Frame:
        """Judge and repair one step of the front end, and take the scalp's part out."""
        quality, left_out = self._monitor.judge(self.state.quality, step)
        change = step.haemoglobin.ravel()
        if np.count_nonzero(left_out):
            change = change @ self._repair(left_out)
        elif self._filters.regression == "recursive":
            self._refit(change)
        change = change @ self.state.regression
        self.state.level = self._retained * self.state.level + change.reshape(2, -1)
        return Frame(step.time_s, self.state.level[None], quality)

    def _repair(self, left_out: Array) -> Array:
        if self._mixing is None or self._mixing[0] != left_out.tobytes():
            self._mixing = left_out.tobytes(), repair_matrix(self._covariance, np.tile(left_out, 2))
        return self._mixing[1]

    def _refit(self, change: Array) -> None:
        """Update the regression, by least squares with forgetting, from the calibration's fit."""
        state, rate = self.state, 1 / (_RECURSION_S * self._filters.rate_hz)
        state.covariance = state.covariance + rate * (np.outer(change, change) - state.covariance)
        state.steps += 1
        if state.steps % _REFIT_STEPS == 0:
            state.regression = short_channel_regression(self._filters, state.covariance)


def short_channel_regression(filters: NirsFilters, covariance: Array) -> Array:
    """Return the matrix from all pairs to the long ones, minus what the short ones predict.

    The fit is by least squares, separately for HbO and HbR.
    """
    short = np.isin(filters.pairs, filters.short)
    count, long_count = len(short), filters.long_count
    matrix = np.zeros((2 * count, 2 * long_count))
    for part in range(2):
        own = slice(part * count, (part + 1) * count)
        residual = np.eye(count)
        if filters.regression != "none":
            residual -= repair_matrix(covariance[own, own], ~short)
        matrix[own, part * long_count : (part + 1) * long_count] = residual[:, ~short]
    return matrix
