"""From levels to activations: threshold, hysteresis and refractory time.

Training runs this same trigger over out-of-fold levels to set the threshold.
"""

import math
from collections.abc import Sequence

from msgspec import Struct

from protocols.model.gate import Gate

_REST_S = 0.49  # half a second, however the stamps of its steps jitter


class Trigger(Struct):
    """Fires once each time that a level rises through the threshold from rest."""

    ready: bool = False  # the person has been seen at rest since the last interruption
    resting_since_s: float = math.inf
    fired_s: float = -math.inf
    spent: int | None = None  # the command that fired, until its level has come down

    def step(self, time_s: float, levels: Sequence[float], gate: Gate) -> int | None:
        """The position of the command that fires now, if one does."""
        highest = max(levels)
        if not self.ready:
            # Levels are noisier while their history is short, so half the hysteresis will do.
            resting = highest < (gate.rest + gate.threshold) / 2
            self.resting_since_s = min(self.resting_since_s, time_s) if resting else math.inf
            self.ready = time_s >= self.resting_since_s + _REST_S
            return None
        if self.spent is not None and (levels[self.spent] if gate.direct else highest) < gate.rest:
            self.spent = None
        if highest < gate.threshold or time_s < self.fired_s + gate.refractory_s:
            return None
        best = levels.index(highest)
        if self.spent is not None and (best == self.spent or not gate.direct):
            return None
        if len(levels) > 1 and highest - sorted(levels)[-2] < gate.lead:
            return None  # surely a command, but not surely this one
        self.fired_s, self.spent = time_s, best
        return best

    def wait_for_rest(self) -> None:
        self.ready, self.resting_since_s = False, math.inf
