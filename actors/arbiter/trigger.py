"""From evidence to activations: fusion, accumulation, hysteresis and the refractory time.

Training runs these same functions over out-of-fold evidence to set the threshold.
"""

import math
from collections.abc import Sequence

from msgspec import Struct

from protocols.model import Gate

REST_S = 0.5  # how long the person must seem idle before the next activation


def accumulate(
    levels: Sequence[float], gate: Gate, eeg: Sequence[float], nirs: float, step_s: float
) -> tuple[float, ...]:
    """The next level of each command: a leaky sum of the modalities' weighted log-odds.

    With no level yet it starts at the evidence, so that a person who is in the middle of an
    attempt is not mistaken for an idle one.
    """
    shared = gate.nirs_weight * nirs + gate.bias
    fused = [gate.eeg_weight * score + shared for score in eeg or (0.0,)]
    if not levels:
        return tuple(fused)
    rate = 1 - math.exp(-step_s / gate.leak_s)
    return tuple(level + rate * (new - level) for level, new in zip(levels, fused, strict=True))


class Trigger(Struct):
    """Fires once each time the level rises through the threshold from rest."""

    ready: bool = False
    resting_since_s: float = math.inf
    fired_s: float = -math.inf

    def step(self, time_s: float, margin: float, gate: Gate) -> bool:
        """`margin` is the highest level less the threshold."""
        if not self.ready:
            resting = margin < -gate.hysteresis
            self.resting_since_s = min(self.resting_since_s, time_s) if resting else math.inf
            self.ready = time_s >= max(
                self.resting_since_s + REST_S, self.fired_s + gate.refractory_s
            )
            return False
        if margin < 0:
            return False
        self.fired_s = time_s
        self.wait_for_rest()
        return True

    def wait_for_rest(self) -> None:
        self.ready, self.resting_since_s = False, math.inf
