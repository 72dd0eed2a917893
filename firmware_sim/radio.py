"""The frames that a Cyton's radio loses on an ordinary day.

The statistics are those of 30 minutes of the 2016 endurance log in OpenBCI_Radios, with the Cyton
2 m from its dongle: 51 losses a minute, three in four of them close behind another.
"""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

_LENGTH_SHARES = (0.21, 0.43, 0.16, 0.135, 0.03, 0.01, 0.015, 0.01)  # of 1 to 8 frames
_CLUSTER_GOES_ON = 0.77
_MOST_IN_CLUSTER = 24  # frames
_WITHIN_CLUSTER = 6.5  # the mean number of frames that come between two losses
_APART = 3  # frames. In the log, losses that are closer than this span 8 frames at most
_LEAST_BETWEEN, _MEAN_BETWEEN = 100, 1140  # frames that come between two clusters


def deliveries(random: np.random.Generator) -> Iterator[bool]:
    """Yield whether each frame arrives, for ever."""
    while True:
        yield from _cluster(random)
        between = _LEAST_BETWEEN + random.exponential(_MEAN_BETWEEN - _LEAST_BETWEEN)
        yield from repeat(True, int(between))


def _cluster(random: np.random.Generator) -> Iterator[bool]:
    count, longest = random.geometric(1 - _CLUSTER_GOES_ON), len(_LENGTH_SHARES)
    lengths, span = 1 + random.choice(longest, count, p=_LENGTH_SHARES), 0
    for length in lengths[lengths.cumsum() <= _MOST_IN_CLUSTER].tolist():
        came = int(random.geometric(1 / _WITHIN_CLUSTER))
        span += came + length
        if came >= _APART or span > longest:
            came, span = max(came, _APART), length
        yield from repeat(True, came)
        yield from repeat(False, length)
