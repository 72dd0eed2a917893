"""Setting the threshold of a quick press, so that a long rest keeps to the budget.

A few minutes of rest cannot place a threshold by counting alone. So the rate is worked out from
the size and the speed of the level's swings, and a count can only raise the threshold from there.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from actors.arbiter.trigger import Trigger
from device.judging.scoring import Activation, Tally
from device.training.long_rest import centre_and_spread
from device.training.pairing import PairedScores
from device.training.tuning import Tuning
from protocols.arrays import Array
from protocols.model.gate import HYSTERESIS, Fusion, Gate


class Calibrated(NamedTuple):
    """A gate with its threshold set, and the rate that this should give."""

    gate: Gate
    false_per_minute: float  # expected in a long rest


class Crossings(NamedTuple):
    """How many times a minute a resting level fires, by Rice's formula with Student's tail."""

    zero: float
    spread: float
    at_zero: float  # the rate for a threshold at `zero`
    tail: float  # degrees of freedom

    @classmethod
    def of(cls, rest: PairedScores, fusion: Fusion, apart: bool, tuning: Tuning) -> "Crossings":
        """Measure a rest. With `apart`, each command's level is counted separately."""
        runs, step_s = [each.levels(fusion) for each in rest.runs], rest.step_s
        runs = runs if apart else [levels.max(axis=1, keepdims=True) for levels in runs]
        zero, spread = centre_and_spread(np.concatenate(runs))
        lag = max(1, round(tuning.slope_s / step_s))
        slope = np.concatenate([own[lag:] - own[:-lag] for own in runs]).std() / (lag * step_s)
        per_minute = 60 * float(slope) / spread / (2 * math.pi) * runs[0].shape[1]
        from_trough = float(fusion.eeg_kernel.sum()) if fusion.trough else 0.0  # of 1
        share = tuning.firing_share
        share += from_trough * (tuning.firing_share_from_trough - share)
        tail = tuning.eeg_tail if fusion.eeg_kernel.size else tuning.nirs_tail
        return cls(zero, spread, share * per_minute + 1e-9, tail)

    def rate(self, threshold: float) -> float:
        deviations = (threshold - self.zero) / self.spread
        return float(self.at_zero * (1 + deviations**2 / self.tail) ** (-self.tail / 2))

    def threshold(self, rate: float) -> float:
        # A slow level cannot fire as often as a generous budget allows, but must still go lower.
        least = 0.5 / (1 + rate)
        square = self.tail * ((self.at_zero / rate) ** (2 / self.tail) - 1)
        return self.zero + self.spread * math.sqrt(max(square, least)) + 1e-9


def calibrate(
    paired: PairedScores, gate: Gate, crossings: Crossings, budgets: Sequence[float], tuning: Tuning
) -> list[Calibrated]:
    """Return `gate` with a threshold for each budget. A smaller budget always gets a higher one."""
    rehearsal, found = OfflineTrigger(paired, gate), {}
    attempts = paired.levels(gate.fusion)[paired.phases >= 0].max(axis=1)

    def counted(threshold: float, budget: float) -> Calibrated:
        """Raise the threshold until the calibration's own idle time agrees with the budget."""
        while True:
            rest = threshold - HYSTERESIS * (threshold - crossings.zero)
            tried = structs.replace(gate, threshold=threshold, rest=rest)
            (false, minutes), rate = rehearsal.false(tried), crossings.rate(threshold)
            pooled = (false + tuning.formula_minutes * rate) / (minutes + tuning.formula_minutes)
            if (expected := max(rate, pooled)) <= budget:
                return Calibrated(tried, expected)
            threshold += 0.025 * max(crossings.spread, threshold - crossings.zero)

    least, before = -math.inf, None
    for budget in sorted(budgets, reverse=True):
        threshold = max(crossings.threshold(budget), _free(crossings, attempts, budget, tuning))
        if before is not None:  # however the counts fell, this step is at least half of a usual one
            least += (crossings.threshold(budget) - crossings.threshold(before)) / 2
        found[budget] = counted(max(threshold, least), budget)
        least, before = found[budget].gate.threshold, budget
    return [found[budget] for budget in budgets]


def _free(crossings: Crossings, attempts: Array, budget: float, tuning: Tuning) -> float:
    """Return a threshold part of the way to a typical attempt, which a strong one still passes."""
    weak = float(np.quantile(attempts, 0.2)) - crossings.zero
    height = min(float(attempts.mean()) - crossings.zero, weak / tuning.towards_attempt)
    height = min(height * tuning.towards_attempt, tuning.far_enough * crossings.spread)
    return crossings.zero + height / (1 + 0.2 * budget)


class OfflineTrigger:
    """The arbiter's own trigger, run over out-of-fold levels with gates that share one fusion."""

    def __init__(self, paired: PairedScores, gate: Gate) -> None:
        self._paired = paired
        self._steps = [steps_of(s.times_s, s.levels(gate.fusion)) for s in paired.runs]

    def activations(self, gate: Gate) -> list[list[Activation]]:
        return [fire(gate, steps, self._paired.commands) for steps in self._steps]

    def false(self, gate: Gate) -> tuple[float, float]:
        """Return the gate's number of false activations, and the number of idle minutes."""
        tally = Tally()
        for sheet, found in zip(self._paired.sheets, self.activations(gate), strict=True):
            tally.add(sheet, found)
        return tally.false, tally.idle_s / 60


Steps = list[tuple[float, list[float]]]


def steps_of(times_s: Array, levels: Array) -> Steps:
    return list(zip(times_s.tolist(), levels.tolist(), strict=True))


def fire(gate: Gate, steps: Steps, commands: Sequence[str]) -> list[Activation]:
    step = Trigger().step
    fired = ((time_s, step(time_s, levels, gate)) for time_s, levels in steps)
    return [Activation(time_s, commands[at]) for time_s, at in fired if at is not None]
