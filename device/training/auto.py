"""The default method."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from sklearn.linear_model import LogisticRegression

from actors.arbiter.merge import NIRS_LAG_S
from actors.eeg.classifier import EegObserver
from actors.eeg.conditioning import EegConditioning
from actors.nirs.conditioning import NirsConditioning
from actors.nirs.detector import NirsObserver
from device.scoring import grace_s
from device.training import eeg, folds, lda, nirs, track
from device.training.lesson import Lesson
from device.training.threshold import Evidences, calibrate
from device.training.track import Track
from protocols.model import EegDecoder, Gate, Model, NirsDecoder, Verdict


def train(lesson: Lesson, done: Callable[[float], None]) -> Model:
    eeg_decoder, eeg_scores = _eeg(lesson, done) if lesson.has_eeg else (None, None)
    nirs_decoder, nirs_scores = _nirs(lesson, done) if lesson.has_nirs else (None, None)
    gate, verdict = _gate(lesson, eeg_scores, nirs_scores)
    fallback = _gate(lesson, eeg_scores, None)[0] if eeg_scores and nirs_scores else None
    return Model(
        lesson.options.paradigm,
        "auto",
        lesson.commands,
        eeg_decoder,
        nirs_decoder,
        gate,
        fallback,
        verdict,
    )


def _eeg(lesson: Lesson, done: Callable[[float], None]) -> tuple[EegDecoder, list[Track]]:
    filters, norms, features = eeg.design(lesson)
    reference, observer = lesson.options.reference, EegObserver(filters, features)
    tracks = [
        track.features(
            run.recording.eeg, EegConditioning(filters, norms, reference), observer, done
        )
        for run in lesson.runs
        if run.recording.eeg
    ]
    late = (3.0, 0.5) if lesson.frequencies_hz else (1.3, 0.3)
    labels = [
        folds.label(run, each.times_s, lesson.commands, late, 1.5)
        for run, each in zip(lesson.runs, tracks, strict=True)
    ]
    fit = partial(lda.fit, commands=len(lesson.commands), shrinkage=0.5)
    linear, scores = folds.cross_validate(lesson.runs, tracks, labels, fit, features.history_s)
    return EegDecoder(filters, reference, norms, features, linear), scores


def _nirs(lesson: Lesson, done: Callable[[float], None]) -> tuple[NirsDecoder, list[Track]]:
    filters, norms = nirs.design(lesson)
    observer = NirsObserver(filters, nirs.LAGS_S)
    tracks = [
        track.features(run.recording.nirs, NirsConditioning(filters, norms), observer, done)
        for run in lesson.runs
        if run.recording.nirs
    ]
    labels = [
        folds.label(run, each.times_s, lesson.commands, (3.0, 3.0), 6.0).clip(max=0)
        for run, each in zip(lesson.runs, tracks, strict=True)
    ]
    fit = partial(lda.fit, commands=1, shrinkage=0.05)
    linear, scores = folds.cross_validate(lesson.runs, tracks, labels, fit, max(nirs.LAGS_S))
    return NirsDecoder(filters, norms, nirs.LAGS_S, linear), scores


def _gate(
    lesson: Lesson, eeg: Sequence[Track] | None, nirs: Sequence[Track] | None
) -> tuple[Gate, Verdict]:
    runs, labels = [], []
    for number, run in enumerate(lesson.runs):
        sheet = run.sheet(grace_s(eeg is not None, nirs is not None))
        if eeg is None:
            assert nirs
            times_s, scores = nirs[number]
            runs.append(Evidences(sheet, times_s, scores[:, :0], scores[:, 0]))
            continue
        times_s, scores = eeg[number]
        blood = np.zeros(len(times_s))
        if nirs is not None:
            at = np.searchsorted(nirs[number].times_s, times_s - NIRS_LAG_S, "right") - 1
            ok = (at >= 0) & (times_s - nirs[number].times_s[at] < 1)
            times_s, scores, blood = times_s[ok], scores[ok], nirs[number].values[at[ok], 0]
        runs.append(Evidences(sheet, times_s, scores, blood))
        labels.append(folds.label(run, times_s, lesson.commands, (2.0, 1.0), 4.0))
    weights = (1.0, 1.0)
    if eeg and nirs:
        y = np.concatenate(labels)
        x = np.concatenate([np.column_stack([r.eeg.max(axis=1), r.nirs]) for r in runs])
        weights = LogisticRegression().fit(x[y > -2], y[y > -2] >= 0).coef_[0].clip(0.01).tolist()
    gate = Gate(weights[0], weights[1], 0.0, 1.0, 0.0, 0.0, 3.0)
    return calibrate(gate, runs, lesson.commands, 0.1, lesson.options.false_per_minute)
