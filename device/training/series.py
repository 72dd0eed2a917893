"""Running the live stages over a recording, to see what the classifiers will see."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from actors.decoding.classifier import FeatureExtractor
from actors.eeg.conditioning import EegConditioning
from actors.eeg.restlessness import Restlessness
from actors.nirs.conditioning import NirsConditioning
from device.training.front_pass import FrontPass
from protocols.arrays import Array
from protocols.messages import Detail, Gap

Details = Sequence[tuple[float, Detail]]  # of one run, each with its time


class FeatureSeries(NamedTuple):
    """One run's features, or their scores, at the steps that have any."""

    times_s: Array
    values: Array  # [step, column]
    details: Details = ()

    def only(self, chosen: Array) -> "FeatureSeries":
        return FeatureSeries(self.times_s[chosen], self.values[chosen])


def steadied(scores: FeatureSeries, usual_swing: float | None) -> FeatureSeries:
    """Return the scores as the EEG classifier passes them on: turned down where they swing."""
    if usual_swing is None or not len(scores.values):
        return scores
    gain = Restlessness().gain
    gains = [gain(score, usual_swing) for score in scores.values.mean(axis=1).tolist()]
    return scores._replace(values=scores.values * np.array(gains)[:, None])


def features(
    steps: FrontPass,
    conditioning: EegConditioning | NirsConditioning,
    extractor: FeatureExtractor[Any],
    done: Callable[[float], None] = lambda _: None,
    detailed: bool = False,
) -> FeatureSeries:
    """Return the features of one run.

    `done` is called with the seconds of each finished stretch.
    """
    state, times_s, rows, details = extractor.start(), [], [], []
    for message, found in steps:
        if isinstance(message, Gap):
            conditioning.handle(message)
            state, *_ = extractor.follow(state, message)
            continue
        for frame in map(conditioning.frame, found):
            state, row, _ = extractor.follow(state, frame)
            if row is not None:
                times_s.append(frame.time_s)
                rows.append(row.astype(np.float32))
            if detailed and (detail := extractor.detail(state)):
                details.append((frame.time_s, detail))
        done(len(message.times_s) / message.layout.rate_hz)
    return FeatureSeries(np.array(times_s), np.array(rows), details)
