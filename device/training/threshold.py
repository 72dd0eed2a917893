"""Setting the threshold from out-of-fold evidence, and saying what to expect with it."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs
from scipy import stats

from actors.arbiter.trigger import Trigger, accumulate
from device.scoring import Activation, ScoreSheet, Tally
from device.training.folds import within
from protocols.arrays import Array
from protocols.model import Gate, Verdict

_CANDIDATES = 60
_SHIFTS = 12
_USABLE = 0.5  # hits less wrong commands
_ABOVE_CHANCE = 0.25


class Evidences(NamedTuple):
    """One run's out-of-fold evidence at each decision."""

    sheet: ScoreSheet
    times_s: Array
    eeg: Array  # [step, command]; no columns without EEG
    nirs: Array  # [step]


class _Levels(NamedTuple):
    sheet: ScoreSheet
    times_s: list[float]
    highest: list[float]
    commands: list[str]


def calibrate(
    gate: Gate,
    runs: Sequence[Evidences],
    commands: Sequence[str],
    step_s: float,
    false_per_minute: float,
) -> tuple[Gate, Verdict]:
    """Lower the threshold from above all evidence, and stop before it costs too many errors."""
    levels = [_levels(gate, run, commands, step_s) for run in runs]
    idle = np.concatenate(
        [np.array(run.highest)[within(np.array(run.times_s), run.sheet.idle)] for run in levels]
    )
    rest, spread = float(np.median(idle)), float(idle.std())
    idle_minutes = sum(b - a for run in runs for a, b in run.sheet.idle) / 60
    # The threshold just above the k-th false activation gives k + 1 on new data, on average.
    allowed = max(0.0, false_per_minute * idle_minutes - 1)

    def at(threshold: float) -> Gate:
        return structs.replace(gate, threshold=threshold, hysteresis=(threshold - rest) / 2)

    chosen = float(idle.max()) + 0.1 * spread
    for threshold in np.linspace(chosen, rest + spread, _CANDIDATES).tolist():
        if _tally(at(threshold), levels).false > allowed:
            break
        chosen = threshold
    return at(chosen), _verdict(at(chosen), levels)


def _levels(gate: Gate, run: Evidences, commands: Sequence[str], step_s: float) -> _Levels:
    levels: Sequence[float] = ()
    highest, names = [], []
    for eeg, nirs in zip(run.eeg.tolist(), run.nirs.tolist(), strict=True):
        levels = accumulate(levels, gate, eeg, nirs, step_s)
        highest.append(max(levels))
        names.append(commands[levels.index(highest[-1])])
    return _Levels(run.sheet, run.times_s.tolist(), highest, names)


def _activations(gate: Gate, run: _Levels) -> list[Activation]:
    step, threshold = Trigger().step, gate.threshold
    steps = zip(run.times_s, run.highest, run.commands, strict=True)
    return [Activation(t, name) for t, level, name in steps if step(t, level - threshold, gate)]


def _tally(gate: Gate, runs: Sequence[_Levels], shift: float = 0.0) -> Tally:
    """`shift` moves every activation round the run, by that share of its length."""
    tally = Tally()
    for run in runs:
        length_s = run.sheet.span[1]
        found = _activations(gate, run)
        tally.add(
            run.sheet, sorted(Activation((t + shift * length_s) % length_s, c) for t, c in found)
        )
    return tally


def _verdict(gate: Gate, runs: Sequence[_Levels]) -> Verdict:
    tally = _tally(gate, runs)
    shifts = (np.arange(1, _SHIFTS + 1) * (5**0.5 - 1) / 2) % 1
    chance = statistics.mean(_tally(gate, runs, shift).hits for shift in shifts) / tally.cues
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
