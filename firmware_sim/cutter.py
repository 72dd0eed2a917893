"""Joining stretches of one recorded signal into an endless one."""

from collections.abc import Callable, Sequence

import numpy as np

from protocols.arrays import Array

Span = tuple[float, float]

PIECE_S, SHORTEST_S = 0.1, 1.5

_FADE_S = 0.2


class Cutter:
    """A player of the stretches that it is asked for, with random `rests` between them.

    Each fades into the next at an even power.
    """

    def __init__(
        self, read: Callable[[Array], Array], rests: Sequence[Span], random: np.random.Generator
    ) -> None:
        self._read, self._rests, self._random = read, rests, random
        self._due: list[tuple[float, float, float]] = []  # when to cut, the shift, and until when
        self._shifts_s = (rests[0][0], rests[0][0])  # to the recording's time: before, and now
        self._since_s = self._until_s = self.made_s = 0.0

    def play(self, recorded: Span, at_s: float) -> None:
        """Play a stretch of the recording from `at_s`.

        If that time is past, its start is skipped.
        """
        begin_s, end_s = recorded
        self._due = sorted([*self._due, (at_s, begin_s - at_s, at_s + end_s - begin_s)])

    def end(self, at_s: float) -> None:
        """Play rest from this time on, in place of all that has been asked for."""
        self._due = [(s, shift_s, min(end_s, at_s)) for s, shift_s, end_s in self._due if s < at_s]
        self._until_s = min(self._until_s, at_s)

    def make(self, times_s: Array) -> Array:
        """Return the next piece.

        Cuts fall at the start of a piece, but do not shift a trial in time.
        """
        now_s = self.made_s = float(times_s[0])
        if self._due and self._due[0][0] <= times_s[-1]:
            self._switch(now_s, *self._due.pop(0)[1:])
        elif now_s >= self._until_s:
            lengths_s = np.diff(self._rests)[:, 0]
            chosen = self._random.choice(len(lengths_s), p=lengths_s / lengths_s.sum())
            begin_s, end_s = self._rests[chosen]
            begin_s = self._random.uniform(begin_s, max(begin_s, end_s - 4 * SHORTEST_S))
            self._switch(now_s, begin_s - now_s, now_s + end_s - begin_s - _FADE_S - PIECE_S)
        if now_s >= self._since_s + _FADE_S:
            return self._read(times_s + self._shifts_s[1])
        angles = np.pi / 2 * ((times_s - self._since_s) / _FADE_S).clip(0, 1)[:, None]
        before, now = (self._read(times_s + shift_s) for shift_s in self._shifts_s)
        return np.asarray(before * np.cos(angles) + now * np.sin(angles))

    def _switch(self, now_s: float, shift_s: float, until_s: float) -> None:
        self._shifts_s, self._since_s, self._until_s = (self._shifts_s[1], shift_s), now_s, until_s
