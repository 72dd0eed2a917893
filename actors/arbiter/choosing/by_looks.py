"""Choosing with flicker. Each target stands for a group of cells, and a long look narrows to it.

The groups depend on the page alone, so that the wearer can learn where a cell is.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from actors.arbiter.choosing.by_beats import Group


def split(cells: Group, weights: Sequence[float], targets: int) -> tuple[Group, ...]:
    """Runs of about equal weight, one for each target, so that likely cells take fewer looks."""
    if len(cells) <= targets:
        return tuple((at,) for at in cells)
    before = [0.0, *accumulate(weights[at] for at in cells)]
    cuts = [0]
    for left in range(targets - 1, 0, -1):
        even = before[cuts[-1]] + (before[-1] - before[cuts[-1]]) / (left + 1)
        places = range(cuts[-1] + 1, len(cells) - left + 1)
        cuts.append(min((abs(before[at] - even), at) for at in places)[1])
    return tuple(cells[begin:end] for begin, end in pairwise([*cuts, len(cells)]))
