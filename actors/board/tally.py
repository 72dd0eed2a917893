"""The chance that each cell is the one that the wearer wants, for beats and for looks alike.

No answer is trusted by itself. Each multiplies the chances of the cells that it speaks for, so a
missed or a false one costs time, and seldom a wrong choice. When NIRS revises an answer, all of
them are counted again.

The prior only helps to say which cell is wanted. Whether any is wanted is a sum of the answers
alone, so no prior can make a choice for a wearer who rests.
"""

import math
from typing import NamedTuple

from msgspec import Struct, field

from actors.answers.reader import Answer
from actors.board.layout import HELP, Group

NOTHING = ""  # the key of wanting no cell at all

_MOST_LESSONS = 16  # of one choice. At earlier beats, the wearer may not yet have wanted the cell


class Stake(NamedTuple):
    """What it takes to choose a cell."""

    sure: float  # its chance
    enough: float  # its sum of evidence, where 1 is as much as wakes the device
    is_final: bool = True  # it cannot be undone, so the wearer's last answer has to confirm it


class Asked(Struct):
    """A beat or a look, the cells for which it means "yes", and its answer so far."""

    time_s: float
    group: Group
    answer: Answer | None = None


class Tally(Struct):
    """The evidence for each cell of the open page, since the last choice."""

    priors: dict[str, float] = field(default_factory=dict)  # of the cells and of `NOTHING`
    hazard: float = 0.0  # the chance, before each answer, that a call for help has just begun
    asked: list[Asked] = field(default_factory=list)
    chances: dict[str, float] = field(default_factory=dict)
    sums: dict[str, float] = field(default_factory=dict)

    def cover(self, priors: dict[str, float], hazard: float) -> None:
        """Be the tally of these cells. Those that it had before keep their evidence."""
        self.priors, self.hazard = priors, hazard
        self._recount()

    def ask(self, time_s: float, group: Group) -> None:
        self.asked.append(Asked(time_s, group))

    def withdraw(self) -> None:
        """Let no answer count for a beat that has had none yet."""
        self.asked = [each for each in self.asked if each.answer]

    def count(self, answer: Answer) -> None:
        """Count an answer in place of any earlier one to its beat, if that was asked here."""
        for asked in self.asked:
            if asked.time_s == answer.beat_s:
                asked.answer = answer
        self._recount()

    @property
    def wanted(self) -> dict[str, float]:
        """Each cell's chance, given that the wearer wants one of them."""
        return _scaled({key: each for key, each in self.chances.items() if key != NOTHING})

    @property
    def best(self) -> str:
        """The key of the likeliest cell."""
        return max(self.sums, key=self.chances.__getitem__)

    def progress(self, key: str, stake: Stake) -> float:
        """Return how near a cell is to being chosen, from 0 to 1."""
        return min(1.0, self.sums[key] / stake.enough, self.chances[key] / stake.sure)

    def yeses(self, key: str) -> list[bool]:
        """Return for each answer in turn whether it was a "yes" to an offer with this cell."""
        return [key in a.group and a.answer is not None and a.answer.share > 0 for a in self.asked]

    def lessons(self, chosen: str) -> list[tuple[Answer, bool]]:
        """Return the latest answers, each with whether the chosen cell makes it a "yes".

        A choice with no "no" teaches nothing. It may be a false call, made out of rest, and to
        learn that rest means "yes" would bring the next false call sooner.
        """
        found = [(each.answer, chosen in each.group) for each in self.asked if each.answer]
        latest = found[-_MOST_LESSONS:]
        return [] if all(is_yes for _, is_yes in latest) else latest

    def _recount(self) -> None:
        chances = _scaled(self.priors)
        sums = {key: 0.0 for key in chances if key != NOTHING}
        for asked in self.asked:
            if (answer := asked.answer) is None:
                continue
            chances[HELP] += self.hazard
            for key in sums.keys() & asked.group:
                chances[key] *= math.exp(answer.odds)
                sums[key] = max(0.0, sums[key] + answer.share)
            chances = _scaled(chances)
        self.chances, self.sums = chances, sums


def _scaled(weights: dict[str, float]) -> dict[str, float]:
    total = sum(weights.values())
    return {key: each / total for key, each in weights.items()}
