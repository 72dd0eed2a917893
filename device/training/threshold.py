"""Setting the threshold from out-of-fold scores."""

import math
from collections.abc import Sequence

from msgspec import structs

from actors.arbiter.trigger import Trigger
from device.scoring import Activation, Tally
from device.training import folds
from device.training.merging import Merged
from protocols.arrays import Array
from protocols.model.gate import Gate

# A minute or two of idle time cannot place a threshold by counting alone, so it also stays above
# three floors. For a budget of one a minute, in standard deviations of the idle level:
_ABOVE_IDLE = 1.3
_ABOVE_LONG_REST = 1.25
# and as a share of the way from idle to a typical attempt, which buys silence at no cost in hits:
_TOWARDS_ACTIVE, _FAR_ENOUGH = 0.7, 8.0
_HYSTERESIS = 0.6  # of the way back from the threshold to idle
_SETTLED_S = 3.0  # after a cue, when the levels have forgotten it


def calibrate(merged: Merged, gate: Gate, long_rest_rise: float = 0.0) -> Gate:
    """Give `gate` the lowest threshold above the floors that keeps to the budget.

    `long_rest_rise` is how much higher the level lies in a long rest than between trials.
    """
    levels, budget = merged.levels(gate.fusion), merged.lesson.options.false_per_minute
    settled = merged.labels(merged.lag_s, max(merged.grace_s, _SETTLED_S)) == folds.IDLE
    idle = levels[settled if settled.sum() > 50 else merged.phases == folds.IDLE]
    zero, top = float(idle.mean()), idle.max(axis=1)
    mean, spread = float(top.mean()), float(top.std()) + 1e-9
    at_rest = mean + long_rest_rise

    def deviations(at_one_a_minute: float) -> float:
        """By Rice's formula, crossings of a Gaussian level fall as exp(-z^2 / 2)."""
        return spread * math.sqrt(max(at_one_a_minute**2 - 2 * math.log(budget), 0.25))

    share = min(0.8, _TOWARDS_ACTIVE * budget**-0.1)
    active = float(levels[merged.phases >= 0].max(axis=1).mean())
    threshold = max(
        mean + deviations(_ABOVE_IDLE),
        at_rest + deviations(_ABOVE_LONG_REST),
        min(zero + share * (active - zero), at_rest + deviations(_FAR_ENOUGH)),
    )
    trial = Rehearsal(merged, gate)
    while True:
        rest = max(threshold - _HYSTERESIS * (threshold - zero), at_rest)
        gate = structs.replace(gate, threshold=threshold, rest=rest)
        if trial.within_budget(gate):
            return gate
        threshold += 0.05 * max(spread, (threshold - mean) / 2)


class Rehearsal:
    """The arbiter's own trigger, run over out-of-fold levels with gates that share one fusion."""

    def __init__(self, merged: Merged, gate: Gate) -> None:
        self._lesson = merged.lesson
        self._steps = [steps_of(s.times_s, s.levels(gate.fusion)) for s in merged.runs]
        self.sheets = [scored.run.sheet(merged.grace_s) for scored in merged.runs]

    def activations(self, gate: Gate) -> list[list[Activation]]:
        return [fire(gate, steps, self._lesson.commands) for steps in self._steps]

    def within_budget(self, gate: Gate) -> bool:
        tally = Tally()
        for sheet, found in zip(self.sheets, self.activations(gate), strict=True):
            tally.add(sheet, found)
        return tally.false <= self._lesson.options.false_per_minute * tally.idle_s / 60


Steps = list[tuple[float, list[float]]]


def steps_of(times_s: Array, levels: Array) -> Steps:
    return list(zip(times_s.tolist(), levels.tolist(), strict=True))


def fire(gate: Gate, steps: Steps, commands: Sequence[str]) -> list[Activation]:
    step = Trigger().step
    fired = ((time_s, step(time_s, levels, gate)) for time_s, levels in steps)
    return [Activation(time_s, commands[at]) for time_s, at in fired if at is not None]
