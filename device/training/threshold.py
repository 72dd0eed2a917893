"""Setting the threshold from out-of-fold scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from actors.arbiter.trigger import Trigger
from device.scoring import Activation, Tally
from device.training.floors import Floor, long_rest_level
from device.training.merging import Merged
from protocols.arrays import Array
from protocols.model.gate import HYSTERESIS, Gate

# A count in a minute or two is mostly luck. A floor's rate is worth a count of this length.
_RATE_MINUTES = 10.0


class Calibrated(NamedTuple):
    gate: Gate
    false_per_minute: float  # the out-of-fold estimate


def calibrate(rehearsal: "Rehearsal", gate: Gate, floor: Floor, budget: float) -> Calibrated:
    """Give `gate` the lowest threshold above the floor that keeps to the budget."""
    threshold = floor.threshold(budget)
    while True:
        rest = max(threshold - HYSTERESIS * (threshold - floor.zero), floor.least_rest)
        gate = structs.replace(gate, threshold=threshold, rest=rest)
        false, minutes = rehearsal.false(gate)
        if floor.rate:
            false, minutes = false + _RATE_MINUTES * floor.rate(threshold), minutes + _RATE_MINUTES
        if false <= budget * minutes:
            return Calibrated(gate, false / minutes)
        threshold += 0.05 * max(floor.spread, (threshold - floor.zero) / 2)


def false_at_rest(merged: Merged, gate: Gate) -> float:
    """How often a minute the level would fire without the responses, as in a long rest."""
    level = merged.without_response(merged.levels(gate.fusion).max(axis=1))
    times_s, at_rest = np.arange(len(level)) * merged.step_s, long_rest_level(merged, gate.fusion)
    return (
        60
        * len(fire(gate, steps_of(times_s, level[:, None] + at_rest), ["any"]))
        / float(times_s[-1])
    )


class Rehearsal:
    """The arbiter's own trigger, run over out-of-fold levels with gates that share one fusion."""

    def __init__(self, merged: Merged, gate: Gate) -> None:
        self._lesson = merged.lesson
        self._steps = [steps_of(s.times_s, s.levels(gate.fusion)) for s in merged.runs]
        self.sheets = [scored.run.sheet(merged.grace_s) for scored in merged.runs]

    def activations(self, gate: Gate) -> list[list[Activation]]:
        return [fire(gate, steps, self._lesson.commands) for steps in self._steps]

    def false(self, gate: Gate) -> tuple[float, float]:
        """How many false activations it has, and in how many idle minutes."""
        tally = Tally()
        for sheet, found in zip(self.sheets, self.activations(gate), strict=True):
            tally.add(sheet, found)
        return tally.false, tally.idle_s / 60


Steps = list[tuple[float, list[float]]]


def steps_of(times_s: Array, levels: Array) -> Steps:
    return list(zip(times_s.tolist(), levels.tolist(), strict=True))


def fire(gate: Gate, steps: Steps, commands: Sequence[str]) -> list[Activation]:
    step = Trigger().step
    fired = ((time_s, step(time_s, levels, gate)) for time_s, levels in steps)
    return [Activation(time_s, commands[at]) for time_s, at in fired if at is not None]
