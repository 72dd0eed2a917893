"""Quick presses in the outer folds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from device.judging import scoring
from device.judging.scoring import REST, Activation, Span, Tally, without
from device.study.nested import Fold, only
from device.study.results import Timeline
from device.training import folds, verdict
from device.training.pairing import pair_all
from device.training.threshold import fire, steps_of
from device.training.training_set import TrainingSet
from protocols.arrays import Array
from protocols.messages import Sensors
from protocols.model import Verdict
from protocols.model.gate import Gate

# Thresholds for the trade-off, as shifts in units of the gate's hysteresis.
_SHIFTS = (-0.9, -0.6, -0.3, 0.0, 0.3, 0.7, 1.2, 2.0)
_TIMELINE_S = 240.0


class Presses(NamedTuple):
    """The quick presses that the folds' models made in their held-out spans."""

    tally: Tally
    figures: Verdict  # its false activations are those of the recordings' idle time
    trade_off: tuple[list[float], list[float]]
    timeline: Timeline


class _HeldOut(NamedTuple):
    """One fold's decision levels in one run."""

    run: int
    spans: Sequence[Span]
    gate: Gate
    times_s: Array
    levels: Array


def held_out(training_set: TrainingSet, outer: Sequence[Fold], sensors: Sensors) -> Presses:
    """Return the presses of one choice of sensors, each from a model that had not seen it."""
    found = []
    for fold in outer:
        gate = fold.gates[sensors]
        for at, test in enumerate(pair_all(training_set.runs, *only(sensors, *fold.tested))):
            if len(test.times_s):
                levels = test.levels(gate.fusion)
                found.append(_HeldOut(at, fold.spans[at], gate, test.times_s, levels))
    return _judge(training_set, sensors, found)


def _judge(training_set: TrainingSet, sensors: Sensors, held_out: Sequence[_HeldOut]) -> Presses:
    """Score the held-out folds. Each modality alone gets the same grace time as both together."""
    judged = training_set.as_switch() if sensors == "nirs" else training_set
    sheets = [run.sheet(training_set.grace_s) for run in judged.runs]
    found: dict[float, list[list[Activation]]] = {s: [[] for _ in sheets] for s in _SHIFTS}
    for run, spans, gate, times_s, levels in held_out:
        steps, hysteresis = steps_of(times_s, levels), gate.threshold - gate.rest
        for shift in _SHIFTS:
            threshold = gate.threshold + shift * hysteresis
            rest = gate.rest + 0.4 * shift * hysteresis
            shifted = structs.replace(gate, threshold=threshold, rest=rest)
            fired = fire(shifted, steps, judged.commands)
            found[shift][run] += [a for a in fired if any(b <= a.time_s < e for b, e in spans)]
    tallies = {shift: scoring.count(sheets, own) for shift, own in found.items()}
    return Presses(
        tallies[0.0],
        verdict.judge(sheets, found[0.0]),
        trade_off=(
            [60 * tally.false / tally.idle_s for tally in tallies.values()],
            [tally.hits / tally.cues for tally in tallies.values()],
        ),
        timeline=_timeline(judged, held_out, found[0.0]),
    )


def _timeline(
    training_set: TrainingSet, held_out: Sequence[_HeldOut], found: Sequence[Sequence[Activation]]
) -> Timeline:
    first = next(at for at, run in enumerate(training_set.runs) if run.trials)
    points: list[tuple[float, float]] = []
    for run, spans, gate, times_s, levels in held_out:
        if run == first:
            shown = folds.within(times_s, without(spans, [(_TIMELINE_S, np.inf)]))
            margins = levels[shown].max(axis=1) - gate.threshold
            points += zip(times_s[shown].round(2).tolist(), margins.round(3).tolist(), strict=True)
    points = sorted(points)[:: 1 + len(points) // 1200]
    cues = [c for c in training_set.runs[first].cues if c.name != REST and c.time_s < _TIMELINE_S]
    return Timeline(
        [time_s for time_s, _ in points],
        [margin for _, margin in points],
        [(cue.time_s, cue.duration_s, cue.name) for cue in cues],
        [(time_s, name) for time_s, name in sorted(found[first]) if time_s < _TIMELINE_S],
    )
