"""Tell a bad electrode, which lasts, from an artefact, which passes."""

import math
import operator
from itertools import compress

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
# A change of gain scales most channels, and both of their sizes, alike. No artefact does that.
_GAIN_PER_S, _GAIN_LIMIT = 0.5, math.log(8)
_GAIN_FROM, _GAIN_ALIKE = math.log(1.5), math.log(2)


class QualityState(Struct):
    """Each electrode's recent history."""

    gains: Array  # [(broadband, muscle), channel]: the log of typical size over calibration's
    loud_s: Array  # [channel]
    calm_s: Array  # [channel]: since anything was last wrong with it
    reasons: Array  # [channel], as an index into _REASONS
    since_artefact_s: float = math.inf
    bridged: int = 0


class Monitor:
    """A judge of each step of EEG, which compares it with the sizes in calibration."""

    def __init__(self, filters: EegFilters, norms: EegNorms) -> None:
        self._channels = filters.channels
        self._step_s = filters.step_s
        self._norms = norms
        self._spare = spare_channels(len(filters.channels))

    def start(self, previous: QualityState | None) -> QualityState:
        """Return a new state. After a gap, keep the signal's recent size and the loss count."""
        count = len(self._channels)
        gains = np.zeros((2, count)) if previous is None else previous.gains
        state = QualityState(gains, np.zeros(count), np.zeros(count), np.zeros(count, np.int64))
        state.bridged = previous.bridged if previous else 0
        return state

    def judge(self, state: QualityState, step: Filtered) -> Quality:
        """Return one step's quality. Channel by channel, plain Python is faster than numpy."""
        railed, flat, before = step.railed.tolist(), step.flat.tolist(), state.reasons.tolist()
        dead = [*map(operator.or_, railed, flat)]
        loud, loudness = self._follow_size(state, step.sizes_uv, dead)
        calm_s, loud_s = self._time(state, loud, dead)
        # Noise on a few channels is their electrodes' fault. Noise on many is the person moving.
        many = sum(map(operator.or_, dead, loud)) > self._spare
        noisy_after_s = _HOPELESS_AFTER_S if many else _NOISY_AFTER_S

        reasons, bad, disturbed = [], {}, False
        for at, reason in enumerate(before):
            if railed[at]:
                reason = _RAILED
            elif loud[at] and loud_s[at] > noisy_after_s:
                reason = _NOISY
            elif flat[at]:
                reason = _FLAT
            elif calm_s[at] > _GOOD_AFTER_S:
                reason = 0
            reasons.append(reason)
            if reason:
                bad[self._channels[at]] = _REASONS[reason]
            elif loud[at]:
                disturbed = True
        if reasons != before:
            state.reasons = np.array(reasons, np.int64)
        state.since_artefact_s = 0.0 if disturbed else state.since_artefact_s + self._step_s
        state.bridged += step.bridged
        artefact = state.since_artefact_s < _RINGING_S
        return Quality(step.changed_s, bad, artefact, self._unusable(bad), state.bridged, loudness)

    def _follow_size(
        self, state: QualityState, sizes_uv: Array, dead: list[bool]
    ) -> tuple[list[bool], tuple[float, float]]:
        """Move the typical size towards this step's.

        Return which channels are too loud, and `Quality.loudness`.
        """
        norms = self._norms
        typical_uv = norms.typical_uv * np.exp(state.gains)
        loud = [*map(operator.or_, *(sizes_uv > typical_uv * norms.limits).tolist())]
        following = np.sign(sizes_uv - typical_uv)
        ratios = in_use = (sizes_uv / typical_uv).tolist()
        if np.count_nonzero(state.reasons):
            following *= state.reasons == 0
            in_use = np.where(state.reasons == 0, ratios, 0.0).tolist()
        gains = state.gains + _FOLLOW_PER_S * self._step_s * following
        if norms.any_gain and (regain := _regain(ratios, dead)):
            gains += _GAIN_PER_S * self._step_s * regain
        limit = _GAIN_LIMIT if norms.any_gain else _FOLLOW_LIMIT
        state.gains = np.minimum(np.maximum(gains, -limit), limit)
        return loud, (max(in_use[0]), max(in_use[1]))

    def _time(
        self, state: QualityState, loud: list[bool], dead: list[bool]
    ) -> tuple[list[float], list[float]]:
        """Advance and return for how long each channel has been calm, and lately loud."""
        step_s, calm_s, loud_s = self._step_s, state.calm_s.tolist(), state.loud_s.tolist()
        for at, is_loud in enumerate(loud):
            calm_s[at] = 0.0 if is_loud or dead[at] else calm_s[at] + step_s
            if calm_s[at] > 3 * _GOOD_AFTER_S:
                loud_s[at] = 0.0
            else:
                loud_s[at] = max(loud_s[at] + (1 if is_loud else -_FADE) * step_s, 0.0)
        state.calm_s, state.loud_s = np.array(calm_s), np.array(loud_s)
        return calm_s, loud_s

    def _unusable(self, bad: dict[str, str]) -> str | None:
        if len(bad) <= self._spare:
            return None
        if list(bad.values()) == ["flat"] * len(self._channels):
            return "the signal is frozen"
        if list(bad.values()) == ["noisy"] * len(self._channels):
            return "the signal is far larger than in calibration"
        return f"too many bad electrodes ({', '.join(bad)})"


def _regain(ratios: list[list[float]], dead: list[bool]) -> float:
    """Return 1 if the whole signal is larger than typical, -1 if smaller, and otherwise 0."""
    if any(dead):
        live = [not out for out in dead]
        ratios = [[*compress(row, live)] for row in ratios]
    if not ratios[0]:
        return 0.0
    low, high = sorted([math.log(max(sorted(row)[len(row) // 2], 1e-9)) for row in ratios])
    return 0.0 if high - low > _GAIN_ALIKE else float(low > _GAIN_FROM) - float(high < -_GAIN_FROM)
