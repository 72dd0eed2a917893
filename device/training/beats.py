"""Setting up the deliberate act of a movement: an attempt on each beat, until it fires.

The calibration's trials stand for beats that were attempted, its rest cues for beats that were
ignored, and a stand-in for a long rest says how far a beat's level strays by itself.
"""

import math
from collections.abc import Iterable, Sequence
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

_PATIENCE = 12  # beats within which an act counts as a hit
_DRAWS = 1200  # beats that are drawn, to say how long an act takes
_FEWEST_IGNORED = 3  # beats, to say anything of their mean


class _Beats(NamedTuple):
    """The scores of some beats, each None where it was spoilt."""

    scores: list[tuple[Array | None, Array | None]]

    @property
    def whole(self) -> tuple[Array, Array]:
        """`[beat, score]` for each modality, of the beats that none of them lacks."""
        counts = [sum(part is not None for part in each) for each in self.scores]
        most = max(counts, default=0)
        kept = [each for each, n in zip(self.scores, counts, strict=True) if n == most]
        eeg = np.array([() if quick is None else quick for quick, _ in kept])
        return eeg, np.array([() if slow is None else slow for _, slow in kept])

    def levels(self, cusum: Cusum) -> list[list[float] | None]:
        return [levels_of(cusum.fusion, *each) for each in self.scores]

    def highest(self, cusum: Cusum) -> Array:
        return np.array([max(levels) for levels in self.levels(cusum) if levels])


def fit(
    method: Method, paired: PairedScores, alone: PairedScores | None, budgets: Sequence[float]
) -> Deliberate:
    """The act by beats, for each budget in false acts an hour.

    `alone` is the same runs without their NIRS, if they have both modalities.
    """
    rhythm, runs = method.rhythm, paired.runs
    cusums = _cusums(method, paired, budgets)
    fallbacks = _cusums(method, alone, budgets) if alone else [None] * len(budgets)
    attempts = [_at(paired, rhythm, [_onsets(s, name) for s in runs]) for name in paired.commands]
    idle = _at(paired, rhythm, [_idle_beats(sheet, rhythm) for sheet in paired.sheets])
    minutes = sum(b - a for sheet in paired.sheets for a, b in sheet.idle) / 60
    is_real = _stand_out(paired, rhythm, cusums[0], attempts, idle)
    verdicts = [_judge(method, cusum, attempts, idle, minutes, is_real) for cusum in cusums]
    settings = tuple(map(DeliberateSetting, budgets, cusums, fallbacks, verdicts))
    return Deliberate(rhythm, settings, budgets.index(paired.training_set.options.false_per_hour))


def _cusums(method: Method, paired: PairedScores, budgets: Sequence[float]) -> list[Cusum]:
    runs, rhythm, tuning = paired.runs, method.rhythm, method.tuning
    attempts = _at(paired, rhythm, [[cue.time_s for cue in s.run.trials] for s in runs])
    resting = _at(method.long_rest(paired), rhythm, map(_every_second, runs))
    fusion = method.beat_fusion(paired, attempts.whole, resting.whole)
    cusum = Cusum(fusion, 0.0, 1.0, 1.0, 1.0, 1.0)
    attempted, at_rest = attempts.highest(cusum), resting.highest(cusum)
    if not len(attempted) or not len(at_rest):
        raise BadInput(
            "Artefacts spoil every trial, or the moments before it. Check the cap and record again."
        )
    zero, spread = centre_and_spread(at_rest)
    ignored = _at(paired, rhythm, [_ignored(s, rhythm) for s in runs]).highest(cusum)
    if len(ignored) >= _FEWEST_IGNORED:  # a prompt can have a response of its own
        zero = max(zero, float(ignored.mean()) - spread / math.sqrt(len(ignored)))
    drift = float(np.clip((attempted.mean() - zero) / spread / 2, *tuning.beat_drift))

    def cap(threshold: float) -> float:
        """The most that a beat counts for, so that one is never enough."""
        return drift + min(tuning.most_beat_gain, 0.9 * threshold)

    def mean_run(threshold: float) -> float:
        return run_length.mean_run(threshold, drift, cap(threshold), tuning.beat_spread)

    weak = (float(np.quantile(attempted, 0.2)) - zero) / spread - drift
    free = tuning.free_beats * min(weak, tuning.most_beat_gain)

    def threshold_for(budget: float) -> float:
        least = max(tuning.least_beat_threshold, free / (1 + 0.05 * budget))
        return run_length.threshold_for(3600 / rhythm.period_s / budget, least, mean_run)

    return [Cusum(fusion, zero, spread, drift, cap(at), at) for at in map(threshold_for, budgets)]


def _at(paired: PairedScores, rhythm: BeatTiming, beats_s: Iterable[Iterable[float]]) -> _Beats:
    """The scores at each run's beats."""
    found, step_s = [], paired.step_s
    for (_, times_s, *scores), own_s in zip(paired.runs, beats_s, strict=True):
        eeg, nirs = (np.column_stack([times_s, s]) if s.size else s[:0] for s in scores)
        found += [beat_scores(rhythm, beat_s, eeg, nirs, step_s) for beat_s in own_s]
    return _Beats(found)


def _every_second(scored: RunScores) -> list[float]:
    return [*map(float, np.arange(scored.times_s[0], scored.times_s[-1]))]


def _onsets(scored: RunScores, command: str) -> list[float]:
    return [cue.time_s for cue in scored.run.trials if cue.name == command]


def _ignored(scored: RunScores, rhythm: BeatTiming) -> list[float]:
    """Rest cues that were given as a beat is, and not on the heels of an attempt."""
    run, before_s = scored.run, 1 - rhythm.span_s[0]
    ends_s = [cue.time_s + cue.duration_s for cue in run.trials]
    return [
        cue.time_s
        for cue in run.cues
        if cue.name == REST
        and cue.duration_s <= 3 * rhythm.attempt_s
        and not any(cue.time_s - before_s < end_s < cue.time_s + 1 for end_s in ends_s)
    ]


def _idle_beats(sheet: ScoreSheet, rhythm: BeatTiming) -> list[float]:
    spans = (np.arange(a, b - rhythm.attempt_s / 2, rhythm.period_s) for a, b in sheet.idle)
    return [beat_s for beats_s in spans for beat_s in beats_s.tolist()]


def _stand_out(
    paired: PairedScores, rhythm: BeatTiming, cusum: Cusum, attempts: Sequence[_Beats], idle: _Beats
) -> bool:
    """Whether the attempts are above chance. Levels are the same at every budget.

    The hits cannot say so: they come from drawing the same few trials over and over, so a few
    lucky ones would fire the act every time.
    """
    return verdict.stand_out(
        np.concatenate([each.highest(cusum) for each in attempts]),
        anywhere=_at(paired, rhythm, map(_every_second, paired.runs)).highest(cusum),
        idle=idle.highest(cusum),
        ignored=_at(paired, rhythm, [_ignored(s, rhythm) for s in paired.runs]).highest(cusum),
    )


def _judge(
    method: Method,
    cusum: Cusum,
    attempts: Sequence[_Beats],
    idle: _Beats,
    minutes: float,
    is_above_chance: bool,
) -> DeliberateVerdict:
    """The verdict, from giving the arbiter's own accumulator attempts drawn at random."""
    rhythm = method.rhythm
    pools = [each.levels(cusum) for each in attempts]
    accumulator, lengths = Accumulator(), [0]
    rights: list[bool | None] = []  # for each try; None if it was given up
    for draw in np.random.default_rng(0).random(_DRAWS).tolist():
        meant = len(rights) % len(pools)
        lengths[-1] += 1
        levels = pools[meant][int(draw * len(pools[meant]))] if pools[meant] else None
        fired = accumulator.add_beat(levels, cusum)
        if fired is not None or lengths[-1] == 4 * _PATIENCE:
            rights.append(None if fired is None else fired == meant)
            accumulator, lengths = Accumulator(), [*lengths, 0]
    tries = list(zip(rights, lengths, strict=False))
    hit = sum(right is True and length <= _PATIENCE for right, length in tries) / len(tries)
    wrong = rights.count(False) / len(rights)
    beats = _DRAWS / rights.count(True) if rights.count(True) >= len(rights) / 2 else None
    accumulator = Accumulator()
    false = sum(accumulator.add_beat(levels, cusum) is not None for levels in idle.levels(cusum))
    run = run_length.mean_run(cusum.threshold, cusum.drift, cusum.cap, method.tuning.beat_spread)
    return verdict.judge_deliberate(
        is_above_chance=is_above_chance,
        seconds=beats and (beats - 1) * rhythm.period_s + rhythm.span_s[1],
        beats=beats,
        hit=hit,
        wrong=wrong,
        false_per_hour=3600 / rhythm.period_s / run,
        false=false,
        minutes=minutes,
    )
