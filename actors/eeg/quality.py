"""Telling a bad electrode, which lasts, from an artefact, which passes."""

import math

import numpy as np
from msgspec import Struct

from actors.eeg.front import Filtered
from actors.signal.repair import spare_channels
from protocols.arrays import Array
from protocols.messages import Quality
from protocols.model.eeg import EegFilters, EegNorms

_REASONS = ("", "noisy", "flat", "railed")
_NOISY, _FLAT, _RAILED = 1, 2, 3

_RINGING_S = 0.25  # an artefact lingers in the filters
_NOISY_AFTER_S = 1.5
_GOOD_AFTER_S = 1.0
_HOPELESS_AFTER_S = 10.0
_FADE = 0.5  # loud time is forgotten at this many seconds a second

# The typical size follows the signal's running median, slowly and only so far.
_FOLLOW_PER_S = 0.05
_FOLLOW_LIMIT = math.log(4)
# Another gain scales most channels, and both of their sizes, alike. No artefact does.
_GAIN_PER_S, _GAIN_LIMIT = 0.5, math.log(8)
_GAIN_FROM, _GAIN_ALIKE = math.log(1.5), math.log(2)


class QualityState(Struct):
    gains: Array  # [(broadband, muscle), channel]: the log of typical size over calibration's
    loud_s: Array  # [channel]
    calm_s: Array  # [channel]: since anything was last wrong with it
    reasons: Array  # [channel], as an index into _REASONS
    since_artefact_s: float = math.inf
    bridged: int = 0


class Monitor:
    def __init__(self, filters: EegFilters, norms: EegNorms) -> None:
        self._channels = filters.channels
        self._step_s = filters.step_s
        self._norms = norms
        self._spare = spare_channels(len(filters.channels))

    def start(self, previous: QualityState | None) -> QualityState:
        """All is forgotten at a gap, except how large the signal has lately been, and the loss."""
        count = len(self._channels)
        gains = np.zeros((2, count)) if previous is None else previous.gains
        state = QualityState(gains, np.zeros(count), np.zeros(count), np.zeros(count, np.int64))
        state.bridged = previous.bridged if previous else 0
        return state

    def judge(self, state: QualityState, step: Filtered) -> Quality:
        dead = step.railed | step.flat
        typical_uv = self._norms.typical_uv * np.exp(state.gains)
        loud = (step.sizes_uv > typical_uv * self._norms.limits).any(axis=0)
        following = np.sign(step.sizes_uv - typical_uv) * (state.reasons == 0)
        state.gains = state.gains + _FOLLOW_PER_S * self._step_s * following
        ratios = step.sizes_uv / typical_uv
        limit = _GAIN_LIMIT if self._norms.any_gain else _FOLLOW_LIMIT
        if self._norms.any_gain and not dead.all():
            state.gains = state.gains + _GAIN_PER_S * self._step_s * _regain(ratios[:, ~dead])
        state.gains = state.gains.clip(-limit, limit)
        state.calm_s = np.where(loud | dead, 0.0, state.calm_s + self._step_s)
        state.loud_s = (state.loud_s + np.where(loud, 1, -_FADE) * self._step_s).clip(0)
        state.loud_s = np.where(state.calm_s > 3 * _GOOD_AFTER_S, 0.0, state.loud_s)

        # Noise on a few channels is their electrodes' fault. Noise on many is the person moving.
        noisy = loud & (state.loud_s > _NOISY_AFTER_S)
        if (dead | loud).sum() > self._spare:
            noisy &= state.loud_s > _HOPELESS_AFTER_S
        reasons = np.where(state.calm_s > _GOOD_AFTER_S, 0, state.reasons)
        reasons = np.where(noisy, _NOISY, np.where(step.flat, _FLAT, reasons))
        state.reasons = np.where(step.railed, _RAILED, reasons)

        disturbed = (loud & (state.reasons == 0)).any()
        state.since_artefact_s = 0.0 if disturbed else state.since_artefact_s + self._step_s
        bad = {self._channels[at]: _REASONS[state.reasons[at]] for at in state.reasons.nonzero()[0]}
        state.bridged += step.bridged
        artefact = state.since_artefact_s < _RINGING_S
        return Quality(step.changed_s, bad, artefact, self._unusable(bad), state.bridged)

    def _unusable(self, bad: dict[str, str]) -> str | None:
        if len(bad) <= self._spare:
            return None
        if list(bad.values()) == ["flat"] * len(self._channels):
            return "the signal is frozen"
        if list(bad.values()) == ["noisy"] * len(self._channels):
            return "the signal is far larger than in calibration"
        return f"too many bad electrodes ({', '.join(bad)})"


def _regain(ratios: Array) -> float:
    """1 if the whole signal is larger than is typical, -1 if it is smaller, and otherwise 0."""
    middle = np.sort(ratios, axis=1)[:, ratios.shape[1] // 2]
    low, high = sorted(math.log(max(ratio, 1e-9)) for ratio in middle.tolist())
    return 0.0 if high - low > _GAIN_ALIKE else float(low > _GAIN_FROM) - float(high < -_GAIN_FROM)
