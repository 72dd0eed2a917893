"""The evidence for each cell, with one switch.

Each beat offers some cells of a row: "is yours among these?" No answer is trusted by itself. Each
adds to the evidence for or against the cells on offer, and the next offer is the one that will tell
the most. So a missed beat or a false one costs time, and seldom a wrong choice. An answer
that NIRS revises later is counted anew, for the cells that were on offer at its beat.
"""

import math
from collections.abc import Collection, Mapping
from itertools import combinations, groupby

from msgspec import Struct, field

from actors.answers.reader import Answer
from actors.board.layout import Cells, Group

SURE = 0.97  # the chance that it is this cell and no other, at which it is chosen

_LONGEST_OFFER = 6  # cells; more cannot be taken in by ear
_RISING = 0.2  # of what it takes
_ROUNDS = 2


class CellEvidence(Struct):
    """The evidence for one cell."""

    odds: float = 0.0  # the log-likelihood that it is wanted, which says which cell
    sum: float = 0.0  # as a share of what it takes, which says whether any is wanted
    offers: int = 0


class Asked(Struct):
    """A beat that was given, the cells that it offered, and its answer so far."""

    beat_s: float
    group: Group
    answer: Answer | None = None


class Tally(Struct):
    """The evidence for each cell of the open page, since the last choice."""

    cells: dict[str, CellEvidence] = field(default_factory=dict)
    asked: list[Asked] = field(default_factory=list)

    def cover(self, keys: Collection[str]) -> None:
        """Be the tally of these cells. Those that it had before keep their evidence."""
        if self.cells.keys() - keys:
            for each in self.asked:
                each.group = tuple(key for key in each.group if key in keys)
        self.cells = {key: self.cells.get(key) or CellEvidence() for key in keys}

    @property
    def is_unfinished(self) -> bool:
        """Whether a cell has not had a fair chance yet, or the wearer seems to want one."""
        return any(each.offers < _ROUNDS or each.sum >= _RISING for each in self.cells.values())

    def progress(self) -> dict[str, float]:
        """How near each cell is to being chosen, from 0 to 1."""
        chances = self._chances(dict.fromkeys(self.cells, 1.0))
        return {key: min(1.0, each.sum, chances[key] / SURE) for key, each in self.cells.items()}

    def ask(self, beat_s: float, group: Group) -> None:
        self.asked.append(Asked(beat_s, group))

    def withdraw(self) -> None:
        """Let no answer count for a beat that has had none yet."""
        self.asked = [each for each in self.asked if each.answer]

    def count(self, answer: Answer) -> None:
        """Count an answer in place of any earlier one to its beat, if that was asked here."""
        self.cells = {key: CellEvidence() for key in self.cells}
        for asked in self.asked:
            if asked.beat_s == answer.beat_s:
                asked.answer = answer
            if counted := asked.answer:
                for each in map(self.cells.__getitem__, asked.group):
                    each.odds += counted.odds
                    each.sum = min(1.0, max(0.0, each.sum + counted.share))
                    each.offers += 1

    def chosen(self) -> str | None:
        """Return the cell that is chosen, if one is, now that the last beat has been heard."""
        group, answer = self.asked[-1].group, self.asked[-1].answer
        # The wearer's last word has to be "yes", to this very cell.
        alone = len(group) == 1 and answer is not None and answer.share > 0
        return group[0] if alone and self.progress()[group[0]] >= 1 else None

    def lessons(self, chosen: str) -> list[tuple[Answer, bool]]:
        """Return each answer, with whether the chosen cell makes it a "yes"."""
        return [(each.answer, chosen in each.group) for each in self.asked if each.answer]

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
