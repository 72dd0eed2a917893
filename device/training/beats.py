"""Setting up the deliberate act of a movement: an attempt on each beat, until it fires.

The calibration's trials serve as attempted beats, and its rest cues as ignored beats. An imitation
of a long rest (see `long_rest`) shows how far a beat's level varies by itself.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from actors.decoding.accumulator import Accumulator, beat_scores, levels_of
from device.judging.scoring import REST, ScoreSheet
from device.training import run_length, verdict
from device.training.long_rest import centre_and_spread
from device.training.methods.method import Method
from device.training.pairing import PairedScores, RunScores
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.model.deliberate import (
    BeatTiming,
    Cusum,
    Deliberate,
    DeliberateSetting,
    DeliberateVerdict,
)

PATIENCE = 12  # beats within which an act counts as a hit
GIVES_UP = 4 * PATIENCE
_DRAWS = 1200  # beats that are simulated, to estimate how long an act takes
_FEWEST_IGNORED = 3  # the fewest ignored beats whose mean is used


Levels = list[list[float] | None]  # of each beat, for each command; None where it was spoilt


class Try(NamedTuple):
    """One simulated try at a deliberate act."""

    is_right: bool | None  # None if it was given up
    beats: int
    late_s: float  # from the last beat until it fired


class Beats(NamedTuple):
    """The scores of some beats, each None where it was spoilt."""

    scores: list[tuple[Array | None, Array | None]]

    @property
    def whole(self) -> tuple[Array, Array]:
        """Each modality's `[beat, score]`, for the beats that have every modality."""
        counts = [sum(part is not None for part in each) for each in self.scores]
        most = max(counts, default=0)
        kept = [each for each, n in zip(self.scores, counts, strict=True) if n == most]
        eeg = np.array([() if quick is None else quick for quick, _ in kept])
        return eeg, np.array([() if slow is None else slow for _, slow in kept])

    def levels(self, cusum: Cusum) -> Levels:
        return [levels_of(cusum.fusion, *each) for each in self.scores]

    def highest(self, cusum: Cusum) -> Array:
        return np.array([max(levels) for levels in self.levels(cusum) if levels])


class Trials:
    """A calibration's out-of-fold scores, read as if its cues were beats.

    `alone` is the same runs without their NIRS, if they have both modalities.
    """

    def __init__(self, method: Method, paired: PairedScores, alone: PairedScores | None) -> None:
        self.method, self.paired, self.alone = method, paired, alone
        self.minutes = sum(b - a for sheet in paired.sheets for a, b in sheet.idle) / 60

    def attempts(self, of: PairedScores) -> list[Beats]:
        """Return the attempted beats of each command."""
        return [self.at(of, [_onsets(s, name) for s in of.runs]) for name in of.commands]

    def idle_s(self, sheet: ScoreSheet) -> list[float]:
        """Return the times of beats that fit into one run's idle time."""
        rhythm = self.method.rhythm
        spans = (np.arange(a, b - rhythm.attempt_s / 2, rhythm.period_s) for a, b in sheet.idle)
        return [beat_s for beats_s in spans for beat_s in beats_s.tolist()]

    def at(self, paired: PairedScores, beats_s: Iterable[Iterable[float]]) -> Beats:
        """Return the scores at each run's beats."""
        found, rhythm, step_s = [], self.method.rhythm, paired.step_s
        for (_, times_s, *scores), own_s in zip(paired.runs, beats_s, strict=True):
            eeg, nirs = (np.column_stack([times_s, s]) if s.size else s[:0] for s in scores)
            found += [beat_scores(rhythm, beat_s, eeg, nirs, step_s) for beat_s in own_s]
        return Beats(found)

    def detectors(self, budgets: Sequence[float]) -> list[tuple[Cusum, Cusum | None]]:
        """Return each budget's detector, and its fallback if there are both modalities."""
        fallbacks = _cusums(self, self.alone, budgets) if self.alone else [None] * len(budgets)
        return [*zip(_cusums(self, self.paired, budgets), fallbacks, strict=True)]

    def stand_out(self, cusum: Cusum) -> bool:
        """Return whether the attempts are above chance. The answer is the same at every budget.

        The simulated hits cannot show that. They come from drawing the same few trials over and
        over, so a few lucky ones would fire the act every time.
        """
        paired, rhythm = self.paired, self.method.rhythm
        return verdict.stand_out(
            np.concatenate([each.highest(cusum) for each in self.attempts(paired)]),
            anywhere=self.at(paired, map(_every_second, paired.runs)).highest(cusum),
            idle=self.at(paired, map(self.idle_s, paired.sheets)).highest(cusum),
            ignored=self.at(paired, [_ignored(s, rhythm) for s in paired.runs]).highest(cusum),
        )

    def judge(
        self, tries: Sequence[Try], is_above_chance: bool, false_per_hour: float, false: int
    ) -> DeliberateVerdict:
        """Return the verdict for these tries, given the number of `false` acts in the idle time."""
        done = [each for each in tries if each.is_right]
        beats = seconds = None
        if len(done) >= len(tries) / 2:
            beats = sum(each.beats for each in tries) / len(done)
            seconds = (beats - 1) * self.method.rhythm.period_s + fmean(e.late_s for e in done)
        return verdict.judge_deliberate(
            is_above_chance=is_above_chance,
            seconds=seconds,
            beats=beats,
            hit=sum(each.beats <= PATIENCE for each in done) / len(tries),
            wrong=sum(each.is_right is False for each in tries) / len(tries),
            false_per_hour=false_per_hour,
            false=false,
            minutes=self.minutes,
        )

    def deliberate(self, settings: Sequence[DeliberateSetting]) -> Deliberate:
        budgets, options = [s.false_per_hour for s in settings], self.paired.training_set.options
        return Deliberate(self.method.rhythm, (*settings,), budgets.index(options.false_per_hour))


def fit(trials: Trials, budgets: Sequence[float]) -> Deliberate:
    """Fit a deliberate act that scores each beat once, for each budget in false acts an hour."""
    method, paired, detectors = trials.method, trials.paired, trials.detectors(budgets)
    attempts, idle = trials.attempts(paired), trials.at(paired, map(trials.idle_s, paired.sheets))
    is_real, settings = trials.stand_out(detectors[0][0]), []
    for budget, (cusum, fallback) in zip(budgets, detectors, strict=True):
        tries = _tries([each.levels(cusum) for each in attempts], cusum, method.rhythm)
        add = Accumulator().add_beat
        false = sum(add(levels, cusum) is not None for levels in idle.levels(cusum))
        run = run_length.mean_run(
            cusum.threshold, cusum.drift, cusum.cap, method.tuning.beat_spread
        )
        expected = trials.judge(tries, is_real, 3600 / method.rhythm.period_s / run, false)
        settings.append(DeliberateSetting(budget, cusum, fallback, expected))
    return trials.deliberate(settings)


def _cusums(trials: Trials, paired: PairedScores, budgets: Sequence[float]) -> list[Cusum]:
    method = trials.method
    runs, rhythm, tuning = paired.runs, method.rhythm, method.tuning
    attempts = trials.at(paired, [[cue.time_s for cue in s.run.trials] for s in runs])
    resting = trials.at(method.long_rest(paired), map(_every_second, runs))
    fusion = method.beat_fusion(paired, attempts.whole, resting.whole)
    cusum = Cusum(fusion, 0.0, 1.0, 1.0, 1.0, 1.0)
    attempted, at_rest = attempts.highest(cusum), resting.highest(cusum)
    if not len(attempted) or not len(at_rest):
        raise BadInput(
            "Artefacts spoil every trial, or the moments before it. Check the cap and record again."
        )
    zero, spread = centre_and_spread(at_rest)
    ignored = trials.at(paired, [_ignored(s, rhythm) for s in runs]).highest(cusum)
    if len(ignored) >= _FEWEST_IGNORED:  # a prompt can have a response of its own
        zero = max(zero, float(ignored.mean()) - spread / math.sqrt(len(ignored)))
    drift = float(np.clip((attempted.mean() - zero) / spread / 2, *tuning.beat_drift))

    def cap(threshold: float) -> float:
        """Return the most that one beat can count for, so that a single beat never fires."""
        return drift + min(tuning.most_beat_gain, 0.9 * threshold)

    def mean_run(threshold: float) -> float:
        return run_length.mean_run(threshold, drift, cap(threshold), tuning.beat_spread)

    weak = (float(np.quantile(attempted, 0.2)) - zero) / spread - drift
    free = tuning.free_beats * min(weak, tuning.most_beat_gain)

    def threshold_for(budget: float) -> float:
        least = max(tuning.least_beat_threshold, free / (1 + 0.05 * budget))
        return run_length.threshold_for(3600 / rhythm.period_s / budget, least, mean_run)

    return [Cusum(fusion, zero, spread, drift, cap(at), at) for at in map(threshold_for, budgets)]


def _every_second(scored: RunScores) -> list[float]:
    return [*map(float, np.arange(scored.times_s[0], scored.times_s[-1]))]


def _onsets(scored: RunScores, command: str) -> list[float]:
    return [cue.time_s for cue in scored.run.trials if cue.name == command]


def _ignored(scored: RunScores, rhythm: BeatTiming) -> list[float]:
    """Return the times of rest cues that were given like a beat, and not just after an attempt."""
    run, before_s = scored.run, 1 - rhythm.span_s[0]
    ends_s = [cue.time_s + cue.duration_s for cue in run.trials]
    return [
        cue.time_s
        for cue in run.cues
        if cue.name == REST
        and cue.duration_s <= 3 * rhythm.attempt_s
        and not any(cue.time_s - before_s < end_s < cue.time_s + 1 for end_s in ends_s)
    ]


def _tries(pools: Sequence[Levels], cusum: Cusum, rhythm: BeatTiming) -> list[Try]:
    """Simulate tries: feed the arbiter's accumulator random attempts from each command's pool."""
    accumulator, beats, tries = Accumulator(), 0, list[Try]()
    for draw in np.random.default_rng(0).random(_DRAWS).tolist():
        meant, beats = len(tries) % len(pools), beats + 1
        levels = pools[meant][int(draw * len(pools[meant]))] if pools[meant] else None
        fired = accumulator.add_beat(levels, cusum)
        if fired is not None or beats == GIVES_UP:
            tries.append(Try(None if fired is None else fired == meant, beats, rhythm.span_s[1]))
            accumulator, beats = Accumulator(), 0
    return tries
