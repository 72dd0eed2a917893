"""Telling a bad optode, which lasts, from a jolt, which passes."""

import math

import numpy as np
from msgspec import Struct

from actors.nirs.front import Changes
from actors.signal.repair import spare_channels
from protocols.arrays import Array
from protocols.messages import Quality
from protocols.model.nirs import NirsFilters, NirsNorms

_REASONS = ("", "loose", "flat", "dark or saturated")
_LOOSE, _FLAT, _DARK = 1, 2, 3

_FROZEN_S = 0.25
_FLAT_S = 2.0
_GOOD_AFTER_S = 3.0  # the low-pass filter remembers a disturbance for about this long
_AFTER_JOLT_S = 15.0
_PULSE_SHOWS_S, _COUPLING_KNOWN_S = 2.0, 5.0
# A pair is loose if it showed a clear heartbeat in calibration and now shows none. After any
# trouble it has to show a fair one.
_CLEAR_PULSE, _FAIR_PULSE, _NO_PULSE = 0.8, 0.6, 0.2


class QualityState(Struct):
    calm_s: Array  # [pair]: since it was last bad
    steady_s: Array  # [pair]: since it last jumped
    reasons: Array  # [pair], as an index into _REASONS
    age_s: float = 0.0


class Monitor:
    def __init__(self, filters: NirsFilters, norms: NirsNorms) -> None:
        self._pairs = filters.pairs
        self._step_s = 1 / filters.rate_hz
        self._had_pulse = norms.coupling > _CLEAR_PULSE
        self._spare = spare_channels(len(filters.pairs))

    def start(self) -> QualityState:
        for_ever = np.full(len(self._pairs), math.inf)
        return QualityState(for_ever, for_ever, np.zeros(len(self._pairs), np.int64))

    def judge(self, state: QualityState, step: Changes) -> tuple[Quality, Array]:
        """The verdict, and which pairs to leave out. One that jumps is left out for a moment."""
        state.age_s += self._step_s
        state.steady_s = np.where(step.jumped, 0.0, state.steady_s + self._step_s)
        suspect = (state.reasons > 0) | (state.steady_s < _COUPLING_KNOWN_S)
        known = (
            self._had_pulse & (state.steady_s > _PULSE_SHOWS_S) & (state.age_s > _COUPLING_KNOWN_S)
        )
        loose = known & (step.coupling < np.where(suspect, _FAIR_PULSE, _NO_PULSE))
        if (state.steady_s < _AFTER_JOLT_S).sum() > self._spare:
            loose &= state.reasons == _LOOSE  # a jolt hides every heartbeat for a while
        flat = step.time_s - step.changed_s > _FLAT_S
        now = np.where(step.dark, _DARK, np.where(flat, _FLAT, loose * _LOOSE))
        state.calm_s = np.where(now > 0, 0.0, state.calm_s + self._step_s)
        state.reasons = np.where(now > 0, now, state.reasons * (state.calm_s < _GOOD_AFTER_S))
        left_out = (state.reasons > 0) | (state.steady_s < _GOOD_AFTER_S)

        bad = {self._pairs[at]: _REASONS[state.reasons[at]] for at in state.reasons.nonzero()[0]}
        changed_s, unusable = float(step.changed_s.max()), None
        if len(bad) > self._spare:
            unusable = f"too many bad optodes ({', '.join(bad)})"
        elif step.time_s - changed_s > _FROZEN_S:
            unusable = "the signal is frozen"
        return Quality(changed_s, bad, bool(left_out.sum() > self._spare), unusable), left_out
