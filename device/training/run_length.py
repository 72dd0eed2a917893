"""How long a cumulative sum of noise takes to reach a threshold (Brook and Evans 1972)."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

_STATES = 60


def mean_run(threshold: float, drift: float, cap: float, spread: float) -> float:
    """Return the mean run length in steps, for Gaussian levels around 0, limited to `cap`."""
    edges = np.linspace(0, threshold, _STATES + 1)
    sums = np.array([0.0, *(edges[1:] + edges[:-1]) / 2])
    # The cap is smeared over one state, so that the result does not jump with the threshold.
    levels, width = edges - sums[:, None] + drift, threshold / _STATES
    capped = ((levels - cap) / width + 0.5).clip(0, 1)
    below = capped + (1 - capped) * special.ndtr(levels / spread)
    moves = np.diff(below, axis=1, prepend=0)
    run = np.linalg.solve(np.eye(len(sums)) * (1 + 1e-12) - moves, np.ones(len(sums)))[0]
    return float(run)


def threshold_for(run: float, least: float, mean_run_at: Callable[[float], float]) -> float:
    """Return the lowest threshold, at least `least`, whose mean run is as long as `run`."""

    def excess(threshold: float) -> float:
        return math.log(mean_run_at(threshold) / min(run, 1e10))

    if excess(least) >= 0:
        return least
    return float(optimize.brentq(excess, least, 200.0, xtol=1e-4)) + 2e-4
