"""The EEG conditioning stage, which turns raw samples into judged, aligned and repaired bands."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct, structs

from actors.eeg.alignment import AlignmentState, CovarianceAlignment
from actors.eeg.front import Filtered, FrontEnd, FrontState
from actors.eeg.quality import Monitor, QualityState
from actors.runtime.stage import Stage
from actors.signal.repair import repair_matrix
from protocols.arrays import Array
from protocols.messages import EegLayout, Frame, Gap, Samples
from protocols.model.eeg import EegFilters, EegNorms


class EegConditioningState(Struct):
    quality: QualityState
    alignment: AlignmentState
    front: FrontState | None = None


class EegConditioning(Stage[EegConditioningState]):
    """The stage that turns EEG `Samples` into one `Frame` for each step."""

    def __init__(
        self, filters: EegFilters, norms: EegNorms, reference: str, adapting: bool = True
    ) -> None:
        """With `adapting`, align the signal to the calibration's. Training does not adapt."""
        self._adapting = adapting
        self._alignment = CovarianceAlignment(norms.alignment, filters.step_s)
        self._filters = filters
        self._norms = norms
        count = len(filters.channels)
        self._reference = np.eye(count) - (1 / count if reference == "average" else 0)
        self._is_rereferenced = reference != "recorded"
        self._monitor = Monitor(filters, norms)
        self._front: FrontEnd | None = None
        self._mixing: tuple[bytes, Array] | None = None
        self.restart()

    def handle(self, message: Samples | Gap) -> Sequence[Frame | Gap]:
        if isinstance(message, Gap):
            return [self._interrupt(message)]
        layout, out = message.layout, []
        assert isinstance(layout, EegLayout)
        if self.state.front is not None and self.state.front.layout != layout:
            out.append(self._interrupt(Gap("eeg", "the channels changed")))
        if self._front is None or self._front.layout != layout:
            self._front = FrontEnd(self._filters, layout)
        if self.state.front is None:
            self.state.front = self._front.start(message)
        return [*out, *map(self.frame, self._front.feed(self.state.front, message))]

    def restart(self) -> Sequence[Gap]:
        self.state = EegConditioningState(self._monitor.start(None), self._alignment.start())
        return [Gap("eeg", "its conditioning restarted")]

    def _interrupt(self, gap: Gap) -> Gap:
        quality = self._monitor.start(self.state.quality)
        self.state = EegConditioningState(quality, self.state.alignment)
        return gap

    def frame(self, step: Filtered) -> Frame:
        """Judge, align and repair one step of the front end."""
        quality = self._monitor.judge(self.state.quality, step)
        bad = self.state.quality.reasons != 0
        alignment, bands = self.state.alignment, step.bands * ~bad if quality.bad else step.bands
        if self._adapting:
            if not quality.artefact and quality.unusable is None:
                self._alignment.follow(alignment, step.alignment_bands, bad)
            quality = quality if alignment.known else structs.replace(quality, artefact=True)
            bands = bands @ alignment.mixing
        if quality.bad or self._is_rereferenced:
            bands = bands @ self._mix(bad)
        return Frame(step.time_s, bands.transpose(1, 0, 2), quality)

    def _mix(self, bad: Array) -> Array:
        """Return `[band, channel, channel]` that repairs bad channels, then re-references.

        In that order, no bad channel spoils the reference.
        """
        if self._mixing is None or self._mixing[0] != bad.tobytes():
            repairs = [repair_matrix(covariance, bad) for covariance in self._norms.covariances]
            self._mixing = bad.tobytes(), np.stack(repairs) @ self._reference
        return self._mixing[1]
