"""Detect a stream that repeats itself, as a buffer does when it plays in a loop."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from protocols.arrays import Array

MEMORY_S = 2.0

_LOST = np.array(np.nan).tobytes()
_LEAST_ALIKE = 4  # samples that came both times


def repeating(recent: bytes, raw: Array, edges: Sequence[int], memory: int) -> list[int]:
    """Return the steps that repeat some of the `memory` samples before them.

    `raw` is `[time, channel]`, cut into steps at `edges`, and `recent` is what came before it.
    """
    width = raw.shape[1]
    firsts = np.concatenate([np.frombuffer(recent)[::width], raw[:, 0]])
    before, found = len(firsts) - len(raw), []
    for at, (first, end) in enumerate(pairwise(edges)):
        since = max(0, before + first - memory)
        earlier = firsts[since : before + first]
        # Usually the step's first value has not been seen before, and no sample has been lost.
        if first == end or np.count_nonzero(np.abs(earlier - raw[first, 0]) > 0) == len(earlier):
            continue
        if _repeats((recent + raw[:first].tobytes())[since * width * 8 :], raw[first:end]):
            found.append(at)
    return found


def _repeats(recent: bytes, raw: Array) -> bool:
    """Return whether the samples `raw`, `[time, channel]`, are among the `recent` ones.

    Lost samples are NaN in both. They match anything, because a radio loses different ones on each
    lap.
    """
    new = raw.tobytes()
    if new in recent:
        return True
    if len(recent) < len(new) or not (_LOST in new or _LOST in recent):
        return False
    # [lag, channel, time]
    earlier = sliding_window_view(np.frombuffer(recent).reshape(-1, raw.shape[1]), len(raw), 0)
    came = ~np.isnan(earlier[:, 0] + raw[:, 0])
    likely = ((earlier[:, 0] == raw[:, 0]) == came).all(axis=1) & (came.sum(axis=1) >= _LEAST_ALIKE)
    return bool(((earlier[likely] == raw.T).all(axis=1) == came[likely]).all(axis=1).any())
