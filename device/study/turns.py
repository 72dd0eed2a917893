"""A fold's held-out scores, in the form in which the arbiter passes them to readers of beats."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from actors.arbiter.merge import LOST_S, NIRS_LAG_S
from device.study import nested
from device.study.nested import Fold
from device.training.methods.method import Method
from device.training.series import Details, FeatureSeries
from protocols.aac.messages import Turn
from protocols.messages import Evidence, Quality, Sensors
from protocols.model import Model

_SOUND, _NO_LOOK = Quality(0.0), (None, -np.inf)


class _Signal:
    """One sensor's scores and details in one run."""

    def __init__(self, scores: FeatureSeries, details: Details) -> None:
        self.scores = dict(
            zip(scores.times_s.tolist(), map(tuple, scores.values.tolist()), strict=True)
        )
        self.details = dict(details)
        self.scored_s, self.detailed_s = scores.times_s, np.array([*self.details])

    def steps_s(self, begin_s: float, end_s: float, step_s: float) -> list[float]:
        """Return the times of the steps in a span, with those that an artefact left empty."""
        parts = (
            each[(each >= begin_s) & (each < end_s)] for each in (self.scored_s, self.detailed_s)
        )
        known_s = np.union1d(*parts)
        edges_s = np.concatenate([[begin_s], known_s, [end_s]])
        gaps = np.flatnonzero(np.diff(edges_s) > 1.5 * step_s)
        empty = (
            np.arange(edges_s[at] + step_s, edges_s[at + 1] - step_s / 2, step_s) for at in gaps
        )
        return sorted(np.concatenate([known_s, *empty]).tolist())

    def newest(self, time_s: float, shift_s: float) -> Evidence:
        """Return the newest scores and detail up to a time, unless they are lost."""
        scored_s, detailed_s = (
            float(each[at - 1]) if (at := np.searchsorted(each, time_s, "right")) else -np.inf
            for each in (self.scored_s, self.detailed_s)
        )
        scores = self.scores[scored_s] if time_s - scored_s < LOST_S else ()
        if time_s - detailed_s < LOST_S:
            return Evidence("nirs", detailed_s + shift_s, scores, _SOUND, self.details[detailed_s])
        return Evidence("nirs", time_s + shift_s, scores, _SOUND)


class HeldOutModel(NamedTuple):
    """One fold's model with EEG, and perhaps NIRS, and the signals that it had not seen."""

    fold: Fold
    model: Model
    eeg: list[_Signal]  # of each run
    nirs: list[_Signal]  # empty for EEG alone

    @classmethod
    def of(cls, method: Method, fold: Fold, sensors: Sensors) -> "HeldOutModel":
        taught = fold.taught if sensors == "both" else fold.taught.without_nirs()
        fitted = nested.only(sensors, *fold.fitted)
        eeg, nirs = (
            [*map(_Signal, scores, own.details)] if own and scores else []
            for own, scores in zip(fitted, fold.tested, strict=True)
        )
        return cls(fold, nested.model_of(method.on(taught), *fitted), eeg, nirs)

    def turns(self, run: int, begin_s: float, end_s: float, shift_s: float = 0.0) -> Iterator[Turn]:
        """Yield the steps in a span of a run, with `shift_s` added to their times."""
        eeg = self.eeg[run]
        for time_s in eeg.steps_s(begin_s, end_s, self.model.step_s):
            scores, detail = eeg.scores.get(time_s, ()), eeg.details.get(time_s)
            light = self.nirs[run].newest(time_s - NIRS_LAG_S, shift_s) if self.nirs else None
            yield Turn(Evidence("eeg", time_s + shift_s, scores, _SOUND, detail), light, _NO_LOOK)
