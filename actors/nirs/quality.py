"""Tell a bad optode, which lasts, from a jolt, which passes."""

import math

import numpy as np
from msgspec import Struct

from actors.nirs.front import Changes
from actors.signal.repair import spare_channels
from protocols.arrays import Array
from protocols.messages import Quality
from protocols.model.nirs import NirsFilters, NirsNorms

_REASONS = ("", "loose", "flat", "dark")
_LOOSE, _FLAT, _DARK = 1, 2, 3

_FROZEN_S = 0.25
_FLAT_S = 2.0
_GOOD_AFTER_S = 3.0  # the low-pass filter remembers a disturbance for about this long
_AFTER_JOLT_S = 15.0
_PULSE_SHOWS_S, COUPLING_KNOWN_S = 2.0, 5.0
# A pair is loose if it showed a clear heartbeat in calibration and now shows none. After any
# trouble it has to show a fair one.
_CLEAR_PULSE, _FAIR_PULSE, _NO_PULSE = 0.8, 0.6, 0.2


def had_pulse(norms: NirsNorms) -> Array:
    """Return for each pair whether it showed a clear heartbeat in calibration."""
    return norms.coupling > _CLEAR_PULSE


class QualityState(Struct):
    """Each pair's recent history."""

    calm_s: Array  # [pair]: since it was last bad
    steady_s: Array  # [pair]: since it last jumped
    reasons: Array  # [pair], as an index into _REASONS
    age_s: float = 0.0


class Monitor:
    """A judge of each step of NIRS, by its light and by its heartbeat."""

    def __init__(self, filters: NirsFilters, norms: NirsNorms) -> None:
        self._pairs = filters.pairs
        self._step_s = 1 / filters.rate_hz
        self._had_pulse = had_pulse(norms)
        self._spare = spare_channels(len(filters.pairs))

    def start(self) -> QualityState:
        for_ever = np.full(len(self._pairs), math.inf)
        return QualityState(for_ever, for_ever, np.zeros(len(self._pairs), np.int64))

    def judge(self, state: QualityState, step: Changes) -> tuple[Quality, Array]:
        """Return the quality, and the pairs to leave out. A pair that jumps is left out briefly."""
        step_s, before = self._step_s, state.reasons.tolist()
        state.age_s += step_s
        steady_s = [
            0.0 if jumped else since_s + step_s
            for jumped, since_s in zip(step.jumped.tolist(), state.steady_s.tolist(), strict=True)
        ]
        troubles = self._troubles(step, steady_s, before, state.age_s)
        calm_s, reasons, left_out, bad = state.calm_s.tolist(), [], [], {}
        for at, trouble in enumerate(troubles):
            calm_s[at] = 0.0 if trouble else calm_s[at] + step_s
            reasons.append(reason := trouble or (before[at] if calm_s[at] < _GOOD_AFTER_S else 0))
            left_out.append(reason > 0 or steady_s[at] < _GOOD_AFTER_S)
            if reason:
                bad[self._pairs[at]] = _REASONS[reason]
        state.calm_s, state.steady_s = np.array(calm_s), np.array(steady_s)
        if reasons != before:
            state.reasons = np.array(reasons, np.int64)

        changed_s, unusable = max(step.changed_s.tolist()), None
        if len(bad) > self._spare:
            unusable = f"too many bad optodes ({', '.join(bad)})"
        elif step.time_s - changed_s > _FROZEN_S:
            unusable = "the signal is frozen"
        return Quality(changed_s, bad, sum(left_out) > self._spare, unusable), np.array(left_out)

    def _troubles(
        self, step: Changes, steady_s: list[float], before: list[int], age_s: float
    ) -> list[int]:
        """Return what is wrong with each pair now. Plain Python is faster here than numpy."""
        # A jolt hides every heartbeat for a while, so it makes no further pair loose.
        jolted = sum([since_s < _AFTER_JOLT_S for since_s in steady_s]) > self._spare
        dark, changed_s, coupling = (a.tolist() for a in (step.dark, step.changed_s, step.coupling))
        troubles = [0] * len(before)
        for at, reason in enumerate(before):
            least = _FAIR_PULSE if reason or steady_s[at] < COUPLING_KNOWN_S else _NO_PULSE
            if dark[at]:
                troubles[at] = _DARK
            elif step.time_s - changed_s[at] > _FLAT_S:
                troubles[at] = _FLAT
            elif coupling[at] < least and self._had_pulse[at] and (reason == _LOOSE or not jolted):
                known = steady_s[at] > _PULSE_SHOWS_S and age_s > COUPLING_KNOWN_S
                troubles[at] = _LOOSE if known else 0
        return troubles
