"""Scoring activations against cues: hits, wrong commands, false activations and delay.

A cue is open from its onset until a grace time after its end. The first activation in an open
cue is a hit if it names the cue's command, and wrong otherwise; later ones are repeats. An
activation in idle time is false. Idle time is the rest cues where there are any, and otherwise
everything; an open cue is never idle.
"""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from protocols.messages import Cue
from protocols.recordings.markers import named

REST = "rest"
_SHIFTS = 52  # how many times the activations are shifted in time, to measure chance
# No activation is shifted into a longer hole. Otherwise, hours of gap would make chance zero.
_LONG_HOLE_S = 60.0

Span = tuple[float, float]


class Activation(NamedTuple):
    """A moment when an output would switch on, in seconds from the start, and its command."""

    time_s: float
    command: str


def grace_s(eeg: bool, nirs: bool) -> float:
    """Return how long after a cue's end an activation still counts.

    It is longer with NIRS, because blood flow is slow.
    """
    return 1.5 if not nirs else 4.0 if eeg else 6.0


@dataclass
class Tally:
    """Hits, wrong commands and false activations, added up over runs."""

    cues: int = 0
    wrong: int = 0
    repeats: int = 0
    false: int = 0
    idle_s: float = 0.0
    delays_s: list[float] = field(default_factory=list)  # one for each hit
    # each cue's command, and whether it was a hit
    outcomes: list[tuple[str, bool]] = field(default_factory=list)

    @property
    def hits(self) -> int:
        return len(self.delays_s)

    @property
    def delay_s(self) -> float | None:
        return statistics.median(self.delays_s) if self.delays_s else None

    def add(self, sheet: "ScoreSheet", activations: Sequence[Activation]) -> "Tally":
        for begin_s, end_s, command in sheet.open:
            inside = [each for each in activations if begin_s <= each.time_s < end_s]
            self.cues += 1
            self.repeats += len(inside[1:])
            is_hit = bool(inside) and inside[0].command == command
            self.outcomes.append((command, is_hit))
            if is_hit:
                self.delays_s.append(inside[0].time_s - begin_s)
            elif inside:
                self.wrong += 1
        self.false += sum(a <= each.time_s < b for each in activations for a, b in sheet.idle)
        self.idle_s += sum(b - a for a, b in sheet.idle)
        return self


class ScoreSheet:
    """The times in one run at which each command was wanted, and the times at which none was."""

    def __init__(
        self, cues: Sequence[Cue], span: Span, grace_s: float, holes: Sequence[Span] = ()
    ) -> None:
        """Cues and idle time that lie in the `holes` are not counted."""
        self.span = span
        self._present = without([span], [(a, b) for a, b in holes if b - a > _LONG_HOLE_S])
        asked = [cue for cue in cues if cue.name != REST]
        opened = [(c.time_s, c.time_s + c.duration_s + grace_s, c.name) for c in asked]
        rests = [(c.time_s, c.time_s + c.duration_s) for c in cues if c.name == REST]
        outside = [(-float("inf"), span[0]), (span[1], float("inf"))]
        self.idle = without(rests or [span], [*outside, *((a, b) for a, b, _ in opened), *holes])
        self.open = [cue for cue in opened if not any(a <= cue[0] < b for a, b in holes)]

    def shifted(self, time_s: float, share: float) -> float:
        """Shift a time by a `share` of the run, wrapping at the end and skipping long holes."""
        if not (share and any(a <= time_s <= b for a, b in self._present)):
            return time_s
        total_s = sum(b - a for a, b in self._present)
        before_s = sum(min(b, time_s) - a for a, b in self._present if a < time_s)
        left_s = (before_s + share * total_s) % total_s
        for begin_s, end_s in self._present:
            if left_s < end_s - begin_s:
                break
            left_s -= end_s - begin_s
        return begin_s + left_s


def cues_of(markers: Iterable[Cue], meanings: Mapping[str, str], end_s: float) -> list[Cue]:
    """Return the markers before `end_s` as cues, each named by its command.

    `meanings` maps markers to commands. If it is empty, a marker's name is its command. Otherwise,
    markers that it leaves out are ignored, except `rest`. A meaning for the code 1 also applies to
    1.0.
    """
    cues, meanings = [], {named(marker): command for marker, command in meanings.items()}
    for marker in markers:
        command = meanings.get(named(marker.name), None if meanings else marker.name)
        if (command or marker.name).strip().lower() == REST:
            command = REST
        if command and 0 <= marker.time_s < end_s:
            cues.append(Cue(marker.time_s, marker.duration_s, command))
    return cues


def count(
    sheets: Sequence[ScoreSheet], found: Sequence[Sequence[Activation]], shift: float = 0.0
) -> Tally:
    """Return the tally of all runs.

    `shift` first moves each activation by that share of its run, wrapping at the end.
    """
    tally = Tally()
    for sheet, own in zip(sheets, found, strict=True):
        moved = (Activation(sheet.shifted(t, shift), command) for t, command in own)
        tally.add(sheet, sorted(moved))
    return tally


def chance_hits(sheets: Sequence[ScoreSheet], found: Sequence[Sequence[Activation]]) -> float:
    """Return the hits expected by chance: their mean over many time shifts of the activations."""
    shifts = (k / (_SHIFTS + 1) for k in range(1, _SHIFTS + 1))
    return statistics.mean(count(sheets, found, shift).hits for shift in shifts)


def without(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    left = list(spans)
    for begin_s, end_s in holes:
        pieces = (piece for a, b in left for piece in ((a, min(b, begin_s)), (max(a, end_s), b)))
        left = [(a, b) for a, b in pieces if b > a]
    return left
