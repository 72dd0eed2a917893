"""Self-paced figures by nested cross-validation.

Each outer fold repeats all of training, the threshold included, without the stretches that it is
then judged on.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec import structs

from device.judging import scoring
from device.judging.scoring import REST, Activation, Span, without
from device.study.results import SENSORS, SelfPaced, Sensors, Timeline
from device.training import folds, trainer, verdict
from device.training.methods.method import Method
from device.training.pairing import PairedScores, PerRun, pair_all
from device.training.series import FeatureSeries
from device.training.threshold import fire, steps_of
from device.training.training_set import TrainingSet
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.model.gate import Gate

_FOLDS, _FOLDS_IF_SHORT = 4, 10
_RUN_UP_S = 20.0  # before a held-out stretch, so that the arbiter's history is full
# Thresholds for the trade-off, as shifts in units of the gate's hysteresis.
_SHIFTS = (-0.9, -0.6, -0.3, 0.0, 0.3, 0.7, 1.2, 2.0)
_TIMELINE_S = 240.0


class _HeldOut(NamedTuple):
    """What one fold's model makes of one run."""

    run: int
    spans: Sequence[Span]
    gate: Gate
    times_s: Array
    levels: Array


def study(method: Method) -> dict[Sensors, SelfPaced | None]:
    """The self-paced figures of each choice of sensors, by nested cross-validation."""
    all_series = trainer.observe(method)
    try:
        return _in_folds(method, all_series, _FOLDS)
    except folds.TooLittleSignal:
        # One fold had nearly all the clean rest of a short calibration. Smaller ones leave some in.
        return _in_small_folds(method, all_series)


def _in_small_folds(
    method: Method, all_series: tuple[list[FeatureSeries], list[FeatureSeries]]
) -> dict[Sensors, SelfPaced | None]:
    try:
        return _in_folds(method, all_series, _FOLDS_IF_SHORT)
    except folds.TooLittleSignal as error:
        # The signal is to blame only if training on all of it fails too, and that says why.
        trainer.assemble(method, "", *trainer.fit(method, method.training_set, *all_series))
        raise BadInput(
            "The calibration is long enough to train on, but a report has to set part of it aside, "
            "and needs a longer one. If you want a report, record more trials and more rest."
        ) from error


def _in_folds(
    method: Method, all_series: tuple[list[FeatureSeries], list[FeatureSeries]], count: int
) -> dict[Sensors, SelfPaced | None]:
    training_set = method.training_set
    held_out: dict[Sensors, list[_HeldOut]] = defaultdict(list)
    for spans in folds.deal(training_set.runs, count):
        if not any(spans):
            continue
        taught = training_set.holding_out(spans)
        eeg, nirs = trainer.fit(method, taught, *all_series)
        learnt = eeg and eeg.scores, nirs and nirs.scores
        tested = _scores(eeg, all_series[0], spans), _scores(nirs, all_series[1], spans)
        for sensors in compress(SENSORS, (eeg, nirs, eeg and nirs)):
            judged = taught.as_switch() if sensors == "nirs" else taught
            paired = PairedScores(judged, *_only(sensors, *learnt))
            gate = method.gates(paired, [training_set.options.false_per_minute])[0].gate
            for at, test in enumerate(pair_all(training_set.runs, *_only(sensors, *tested))):
                if len(test.times_s):
                    levels = test.levels(gate.fusion)
                    held_out[sensors].append(_HeldOut(at, spans[at], gate, test.times_s, levels))
    return {s: _judge(training_set, s, held_out[s]) if s in held_out else None for s in SENSORS}


def _only(sensors: Sensors, eeg: PerRun, nirs: PerRun) -> tuple[PerRun, PerRun]:
    return None if sensors == "nirs" else eeg, None if sensors == "eeg" else nirs


def _scores(
    fitted: trainer.Fitted | None, all_series: list[FeatureSeries], spans: list[list[Span]]
) -> PerRun:
    if fitted is None:
        return None
    pairs = zip(all_series, spans, strict=True)
    near = [each.only(folds.within(each.times_s, own, _RUN_UP_S)) for each, own in pairs]
    return [fitted.scored(t) if len(t.times_s) else t for t in near]


def _judge(training_set: TrainingSet, sensors: Sensors, held_out: Sequence[_HeldOut]) -> SelfPaced:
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
    return SelfPaced(
        verdict.judge(sheets, found[0.0]),
        repeats=tallies[0.0].repeats / tallies[0.0].cues,
        names_commands=judged is training_set,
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
