"""Evidence for a deliberate act whose beats come faster than the blood can settle.

Each recent beat may have begun a streak: an attempt on every beat from there on. A streak is
compared with rest using each beat's EEG as it ends, and the sum of its responses as the blood
arrives. The best streak counts, which makes this Page's CUSUM for evidence that overlaps.

There are three kinds of streak: with both sensors, and with each by itself. The kinds share the
false budget, and each act moves the budget towards those that showed it. So a sensor that has
stopped helping slows the first act a little, and the later ones hardly at all.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from actors.decoding import blood
from actors.decoding.accumulator import LEAD, deviations
from actors.decoding.fusion import NO_SCORES
from protocols.arrays import Array
from protocols.model.deliberate import Cusum, Streak
from protocols.model.response import Response

_HAS_EEG, _HAS_NIRS = np.array([[1], [1], [0]]), np.array([[1], [0], [1]])  # as `Streak.trust`
_FROM_AN_ACT = 0.75  # the last act decides this share of the budget
_LONGEST = 24  # beats


class Streaks(Struct):
    """The evidence for a streak from each recent beat, as shares of what it takes to fire."""

    beats_s: tuple[float, ...] = ()
    earlier: Array = NO_SCORES  # [first beat, kind, command]: from before the newest beat
    eeg: Array = NO_SCORES  # [command]: from the newest beat
    nirs: Array = NO_SCORES  # [first beat]: since the newest beat
    acted_s: tuple[float, ...] = ()  # the last act's final beats, whose blood may still come
    trust: Array | None = None  # [kind]: their shares of the budget, once there has been an act

    def forget(self) -> None:
        """Drop the evidence, but keep what the last act has left behind."""
        self.beats_s = ()

    def begin(self, beat_s: float, commands: int, streak: Streak) -> None:
        """Take note of a beat that has been given."""
        fresh = np.zeros((1, len(streak.trust), commands))
        if self.beats_s:
            # While it is unclear which command is meant, no evidence may grow past the threshold.
            excess = max(0.0, max(self.shares(streak)) - 1)
            fresh = np.concatenate([self._sums(streak)[1 - _LONGEST :] - excess, fresh])
        self.beats_s, self.earlier = (*self.beats_s, beat_s)[-_LONGEST:], fresh
        self.eeg, self.nirs = np.zeros(commands), np.zeros(len(fresh))

    def add_eeg(self, levels: Sequence[float] | None, cusum: Cusum) -> None:
        """Count the newest beat's EEG. A spoilt beat counts as rest."""
        found = np.array(deviations(levels, cusum)) if levels else 0 * self.eeg
        self.eeg = (found - cusum.drift - max(0.0, found.max() - cusum.cap)) / cusum.threshold

    def add_blood(self, ticks: blood.Ticks, response: Response, streak: Streak) -> None:
        """Count some NIRS from after the newest beat."""
        each = blood.responses(response, ticks.times_s, (*self.acted_s, *self.beats_s))
        acted, given = np.split(each, [len(self.acted_s)], axis=1)
        left = ticks.seen - acted.sum(axis=1) - response.prompted * given.sum(axis=1)
        added = (1 - response.prompted) * given[:, ::-1].cumsum(axis=1)[:, ::-1]
        log_odds = ticks.weights @ (added * (left[:, None] - added / 2)).sum(axis=2)
        self.nirs = self.nirs + log_odds / streak.threshold

    def shares(self, streak: Streak) -> tuple[float, ...]:
        """Return how near each command is to firing. It fires at 1."""
        return tuple((np.log(self._odds(streak).sum(axis=0)) / streak.threshold).clip(0).tolist())

    def fire(self, streak: Streak) -> int | None:
        """Return the position of the command whose act is complete, and begin afresh if one is."""
        shares = self.shares(streak)
        highest, second = sorted([*shares, 0.0], reverse=True)[:2]
        if highest < 1 or highest - second < LEAD:
            return None
        command = shares.index(highest)
        showing = self._odds(streak)[:, command]
        at_first = np.array(streak.trust)
        self.trust = at_first + _FROM_AN_ACT * (showing / showing.sum() - at_first)
        self.acted_s, self.beats_s = self.beats_s[-2:], ()
        return command

    def _odds(self, streak: Streak) -> Array:
        """Return `[kind, command]`: the odds of each kind's best streak, times its share."""
        best = self._sums(streak).max(axis=0).clip(0)
        return np.asarray(self._trust(streak)[:, None] * np.exp(streak.threshold * best))

    def _sums(self, streak: Streak) -> Array:
        """Return `[first beat, kind, command]`, with the newest beat limited in all alike."""
        newest = _HAS_EEG * self.eeg + _HAS_NIRS * self.nirs[:, None, None]
        # One attempt never brings all that its kind of streak needs, which depends on the trust.
        needed = 1 - np.log(self._trust(streak).clip(1e-9)) / streak.threshold
        excess = (newest.max(axis=2) - streak.most * needed).clip(0)
        return np.asarray(self.earlier + newest - excess[..., None])

    def _trust(self, streak: Streak) -> Array:
        return np.array(streak.trust) if self.trust is None else self.trust
