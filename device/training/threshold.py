"""Setting the threshold from out-of-fold scores, and saying what to expect with it."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs
from scipy import stats

from actors.arbiter import fusion
from actors.arbiter.merge import LOST_S, NIRS_LAG_S
from actors.arbiter.trigger import Trigger
from device.scoring import Activation, ScoreSheet, Tally
from device.training import folds
from device.training.lesson import Lesson, Run
from device.training.track import Track
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.model import Verdict
from protocols.model.gate import Fusion, Gate

# A minute or two of idle time cannot place a threshold by counting alone, so it also stays above
# three floors. For a budget of one a minute, in standard deviations of the idle level:
_ABOVE_IDLE = 1.3
_ABOVE_LONG_REST = 1.25
# and as a share of the way from idle to a typical attempt, which buys silence at no cost in hits:
_TOWARDS_ACTIVE, _FAR_ENOUGH = 0.7, 8.0
_HYSTERESIS = 0.6  # of the way back from the threshold to idle
_SETTLED_S = 3.0  # after a cue, when the levels have forgotten it

_SHIFTS = 12
_USABLE = 0.5  # hits less wrong commands
_ABOVE_CHANCE = 0.25


class Scored(NamedTuple):
    """One run's out-of-fold scores at each decision, as `[step, score]`."""

    run: Run
    times_s: Array
    eeg: Array
    nirs: Array


class _Levels(NamedTuple):
    sheet: ScoreSheet
    times_s: list[float]
    levels: list[list[float]]


def merged(
    lesson: Lesson, eeg: Sequence[Track] | None, nirs: Sequence[Track] | None
) -> list[Scored]:
    """The scores as the arbiter would pair them, in the runs that have any."""
    runs = []
    for number, run in enumerate(lesson.runs):
        times_s, scores = (eeg or nirs or [])[number]
        if not eeg or not nirs:
            none = scores[:, :0]
            runs.append(Scored(run, times_s, scores if eeg else none, none if eeg else scores))
        elif len(nirs_s := nirs[number].times_s):
            at = np.searchsorted(nirs_s, times_s - NIRS_LAG_S, "right") - 1
            both = (at >= 0) & (times_s - NIRS_LAG_S - nirs_s[at] < LOST_S)
            runs.append(Scored(run, times_s[both], scores[both], nirs[number].values[at[both]]))
    runs = [scored for scored in runs if len(scored.times_s)]
    labels = phases(lesson, runs, lesson.grace_s, lesson.grace_s) if runs else np.empty(0)
    if not (labels == folds.IDLE).any() or not (labels >= 0).any():
        raise BadInput("EEG and NIRS are hardly ever both clean. Check the cap, and record again.")
    return runs


def levels_of(rule: Fusion, scored: Scored) -> Array:
    """`[step, command]`, as the arbiter would have them."""
    spans = (slice(max(0, end - rule.steps), end) for end in range(1, len(scored.times_s) + 1))
    return np.array([fusion.levels(rule, scored.eeg[span], scored.nirs[span]) for span in spans])


def phases(lesson: Lesson, runs: Sequence[Scored], grace_s: float, tail_s: float) -> Array:
    """Each decision's label, for levels that lag the cues as far as the grace time allows."""
    late_s = grace_s / 2 + 0.7, grace_s / 2
    labels = [folds.label(s.run, s.times_s, lesson.commands, late_s, tail_s) for s in runs]
    return np.concatenate(labels)


def calibrate(
    lesson: Lesson, gate: Gate, runs: Sequence[Scored], grace_s: float, long_rest_rise: float = 0.0
) -> tuple[Gate, Verdict]:
    """Give `gate` the lowest threshold above the floors that keeps to the budget.

    `long_rest_rise` is how much higher the level lies in a long rest than between trials.
    """
    each = [levels_of(gate.fusion, scored) for scored in runs]
    tracks = [
        _Levels(scored.run.sheet(grace_s), scored.times_s.tolist(), levels.tolist())
        for scored, levels in zip(runs, each, strict=True)
    ]
    levels, labels = np.concatenate(each), phases(lesson, runs, grace_s, grace_s)
    settled = phases(lesson, runs, grace_s, max(grace_s, _SETTLED_S)) == folds.IDLE
    idle = levels[settled if settled.sum() > 50 else labels == folds.IDLE]
    zero, top = float(idle.mean()), idle.max(axis=1)
    mean, spread = float(top.mean()), float(top.std()) + 1e-9
    budget = lesson.options.false_per_minute

    def deviations(at_one_a_minute: float) -> float:
        """By Rice's formula, crossings of a Gaussian level fall as exp(-z^2 / 2)."""
        return spread * math.sqrt(max(at_one_a_minute**2 - 2 * math.log(budget), 0))

    share = min(0.8, _TOWARDS_ACTIVE * budget**-0.1)
    active = float(levels[labels >= 0].max(axis=1).mean())
    threshold = max(
        mean + deviations(_ABOVE_IDLE),
        mean + long_rest_rise + deviations(_ABOVE_LONG_REST),
        min(zero + share * (active - zero), mean + long_rest_rise + deviations(_FAR_ENOUGH)),
    )
    while True:
        rest = max(threshold - _HYSTERESIS * (threshold - zero), mean + long_rest_rise)
        gate = structs.replace(gate, threshold=threshold, rest=rest)
        found = [_activations(gate, track, lesson.commands) for track in tracks]
        tally = _tally(tracks, found)
        if tally.false <= budget * tally.idle_s / 60:
            return gate, _verdict(tracks, found)
        threshold += 0.05 * spread


def _activations(gate: Gate, track: _Levels, commands: Sequence[str]) -> list[Activation]:
    step = Trigger().step
    fired = ((t, step(t, now, gate)) for t, now in zip(track.times_s, track.levels, strict=True))
    return [Activation(time_s, commands[at]) for time_s, at in fired if at is not None]


def _tally(
    tracks: Sequence[_Levels], found: Sequence[list[Activation]], shift: float = 0.0
) -> Tally:
    """`shift` moves every activation round its run, by that share of the run's length."""
    tally = Tally()
    for track, own in zip(tracks, found, strict=True):
        length_s = track.sheet.span[1]
        moved = (Activation((t + shift * length_s) % length_s, command) for t, command in own)
        tally.add(track.sheet, sorted(moved))
    return tally


def _verdict(tracks: Sequence[_Levels], found: Sequence[list[Activation]]) -> Verdict:
    tally = _tally(tracks, found)
    shifts = (np.arange(1, _SHIFTS + 1) * (5**0.5 - 1) / 2 % 1).tolist()
    chance = statistics.mean(_tally(tracks, found, shift).hits for shift in shifts) / tally.cues
    hit, wrong, minutes = tally.hits / tally.cues, tally.wrong / tally.cues, tally.idle_s / 60
    return Verdict(
        usable=hit - wrong >= _USABLE and hit - chance >= _ABOVE_CHANCE,
        cues=tally.cues,
        hit=hit,
        wrong=wrong,
        chance=chance,
        delay_s=tally.delay_s,
        false_per_minute=tally.false / minutes,
        false_bound=float(stats.gamma.ppf(0.95, tally.false + 1)) / minutes,
        idle_minutes=minutes,
    )
