"""Choosing with one switch. Each beat offers some cells of a row: "is yours among these?"

No answer is trusted by itself. Each adds to the evidence for or against the cells on offer, and
the next offer is the one that will tell the most. So a missed beat or a false one costs time,
and seldom a wrong choice.
"""

import math
from collections.abc import Sequence
from itertools import combinations, groupby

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
# The calibration counts for about one choice, and the bias follows the last ten or so.
_PRIOR_BEATS, _MEMORY_BEATS = 20, 200
_MOST_BIAS = 0.5  # of the drift, so that rest always counts against a cell, and an attempt for it

Group = tuple[int, ...]


class Bias(Struct, frozen=True):
    """How far the wearer's answers have lately been above the calibration's, in deviations.

    Where a "no" looks like a weak "yes", whichever cell is on offer would gain on the others.
    """

    mean: float = 0.0
    beats: int = _PRIOR_BEATS

    def after(self, excess: float, beats: int) -> "Bias":
        """With more beats counted, which were `excess` above what was expected, in all."""
        counted = min(self.beats + beats, max(_MEMORY_BEATS, beats))
        return Bias(self.mean + (excess - beats * self.mean) / counted, counted)


class CellEvidence(Struct):
    """The evidence for each cell of a page."""

    odds: list[float]  # the log-likelihood that it is wanted, which says which cell
    sums: list[float]  # as a share of what it takes, which says whether any is wanted
    offers: list[int]
    beats: int = 0  # that were counted
    gained: float = 0.0  # by all of those

    @classmethod
    def of(cls, cells: int) -> "CellEvidence":
        return cls([0.0] * cells, [0.0] * cells, [0] * cells)

    @property
    def is_unfinished(self) -> bool:
        """Whether a cell has not had a fair chance yet, or the wearer seems to want one."""
        return min(self.offers) < _ROUNDS or max(self.sums) >= _RISING

    def progress(self) -> list[float]:
        """How near each cell is to being chosen, from 0 to 1."""
        chances = _shares(self.odds, [1.0] * len(self.odds))
        return [min(1.0, each, p / SURE) for each, p in zip(self.sums, chances, strict=True)]

    def add(self, group: Group, deviation: float, cusum: Cusum, bias: Bias) -> int | None:
        """Count one beat, in deviations from rest. Returns the cell that is chosen, if one is.

        The bias has a say in which cell is wanted, and none in whether any is.
        """
        # An attempt's level is taken to be twice the drift. No one beat counts for much either way.
        gain = _within(deviation - cusum.drift, cusum.cap - cusum.drift)
        self.beats, self.gained = self.beats + 1, self.gained + gain
        unbiased = gain - _within(bias.mean, _MOST_BIAS * cusum.drift)
        for at in group:
            self.odds[at] += 2 * cusum.drift * unbiased
            self.sums[at] = min(1.0, max(0.0, self.sums[at] + gain / (ACTS * cusum.threshold)))
            self.offers[at] += 1
        alone = len(group) == 1 and gain > 0  # the wearer's last word is "yes", to this very cell
        return group[0] if alone and self.progress()[group[0]] >= 1 else None

    def taught(self, bias: Bias, chosen: int, cusum: Cusum) -> Bias:
        """The bias, now that the chosen cell tells which beats were a "yes" and which a "no"."""
        yes, no = self.offers[chosen], self.beats - self.offers[chosen]
        return bias.after(self.gained - (yes - no) * cusum.drift, self.beats)

    def next_offer(self, cells: Sequence[Cell], weights: Sequence[float]) -> Group:
        """The cell that is likelier than not, or else what comes nearest to an even chance."""
        chances = _shares(self.odds, weights)
        if max(chances) > 0.5:
            return (chances.index(max(chances)),)
        groups = sorted(_neighbours(cells), key=len, reverse=True)  # so whole rows win a tie
        return min(groups, key=lambda own: round(abs(sum(chances[at] for at in own) - 0.5), 9))


def _within(value: float, most: float) -> float:
    return max(-most, min(most, value))


def _shares(odds: Sequence[float], weights: Sequence[float]) -> list[float]:
    most = max(odds)
    found = [weight * math.exp(each - most) for each, weight in zip(odds, weights, strict=True)]
    total = sum(found)
    return [each / total for each in found]


def _neighbours(cells: Sequence[Cell]) -> list[Group]:
    """Every run of cells that lie side by side, from one cell to a whole row."""
    return [row[a:b] for row in _rows(cells) for a, b in combinations(range(len(row) + 1), 2)]


def _rows(cells: Sequence[Cell]) -> list[Group]:
    """The page's rows, with a long one in equal pieces."""
    found: list[Group] = []
    for _, own in groupby(range(len(cells)), key=lambda at: cells[at].row):
        row = tuple(own)
        size = math.ceil(len(row) / math.ceil(len(row) / _LONGEST_OFFER))
        found += [row[at : at + size] for at in range(0, len(row), size)]
    return found
