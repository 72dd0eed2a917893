"""Learning the EEG's part in the board's answers: attempted beats against ignored ones."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from sklearn.covariance import shrunk_covariance

from actors.answers.rhythms import Rhythms
from actors.decoding.blood import NOISE
from actors.decoding.covariances import matrices_of, vectors_of
from device.training import folds, ignored
from device.training.series import Details
from device.training.training_set import Run
from device.training.tuning import Tuning
from protocols.arrays import Array
from protocols.model.answers import Answers, EegAnswers, EegWindows
from protocols.model.response import Response

_FOLDS = 6
_MOST_YES = 4.0  # deviations. However clear a calibration is, a day of use has surprises


class _Beat(NamedTuple):
    is_yes: bool
    features: Array | None  # None if artefacts spoilt it
    loudness: Array  # the mean logarithm of `Detail.loudness`, artefacts included


def fit(
    runs: Sequence[Run],
    all_details: Sequence[Details],
    blood: Response | None,
    attempt_s: float,
    tuning: Tuning,
) -> Answers | None:
    """Return the decoder of answers, given each run's EEG if there is any.

    It is None if too few beats are clean.
    """
    heard_s = attempt_s + tuning.answer_late_s[1]
    if not all_details:
        return _with_share_right(heard_s, None, blood)
    windows = EegWindows(
        tuning.answer_before_s,
        (tuning.answer_late_s[0], heard_s),
        tuning.answer_from_before,
        tuning.answer_memory_s,
        tuning.answer_loudest,
    )
    beats = [
        b for own in zip(runs, all_details, strict=True) for b in _beats(*own, windows, attempt_s)
    ]
    clean = [each for each in beats if each.features is not None]
    features, said = (
        np.array([b.features for b in clean]),
        np.array([b.is_yes for b in clean], bool),
    )
    if min(said.sum(), (~said).sum()) < ignored.FEWEST:
        return None
    bands = len(next(detail for own in all_details for _, detail in own).values)
    fitted = _fitted(
        features.reshape(len(said), bands, -1), said, _are_tense(beats, tuning), tuning
    )
    return _with_share_right(heard_s, EegAnswers(windows, *fitted), blood)


def _with_share_right(heard_s: float, eeg: EegAnswers | None, blood: Response | None) -> Answers:
    quick = eeg.yes if eeg else 0.0
    slow = (1 - blood.prompted) * np.linalg.norm(blood.shape) / math.sqrt(NOISE) if blood else 0.0
    return Answers(heard_s, eeg, NormalDist().cdf(math.hypot(quick, slow) / 2))


def _beats(run: Run, details: Details, windows: EegWindows, attempt_s: float) -> Iterator[_Beat]:
    """Yield each beat that was seen, with its features as the board makes them."""
    ignored_s = (*ignored.prompts_s(run, attempt_s), *ignored.stand_ins_s(run, attempt_s))
    beats = [*((cue.time_s, True) for cue in run.trials), *((s, False) for s in ignored_s)]
    due, rhythms, is_yes, loudness = deque(sorted(beats)), Rhythms(), False, list[Array]()
    spoilt = folds.within(np.array([time_s for time_s, _ in details]), run.holes, 1.0)
    present = (each for each, out in zip(details, spoilt, strict=True) if not out)
    for time_s, detail in (*present, (math.inf, None)):
        if loudness and time_s > rhythms.beat_s + windows.during_s[1]:
            yield _Beat(is_yes, rhythms.features(windows), np.log(loudness).mean(axis=0))
            loudness = []
        while due and due[0][0] <= time_s:
            (rhythms.beat_s, is_yes), loudness = due.popleft(), []
        if detail:
            rhythms.follow(windows, time_s, detail)
            if windows.during_s[0] < time_s - rhythms.beat_s <= windows.during_s[1]:
                loudness.append(np.add(detail.loudness, 1e-9))


def _are_tense(beats: Sequence[_Beat], tuning: Tuning) -> bool:
    """Return whether the attempts clearly had more muscle, or more blinks, than the other beats."""
    yes, no = (np.array([b.loudness for b in beats if b.is_yes == kind]) for kind in (True, False))
    distances = (yes.mean(axis=0) - no.mean(axis=0)) / (_spread(yes, no) + 1e-9)
    return bool(distances.max() - tuning.answer_doubt * _error(yes, no) > tuning.answer_tense)


def _fitted(
    features: Array, said: Array, is_tense: bool, tuning: Tuning
) -> tuple[Array, float, float, bool]:
    """Return the fields of `EegAnswers` that follow its windows, scaled by out-of-fold scores."""
    fold, scores = np.zeros(len(said), int), np.zeros(len(said))
    for kind in (said, ~said):  # in order of time, as neighbours are alike
        fold[kind] = np.arange(kind.sum()) * _FOLDS // kind.sum()
    for number in np.unique(fold):
        weights, middle = _lda(features[fold != number], said[fold != number], is_tense, tuning)
        scores[fold == number] = np.tensordot(features[fold == number], weights) - middle
    yes, no = scores[said], scores[~said]
    distance = yes.mean() - no.mean()
    spread = max(float(_spread(yes, no)), distance / _MOST_YES, 1e-9)
    sure = float(distance / spread * ignored.credit(distance / spread / _error(yes, no), tuning))
    weights, middle = _lda(features, said, is_tense, tuning)
    middle += (yes.mean() + no.mean()) / 2
    return weights.ravel() / spread, float(sure / 2 - middle / spread), sure, is_tense


def _lda(features: Array, said: Array, is_tense: bool, tuning: Tuning) -> tuple[Array, float]:
    """Return a shrunk LDA of `[beat, band, feature]`, and the score midway between the answers.

    Muscle and blinks only add power. It shows most in the highest band, so more power there never
    counts towards a "yes". After tense attempts, more power counts for none in any band.
    """
    centres = np.array([features[said == kind].mean(axis=0) for kind in (False, True)])
    # An attempt mostly changes the power at single electrodes, and changes it alike in all bands.
    effect = centres[1] - centres[0]
    effect += tuning.answer_across_bands * (effect.mean(axis=0) - effect)
    calm = np.eye(matrices_of(effect).shape[1])[None]
    scales = np.where(vectors_of(calm), 1.0, tuning.answer_between_channels)
    noise = ((features - centres[said.astype(int)]) * scales).reshape(len(said), -1)
    covariance = shrunk_covariance(noise.T @ noise / len(noise), tuning.answer_shrinkage)
    found = np.linalg.solve(covariance + 1e-12 * np.eye(effect.size), (effect * scales).ravel())
    sizes, axes = np.linalg.eigh(matrices_of(found.reshape(effect.shape) * scales))
    guarded = slice(None) if is_tense else -1
    sizes[guarded] = np.minimum(sizes[guarded], 0)
    weights = vectors_of(axes * sizes[:, None] @ axes.swapaxes(1, 2)).reshape(effect.shape)
    weights /= np.linalg.norm(weights) + 1e-30
    return weights, float(np.tensordot(centres.mean(axis=0), weights))


def _spread(yes: Array, no: Array) -> Array:
    return np.asarray(np.sqrt((yes.var(axis=0, ddof=1) + no.var(axis=0, ddof=1)) / 2))


def _error(yes: Array, no: Array) -> float:
    """Return the standard error of a difference of means, in deviations."""
    return math.sqrt(1 / len(yes) + 1 / len(no))
