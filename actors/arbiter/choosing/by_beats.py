"""Choosing with one switch. Each beat offers a row or a cell: "is yours among these?"

No answer is trusted by itself. Each adds to the evidence for or against the cells on offer, and
the next offer is the one that will tell the most. So a missed beat or a false one costs time,
and seldom a wrong choice.
"""

import math
from collections.abc import Sequence
from itertools import groupby

from msgspec import Struct

from protocols.aac.pages import Cell
from protocols.model.deliberate import Cusum

SURE = 0.97  # the chance that it is this cell and no other, at which it is chosen
# Of a deliberate act's evidence. The offers follow whatever looks like a "yes", so with no more
# than that, rest would choose a cell sooner than it wakes the device.
ACTS = 1.5

_LONGEST_OFFER = 6  # cells; more cannot be taken in by ear
_RISING = 0.2  # of what it takes
_ROUNDS = 2

Group = tuple[int, ...]


class Tally(Struct):
    """The evidence for each cell of a page."""

    odds: list[float]  # the log-likelihood that it is wanted, which says which cell
    sums: list[float]  # as a share of what it takes, which says whether any is wanted
    offers: list[int]

    @classmethod
    def of(cls, cells: int) -> "Tally":
        return cls([0.0] * cells, [0.0] * cells, [0] * cells)

    @property
    def is_unfinished(self) -> bool:
        """Whether a cell has not had a fair chance yet, or the wearer seems to want one."""
        return min(self.offers) < _ROUNDS or max(self.sums) >= _RISING

    def progress(self) -> list[float]:
        """How near each cell is to being chosen, from 0 to 1."""
        chances = _shares(self.odds, [1.0] * len(self.odds))
        return [min(1.0, each, p / SURE) for each, p in zip(self.sums, chances, strict=True)]

    def add(self, group: Group, deviation: float, cusum: Cusum) -> int | None:
        """Count one beat, in deviations from rest. Returns the cell that is chosen, if one is."""
        # An attempt's level is taken to be twice the drift. No one beat counts for much either way.
        most = cusum.cap - cusum.drift
        gain = max(-most, min(most, deviation - cusum.drift))
        for at in group:
            self.odds[at] += 2 * cusum.drift * gain
            self.sums[at] = min(1.0, max(0.0, self.sums[at] + gain / (ACTS * cusum.threshold)))
            self.offers[at] += 1
        alone = len(group) == 1 and gain > 0  # the wearer's last word is "yes", to this very cell
        return group[0] if alone and self.progress()[group[0]] >= 1 else None

    def next_offer(self, cells: Sequence[Cell], weights: Sequence[float]) -> Group:
        """The cell that is likelier than not, or else what comes nearest to an even chance."""
        chances = _shares(self.odds, weights)
        if max(chances) > 0.5:
            return (chances.index(max(chances)),)
        groups = [*_rows(cells), *((at,) for at in range(len(cells)))]
        return min(groups, key=lambda own: round(abs(sum(chances[at] for at in own) - 0.5), 9))


def _shares(odds: Sequence[float], weights: Sequence[float]) -> list[float]:
    most = max(odds)
    found = [weight * math.exp(each - most) for each, weight in zip(odds, weights, strict=True)]
    total = sum(found)
    return [each / total for each in found]


def _rows(cells: Sequence[Cell]) -> list[Group]:
    """The page's rows, with a long one in equal pieces."""
    found: list[Group] = []
    for _, own in groupby(range(len(cells)), key=lambda at: cells[at].row):
        row = tuple(own)
        size = math.ceil(len(row) / math.ceil(len(row) / _LONGEST_OFFER))
        found += [row[at : at + size] for at in range(0, len(row), size)]
    return found
