"""The evidence for each cell, with one switch.

Each beat offers some cells of a row: "is yours among these?" No answer is trusted by itself. Each
adds to the evidence for or against the cells on offer, and the next offer is the one that will tell
the most. So a missed beat or a false one costs time, and seldom a wrong choice.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import combinations, groupby

from msgspec import Struct, field

from actors.board.layout import Cells, Group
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
    """The evidence for one cell."""

    odds: float = 0.0  # the log-likelihood that it is wanted, which says which cell
    sum: float = 0.0  # as a share of what it takes, which says whether any is wanted
    offers: int = 0


class Tally(Struct):
    """The evidence for each cell of the open page, since the last choice."""

    cells: dict[str, CellEvidence] = field(default_factory=dict)
    beats: int = 0  # that were counted
    gained: float = 0.0  # by all of those

    def cover(self, keys: Iterable[str]) -> None:
        """Be the tally of these cells. Those that it had before keep their evidence."""
        self.cells = {key: self.cells.get(key) or CellEvidence() for key in keys}

    @property
    def is_unfinished(self) -> bool:
        """Whether a cell has not had a fair chance yet, or the wearer seems to want one."""
        return any(each.offers < _ROUNDS or each.sum >= _RISING for each in self.cells.values())

    def progress(self) -> dict[str, float]:
        """How near each cell is to being chosen, from 0 to 1."""
        chances = self._chances(dict.fromkeys(self.cells, 1.0))
        return {key: min(1.0, each.sum, chances[key] / SURE) for key, each in self.cells.items()}

    def add(self, group: Group, deviation: float, cusum: Cusum, bias: Bias) -> str | None:
        """Count one beat, in deviations from rest. Returns the cell that is chosen, if one is.

        The bias has a say in which cell is wanted, and none in whether any is.
        """
        # An attempt's level is taken to be twice the drift. No one beat counts for much either way.
        gain = _within(deviation - cusum.drift, cusum.cap - cusum.drift)
        self.beats, self.gained = self.beats + 1, self.gained + gain
        unbiased = gain - _within(bias.mean, _MOST_BIAS * cusum.drift)
        for each in map(self.cells.__getitem__, group):
            each.odds += 2 * cusum.drift * unbiased
            each.sum = min(1.0, max(0.0, each.sum + gain / (ACTS * cusum.threshold)))
            each.offers += 1
        alone = len(group) == 1 and gain > 0  # the wearer's last word is "yes", to this very cell
        return group[0] if alone and self.progress()[group[0]] >= 1 else None

    def taught(self, bias: Bias, chosen: str, cusum: Cusum) -> Bias:
        """The bias, now that the chosen cell tells which beats were a "yes" and which a "no"."""
        yes, no = self.cells[chosen].offers, self.beats - self.cells[chosen].offers
        return bias.after(self.gained - (yes - no) * cusum.drift, self.beats)

    def next_offer(self, cells: Cells, weights: Mapping[str, float]) -> Group:
        """The cell that is likelier than not, or else what comes nearest to an even chance."""
        chance = self._chances(weights).__getitem__
        if chance(best := max(cells, key=chance)) > 0.5:
            return (best,)
        groups = sorted(_neighbours(cells), key=len, reverse=True)  # so whole rows win a tie
        return min(groups, key=lambda own: round(abs(sum(map(chance, own)) - 0.5), 9))

    def _chances(self, weights: Mapping[str, float]) -> dict[str, float]:
        most = max((each.odds for each in self.cells.values()), default=0.0)
        found = {key: weights[key] * math.exp(each.odds - most) for key, each in self.cells.items()}
        total = sum(found.values())
        return {key: each / total for key, each in found.items()}


def _within(value: float, most: float) -> float:
    return max(-most, min(most, value))


def _neighbours(cells: Cells) -> list[Group]:
    """Every run of cells that lie side by side, from one cell to a whole row."""
    return [row[a:b] for row in _rows(cells) for a, b in combinations(range(len(row) + 1), 2)]


def _rows(cells: Cells) -> list[Group]:
    """The page's rows, with a long one in equal pieces."""
    found: list[Group] = []
    for _, own in groupby(cells, key=lambda key: cells[key].row):
        row = tuple(own)
        size = math.ceil(len(row) / math.ceil(len(row) / _LONGEST_OFFER))
        found += [row[at : at + size] for at in range(0, len(row), size)]
    return found
