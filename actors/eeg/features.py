"""The EEG classifier's first half: a sliding window of frames, and its features."""

from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec import Struct, field, structs

from actors.decoding.classifier import FeatureExtractor
from actors.decoding.covariances import covariances_of
from actors.eeg.flicker import Background, FlickerFeatures
from actors.eeg.recentring import Centre, Recentring
from actors.eeg.restlessness import Restlessness
from actors.eeg.rhythms import RhythmFeatures
from actors.eeg.spectra import PeakFeatures, SpectrumFeatures, WelchFeatures
from protocols.arrays import Array
from protocols.messages import Detail, Frame, Quality
from protocols.model import eeg
from protocols.model.response import TICK_S

FEATURES: dict[type, Callable[[Any, float], Callable[[Array, Array], Array]]] = {
    eeg.Rhythms: RhythmFeatures,
    eeg.Welch: WelchFeatures,
    eeg.Spectrum: SpectrumFeatures,
    eeg.Peaks: PeakFeatures,
}
_FILTERS_SETTLE_S = 0.3
_ONSET_S = 0.1
_CLEAN = np.ones(1, bool)
_LEAST_CLEAN = 0.6  # of the window
_LEAST_FOR_DETAIL = 0.4
_BEGUN, _OVER = 2.5, 1.0  # an attempt's start and end, in deviations of the idle score


class EegWindow(Struct):
    """The latest frames, and the running statistics that outlast them."""

    values: Array  # [time, band, channel]
    clean: Array  # [step]
    bad: tuple[str, ...] = ()
    steps: int = 0
    centre: Centre = field(default_factory=Centre)
    restlessness: Restlessness = field(default_factory=Restlessness)
    loudness: tuple[tuple[float, float], ...] = ()  # of each step
    background: Background = field(default_factory=Background)


class EegFeatureExtractor(FeatureExtractor[EegWindow]):
    """The extractor for any kind of EEG features.

    Artefacts are cut out of the window, so they block activations only while they last.
    """

    modality = "eeg"

    def __init__(
        self, filters: eeg.EegFilters, features: eeg.EegFeatures, usual_swing: float | None = None
    ) -> None:
        self._features: Recentring | FlickerFeatures | Callable[[Array, Array], Array] = (
            Recentring(features, filters.step_s)
            if isinstance(features, eeg.Recentred)
            else FlickerFeatures(features, filters.rate_hz, filters.step_s)
            if isinstance(features, eeg.Flicker)
            else FEATURES[type(features)](features, filters.rate_hz)
        )
        self._usual_swing = usual_swing
        self._step, self._tick = filters.step, round(TICK_S / filters.step_s)
        self._onset = 1 + round(_ONSET_S / filters.step_s)
        self._length = int(np.ceil(round(features.history_s / filters.step_s, 6)))
        self._settled = self._length + round(_FILTERS_SETTLE_S / filters.step_s)
        self._shape = self._length * filters.step, len(filters.bands), len(filters.channels)

    def start(self) -> EegWindow:
        return EegWindow(np.zeros(self._shape), np.zeros(self._length, bool))

    def after_gap(self, state: EegWindow) -> EegWindow:
        fresh = self.start()
        fresh.background = state.background
        if state.centre.covariances.steps:
            fresh.bad, fresh.centre = state.bad, state.centre
            fresh.restlessness = state.restlessness
        return fresh

    def steady(self, state: EegWindow, scores: Array) -> Array:
        score = float(np.add.reduce(scores)) / len(scores)
        state.centre.attempting = score > (_OVER if state.centre.attempting else _BEGUN)
        if self._usual_swing is None:
            return scores
        return scores * state.restlessness.gain(score, self._usual_swing)

    def detail(self, state: EegWindow) -> Detail | None:
        """Return the `Detail` if it is due. After an artefact, it has the second's clean part."""
        is_due = state.steps >= self._settled and state.steps % self._tick == 0
        if (
            not is_due
            or state.clean.mean() < _LEAST_FOR_DETAIL
            or not state.centre.covariances.steps
        ):
            return None
        window = state.values[state.clean.repeat(self._step)].transpose(1, 0, 2)
        broadband, muscle = np.array(state.loudness)[state.clean].T
        loudness = float(broadband.max()), float(muscle.mean())
        return Detail(covariances_of(window), state.centre.covariances.value, loudness)

    def observe(self, state: EegWindow, frame: Frame) -> tuple[Array | None, Quality]:
        quality = frame.quality
        state.values = np.concatenate([state.values[self._step :], frame.values])
        state.clean = np.concatenate([state.clean[1:], _CLEAN])
        state.loudness = (*state.loudness, quality.loudness)[-self._length :]
        state.steps += 1
        if quality.artefact:
            state.clean[-self._onset :] = False  # it began before it was large enough to notice
        if state.bad != tuple(quality.bad):
            state.bad = tuple(quality.bad)
            state.clean[:] = False  # a window must not mix two sets of channels
            state.centre = Centre()
        if state.centre.is_outdated:
            state.centre = Centre()
        if state.steps < self._settled:
            return None, quality
        share = np.count_nonzero(state.clean) / self._length
        if quality.artefact or share < _LEAST_CLEAN:
            return None, structs.replace(quality, artefact=True)
        clean = state.clean.repeat(self._step)
        if isinstance(self._features, FlickerFeatures):
            return self._features.features(state.background, state.values, clean), quality
        if not isinstance(self._features, Recentring):
            return self._features(state.values, clean), quality
        window = state.values if share == 1 else state.values[clean]
        features = self._features.features(state.centre, window)
        return features, structs.replace(quality, artefact=True) if features is None else quality
