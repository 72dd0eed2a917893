"""The default method. Its settings are the same for every person."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from actors.eeg.classifier import EegObserver
from actors.eeg.conditioning import EegConditioning
from actors.nirs.conditioning import NirsConditioning
from actors.nirs.detector import NirsObserver
from device.scoring import grace_s
from device.training import eeg, folds, lda, locking, nirs, threshold, track
from device.training.lesson import Lesson
from device.training.threshold import Scored
from device.training.track import Track
from protocols.arrays import Array
from protocols.model import Model, Verdict
from protocols.model.eeg import EegDecoder, Flicker
from protocols.model.gate import Gate, Weighted
from protocols.model.nirs import NirsDecoder

Done = Callable[[float], None]

_STEP_S = 0.1
_UNUSED = np.empty(0)
_LEAD = 0.5  # in standard deviations of the idle EEG score
# Motor EEG changes from run to run more than a calibration shows, so it gets less than its due.
_MOTOR_TRUST = 0.25


def train(lesson: Lesson, done: Done) -> Model:
    eeg_decoder, eeg_scores = _eeg(lesson, done) if lesson.has_eeg else (None, None)
    nirs_decoder, nirs_scores = _nirs(lesson, done) if lesson.has_nirs else (None, None)
    gate, verdict = _gate(lesson, eeg_scores, nirs_scores)
    fallback = _gate(lesson, eeg_scores, None)[0] if eeg_scores and nirs_scores else None
    paradigm, commands = lesson.options.paradigm, lesson.commands
    return Model(paradigm, "auto", commands, eeg_decoder, nirs_decoder, gate, fallback, verdict)


def _eeg(lesson: Lesson, done: Done) -> tuple[EegDecoder, list[Track]]:
    filters, norms, features = eeg.design(lesson)
    reference, observer = lesson.options.reference, EegObserver(filters, features)
    tracks = [
        track.features(
            stream, EegConditioning(filters, norms, reference, levelling=False), observer, done
        )
        for stream in lesson.eeg
    ]
    fit: folds.Fit
    if isinstance(features, Flicker):
        late_s, fit = 2.0, partial(locking.fit, settings=features, channels=len(filters.channels))
    else:
        late_s, count = 1.0, len(lesson.commands)
        fit = partial(lda.fit, commands=count, shrinkage=0.6, same_units=True, distinctness=0.7)
    labels = folds.labels(lesson, tracks, (late_s, 0.5), grace_s(eeg=True, nirs=False))
    head, scores = folds.cross_validate(lesson.runs, tracks, labels, fit, features.history_s)
    return EegDecoder(filters, reference, norms, features, head), scores


def _nirs(lesson: Lesson, done: Done) -> tuple[NirsDecoder, list[Track]]:
    filters, norms, features = nirs.design(lesson)
    observer = NirsObserver(filters, features)
    tracks = [
        track.features(stream, NirsConditioning(filters, norms), observer, done)
        for stream in lesson.nirs
    ]
    labels = folds.labels(lesson, tracks, (4.0, 3.0), grace_s(eeg=False, nirs=True))
    any_command = [each.clip(max=0) for each in labels]
    fit = partial(lda.fit, commands=1, shrinkage=0.1)
    head, scores = folds.cross_validate(lesson.runs, tracks, any_command, fit, features.history_s)
    return NirsDecoder(filters, norms, features, head), scores


def _gate(
    lesson: Lesson, eeg: Sequence[Track] | None, nirs: Sequence[Track] | None
) -> tuple[Gate, Verdict]:
    runs, grace = threshold.merged(lesson, eeg, nirs), grace_s(bool(eeg), bool(nirs))
    flicker = bool(lesson.frequencies_hz)
    if not eeg:
        rule = Weighted(_UNUSED, _leaky(1.2))
    elif not nirs:
        single = len(lesson.commands) == 1
        rule = Weighted(_leaky(1.5) if flicker else _even(1.2 if single else 2.0), _UNUSED)
    else:
        quick, slow = _leaky(1.5) if flicker else _even(3.0), _leaky(0.5)
        quick *= _worth(lesson, runs, Weighted(quick, _UNUSED)) * (1 if flicker else _MOTOR_TRUST)
        slow *= _worth(lesson, runs, Weighted(_UNUSED, slow))
        rule = Weighted(*(kernel / (quick.sum() + slow.sum()) for kernel in (quick, slow)))
    let_go = _let_go(lesson, runs, 0.25 if eeg and not flicker else 0.5)
    lead = 0.0 if flicker else _LEAD * float(rule.eeg_kernel.sum())
    gate = Gate(rule, threshold=0.0, rest=0.0, let_go=let_go, lead=lead, direct=flicker)
    return threshold.calibrate(lesson, gate, runs, grace, _long_rest_rise(lesson, runs, rule))


def _even(seconds: float) -> Array:
    steps = round(seconds / _STEP_S)
    return np.full(steps, 1 / steps)


def _leaky(seconds: float) -> Array:
    weights = np.exp(-np.arange(0, 3 * seconds, _STEP_S)[::-1] / seconds)
    return np.asarray(weights / weights.sum())


def _worth(lesson: Lesson, runs: Sequence[Scored], rule: Weighted) -> float:
    """The weight of one modality in a sum of log-odds, so that a useless one gets next to none."""
    level = np.concatenate([threshold.levels_of(rule, scored).max(axis=1) for scored in runs])
    labels = threshold.phases(lesson, runs, lesson.grace_s, lesson.grace_s)
    idle, active = level[labels == folds.IDLE], level[labels >= 0]
    return float(max(active.mean() - idle.mean(), 1e-6) / (idle.var() + 1e-12))


def _let_go(lesson: Lesson, runs: Sequence[Scored], share: float) -> float:
    """This `share` of the way from the lead modality's idle score to that of a held command."""
    has_eeg = bool(runs[0].eeg.size)
    scores = np.concatenate([scored.eeg if has_eeg else scored.nirs for scored in runs])
    late_s, tail_s = (2.0, 0.0) if has_eeg else (4.0, 2.0), grace_s(has_eeg, not has_eeg)
    labels = np.concatenate(
        [folds.label(s.run, s.times_s, lesson.commands, late_s, tail_s) for s in runs]
    )
    idle, held = (
        scores[labels == folds.IDLE].mean(),
        scores[labels >= 0, labels[labels >= 0]].mean(),
    )
    return float(idle + share * (held - idle))


def _long_rest_rise(lesson: Lesson, runs: Sequence[Scored], rule: Weighted) -> float:
    """Between trials, the last response's undershoot holds the NIRS score down; all day it won't.

    Slopes sum to nothing over a whole run, as they do at rest, so the run's mean is that of rest.
    """
    if not rule.nirs_kernel.size:
        return 0.0
    scores = np.concatenate([scored.nirs for scored in runs])
    labels = threshold.phases(lesson, runs, lesson.grace_s, lesson.grace_s)
    return max(
        0.0, float((scores.mean() - scores[labels == folds.IDLE].mean()) * rule.nirs_kernel.sum())
    )
