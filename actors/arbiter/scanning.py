"""Scanning: one switch chooses among several outputs.

A first press starts the scan, which offers each item in turn. A second press takes the one that
is on offer. If none comes, the scan ends by itself, and nothing has happened.
"""

from typing import Annotated

from msgspec import Meta, Struct

_Name = Annotated[str, Meta(min_length=1)]

_AFTER_REST_S = 0.05  # less than a step


class Scan(Struct, frozen=True, forbid_unknown_fields=True):
    """The table `[scan]`."""

    command: _Name  # the model's command that is the switch
    items: Annotated[tuple[_Name, ...], Meta(min_length=1, max_length=16)]
    step_s: Annotated[float, Meta(ge=1, le=60)] = 7.0
    rounds: Annotated[int, Meta(ge=1, le=10)] = 2

    def __post_init__(self) -> None:
        if len({self.command, *self.items}) <= len(self.items):
            raise ValueError("the items must differ from each other, and from the command")


class Scanner(Struct):
    """Where a scan stands."""

    offers_from_s: float | None = None  # None unless it is scanning
    taken: str | None = None  # the item that the lasting intent holds

    def on_offer(self, scan: Scan, time_s: float) -> str | None:
        if self.offers_from_s is None or time_s < self.offers_from_s:
            return None
        step = int((time_s - self.offers_from_s) // scan.step_s)
        if step < scan.rounds * len(scan.items):
            return scan.items[step % len(scan.items)]
        self.offers_from_s = None
        return None

    def hold_back(self, time_s: float) -> None:
        """Put the first offer off past this step, in which the first press has not died down."""
        if self.offers_from_s is not None:
            self.offers_from_s = max(self.offers_from_s, time_s + _AFTER_REST_S)

    def press(self, scan: Scan, time_s: float, ready_in_s: float) -> str | None:
        """The item that this press takes. The first offer waits until a press is possible again."""
        self.taken = self.on_offer(scan, time_s)
        self.offers_from_s = None if self.taken else time_s + ready_in_s
        return self.taken
