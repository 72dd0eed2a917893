"""The EEG classifier: which command, if any, the last moments of EEG look like."""

from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec import Struct, structs

from actors.eeg.flicker import FlickerFeatures
from actors.eeg.rhythms import RhythmFeatures
from actors.eeg.spectra import PeakFeatures, SpectrumFeatures, WelchFeatures
from actors.scorer import Observer
from protocols.arrays import Array
from protocols.messages import Frame, Quality
from protocols.model.eeg import EegFeatures, EegFilters, Flicker, Peaks, Rhythms, Spectrum, Welch

FEATURES: dict[type, Callable[[Any, float], Callable[[Array, Array], Array]]] = {
    Rhythms: RhythmFeatures,
    Flicker: FlickerFeatures,
    Welch: WelchFeatures,
    Spectrum: SpectrumFeatures,
    Peaks: PeakFeatures,
}
_FILTERS_SETTLE_S = 0.3
_ONSET_S = 0.1
_LEAST_CLEAN = 0.6  # of the window


class EegWindow(Struct):
    values: Array  # [time, band, channel]
    clean: Array  # [step]
    bad: tuple[str, ...] = ()
    steps: int = 0


class EegObserver(Observer[EegWindow]):
    """Artefacts are cut out of the window, so they block activations only while they last."""

    modality = "eeg"

    def __init__(self, filters: EegFilters, features: EegFeatures) -> None:
        self._features = FEATURES[type(features)](features, filters.rate_hz)
        self._step = filters.step
        self._onset = 1 + round(_ONSET_S / filters.step_s)
        self._length = int(np.ceil(round(features.history_s / filters.step_s, 6)))
        self._settled = self._length + round(_FILTERS_SETTLE_S / filters.step_s)
        self._shape = self._length * filters.step, len(filters.bands), len(filters.channels)

    def start(self) -> EegWindow:
        return EegWindow(np.zeros(self._shape), np.zeros(self._length, bool))

    def observe(self, state: EegWindow, frame: Frame) -> tuple[Array | None, Quality]:
        quality = frame.quality
        state.values = np.concatenate([state.values[self._step :], frame.values])
        state.clean = np.append(state.clean[1:], True)
        state.steps += 1
        if quality.artefact:
            state.clean[-self._onset :] = False  # it began before it was large enough to notice
        if state.bad != tuple(quality.bad):
            state.bad = tuple(quality.bad)
            state.clean[:] = False  # a window must not mix two sets of channels
        if state.steps < self._settled:
            return None, quality
        if quality.artefact or state.clean.mean() < _LEAST_CLEAN:
            return None, structs.replace(quality, artefact=True)
        return self._features(state.values, state.clean.repeat(self._step)), quality
