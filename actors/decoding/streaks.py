"""Evidence for a deliberate act whose beats come faster than the blood can settle.

Each recent beat may have begun a streak: an attempt on every beat from there on. A streak is held
against rest by each beat's EEG as it ends, and by the sum of its responses as the blood arrives.
The best streak counts, which makes this Page's CUSUM for evidence that overlaps.

The sensors are weighed together, and each by itself. All three share the false budget, and each
act moves the budget towards those that showed it. So a sensor that has stopped helping slows the
first act a little, and the later ones hardly at all.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from actors.decoding import blood
from actors.decoding.accumulator import LEAD, deviations
from protocols.arrays import Array
from protocols.model.deliberate import Cusum, Streak
from protocols.model.response import Response

_SENSORS = np.array([(1, 1), (1, 0), (0, 1)])  # whether the EEG counts, and whether NIRS does
_AT_FIRST = np.array([0.6, 0.2, 0.2])  # their shares of the budget
_FROM_AN_ACT = 0.75  # of the budget, this much goes by the last act
_LONGEST = 24  # beats


class Streaks(Struct):
    """The evidence for a streak from each recent beat, as shares of what it takes to fire."""

    beats_s: tuple[float, ...] = ()
    earlier: Array = np.empty(0)  # [first beat, sensors, command]: from before the newest beat
    eeg: Array = np.empty(0)  # [command]: from the newest beat
    nirs: Array = np.empty(0)  # [first beat]: since the newest beat
    acted_s: tuple[float, ...] = ()  # the last act's final beats, whose blood may still come
    trust: Array | None = None  # [sensors]: their shares of the budget, once there has been an act

    def forget(self) -> None:
        """Drop the evidence. What the last act has left behind stays."""
        self.beats_s = ()

    def begin(self, beat_s: float, commands: int, streak: Streak) -> None:
        """Take note of a beat that has been given."""
        fresh = np.zeros((1, len(_SENSORS), commands))
        if self.beats_s:
            # While it is unsure which command is meant, nothing is saved up for later.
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
        acted, given = np.split(streak.gain * each, [len(self.acted_s)], axis=1)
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
        showing = self._odds(streak)[:, shares.index(highest)]
        self.trust = _FROM_AN_ACT * showing / showing.sum() + (1 - _FROM_AN_ACT) * _AT_FIRST
        self.acted_s, self.beats_s = self.beats_s[-2:], ()
        return shares.index(highest)

    def _odds(self, streak: Streak) -> Array:
        """Return `[sensors, command]`: the odds of the best streak, times the sensors' share."""
        best = self._sums(streak).max(axis=0).clip(0)
        trust = _AT_FIRST if self.trust is None else self.trust
        if len(self.eeg) > 1:  # NIRS alone cannot say which command is meant
            trust = trust * _SENSORS[:, 0] / (trust @ _SENSORS[:, 0])
        return np.asarray(trust[:, None] * np.exp(streak.threshold * best))

    def _sums(self, streak: Streak) -> Array:
        """Return `[first beat, sensors, command]`, with the newest beat limited in all alike."""
        newest = _SENSORS[:, :1] * self.eeg + _SENSORS[:, 1:] * self.nirs[:, None, None]
        excess = (newest.max(axis=2, keepdims=True) - streak.most).clip(0)
        return np.asarray(self.earlier + newest - excess)
