"""Setting up the deliberate act of a movement whose blood responses add up.

The EEG counts as it would without NIRS. The threshold needs no fitting, because the evidence is in
log-odds. The verdict comes from giving simulated attempts to the arbiter's own `Streaks`. Each
attempt combines one trial's EEG with the learnt blood response, plus the noise that this had out of
fold.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from actors.decoding import blood
from actors.decoding.streaks import Streaks
from device.training import response as responses
from device.training.beats import GIVES_UP, Levels, Trials, Try
from device.training.series import Details
from protocols.model.deliberate import Cusum, Deliberate, DeliberateSetting, Streak
from protocols.model.response import TICK_S, Response

_DRAWS = 400  # beats that are simulated, to estimate how long an act takes
# A response that directly follows another gets this share of its size, to keep the verdict
# cautious.
_SATURATED = 2 / 3
_LEAST_THRESHOLD = 1.0  # so that a generous budget still asks for evidence


class _Rehearsal:
    """A simulation that scores one beat after another, as the arbiter does at one setting."""

    def __init__(
        self, trials: Trials, response: Response, streak: Streak, cusum: Cusum | None
    ) -> None:
        self.rhythm, self._commands = trials.method.rhythm, len(trials.paired.commands)
        self._response, self._streak, self._cusum = response, streak, cusum
        self.streaks = Streaks()

    def beat(
        self, beat_s: float, levels: list[float] | None, ticks: blood.Ticks
    ) -> tuple[int | None, float]:
        """Return the command that fires before the next beat, if any does, and how late."""
        self.streaks.begin(beat_s, self._commands, self._streak)
        if self._cusum:
            self.streaks.add_eeg(levels, self._cusum)
        over_s, period_s, since_s = self.rhythm.over_s, self.rhythm.period_s, ticks.times_s - beat_s
        for begin_s, end_s in ((0.0, over_s), (over_s, period_s)):
            own = (since_s > begin_s) & (since_s <= end_s)
            part = blood.Ticks(*(column[own] for column in ticks))
            self.streaks.add_blood(part, self._response, self._streak)
            if (fired := self.streaks.fire(self._streak)) is not None:
                return fired, (max(begin_s, over_s) + end_s) / 2
        return None, period_s


def fit(
    trials: Trials, response: Response, details: Sequence[Details], budgets: Sequence[float]
) -> Deliberate:
    """Return the act for each budget in false acts an hour. `details` are each run's NIRS."""
    tuning, period_s = trials.method.tuning, trials.method.rhythm.period_s
    detectors, alone, settings = trials.detectors(budgets), trials.alone, []
    is_real, eeg = trials.stand_out(detectors[0][0]), detectors[0][1]
    pools = [each.levels(eeg) for each in trials.attempts(alone)] if alone and eeg else [[]]
    idle, trust = [*_idle(trials, response, details, eeg)], _trust(trials, response)
    for budget, (cusum, fallback) in zip(budgets, detectors, strict=True):
        threshold = math.log(3600 / period_s / budget / tuning.streak_rarity)
        streak = Streak(max(threshold, _LEAST_THRESHOLD), tuning.streak_most, trust)
        rehearsal, false = _Rehearsal(trials, response, streak, fallback), 0
        for run in idle:
            rehearsal.streaks = Streaks()
            false += sum(rehearsal.beat(*each)[0] is not None for each in run)
        expected = trials.judge(_tries(rehearsal, response, pools), is_real, budget, false)
        settings.append(DeliberateSetting(budget, cusum, fallback, expected, streak))
    return trials.deliberate(settings)


def _trust(trials: Trials, response: Response) -> tuple[float, float, float]:
    """Return `Streak.trust`. A kind of streak that cannot work gets none of the budget."""
    both, eeg, nirs = trials.method.tuning.streak_trust
    if not trials.alone:
        return 0.0, 0.0, 1.0
    if not response.shape.any():
        return 0.0, 1.0, 0.0
    if len(trials.paired.commands) > 1:  # NIRS alone cannot say which command is meant
        return 1 - eeg, eeg, 0.0
    return both, eeg, nirs


def _idle(
    trials: Trials, response: Response, details: Sequence[Details], eeg: Cusum | None
) -> Iterator[list[tuple[float, list[float] | None, blood.Ticks]]]:
    """Yield each run's idle beats, with their EEG's levels and the run's NIRS."""
    paired = trials.alone or trials.paired
    runs = paired.training_set.runs
    for at, (scored, sheet) in enumerate(zip(paired.runs, paired.sheets, strict=True)):
        (own,) = (each for run, each in zip(runs, details, strict=True) if run is scored.run)
        times_s, changes = responses.ticks_of(scored.run, own)
        ticks = blood.Ticks.of(response, times_s, changes.reshape(-1, len(response.whitener)))
        beats_s = trials.idle_s(sheet)
        beats = trials.at(paired, [beats_s if n == at else [] for n in range(len(paired.runs))])
        levels = beats.levels(eeg) if eeg else [None] * len(beats_s)
        yield [(*each, ticks) for each in zip(beats_s, levels, strict=True)]


def _tries(rehearsal: _Rehearsal, response: Response, pools: Sequence[Levels]) -> list[Try]:
    random, period_s, tries = np.random.default_rng(0), rehearsal.rhythm.period_s, list[Try]()
    lags_s = np.arange(TICK_S, period_s + TICK_S / 2, TICK_S)
    while sum(each.beats for each in tries) < _DRAWS:
        meant, beats_s, fired = len(tries) % len(pools), list[float](), None
        rehearsal.streaks = Streaks(trust=rehearsal.streaks.trust)
        while fired is None and len(beats_s) < GIVES_UP:
            beats_s.append(period_s * len(beats_s))
            times_s, pool = beats_s[-1] + lags_s, pools[meant]
            each = blood.responses(response, times_s, beats_s)
            seen = each[:, 0] + _SATURATED * each[:, 1:].sum(axis=1)
            seen += math.sqrt(blood.NOISE) * random.normal(size=seen.shape)
            ticks = blood.Ticks(times_s, seen, np.full(len(seen), 1 / blood.NOISE))
            levels = pool[random.integers(len(pool))] if pool else None
            fired, late_s = rehearsal.beat(beats_s[-1], levels, ticks)
        tries.append(Try(None if fired is None else fired == meant, len(beats_s), late_s))
    return tries
