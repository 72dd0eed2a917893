"""Scale the scores down while they swing more than they did in calibration.

A threshold is a number of deviations of the calibration's score. On a drowsy or a restless day the
score swings further by itself, and would cross the threshold more often. Scores are never scaled
up.
"""

import numpy as np
from msgspec import Struct

from protocols.arrays import Array

_MEAN_STEPS, _LAG_STEPS = 10, 20  # a swing is the change of a second's mean over two seconds
_PRIOR_STEPS, _MEMORY_STEPS = 100, 600


class Restlessness(Struct):
    """How far the score has recently been swinging, compared with calibration."""

    recent: tuple[float, ...] = ()
    ratio: float = 1.0  # of the running mean swing to the usual one
    steps: int = _PRIOR_STEPS

    def gain(self, score: float, usual_swing: float) -> float:
        """Return the factor, at most 1, for this step's scores, whose mean is `score`."""
        self.recent = (*self.recent[1 - _MEAN_STEPS - _LAG_STEPS :], score)
        if len(self.recent) == _MEAN_STEPS + _LAG_STEPS:
            swing = abs(sum(self.recent[-_MEAN_STEPS:]) - sum(self.recent[:_MEAN_STEPS]))
            self.steps = min(self.steps + 1, _MEMORY_STEPS)
            self.ratio += (swing / _MEAN_STEPS / usual_swing - self.ratio) / self.steps
        return 1 / max(self.ratio, 1.0)


def swings(scores: Array) -> Array:
    """Return all swings of one run's mean scores, so that training can find the usual one."""
    means = np.convolve(scores, np.full(_MEAN_STEPS, 1 / _MEAN_STEPS), "valid")
    return np.asarray(np.abs(means[_LAG_STEPS:] - means[:-_LAG_STEPS]))
