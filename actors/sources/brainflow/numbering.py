"""Turn BrainFlow's package numbers into a number for each sample, with a jump at each loss."""

from collections.abc import Iterable
from typing import NamedTuple


class Counter(NamedTuple):
    """How an amplifier numbers its radio packages."""

    modulus: int
    samples: int = 1  # how many samples share one package number
    step: int = 1  # from one package to the next


class Numbering:
    """The sample numbering of one connection. With no counter, only the clock can show a loss.

    Only a skipped package is a loss, so it does not matter where a read cuts a package.
    """

    def __init__(self, counter: Counter | None) -> None:
        self._counter = counter
        self._package: int | None = None
        self._number = 0

    def count(self, packages: Iterable[int]) -> list[int]:
        numbers = []
        for package in packages:
            if self._counter is not None and self._package is not None:
                modulus, samples, step = self._counter
                skipped = max(0, (package - self._package) % modulus // step - 1)
                self._number += skipped * samples
            self._number, self._package = self._number + 1, package
            numbers.append(self._number)
        return numbers
