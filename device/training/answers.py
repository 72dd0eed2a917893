"""Learning the EEG's part in the board's answers: attempted beats against ignored ones."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg, optimize
from sklearn.covariance import shrunk_covariance

from actors.answers.rhythms import Rhythms
from actors.decoding.covariances import tangent_vectors, whiteners_of
from device.training import folds, ignored
from device.training.series import Details
from device.training.training_set import Run
from device.training.tuning import Tuning
from protocols.arrays import Array
from protocols.model.answers import Answers, EegAnswers, EegWindows

_FOLDS = 6
_MOST_YES = 4.0  # deviations. However clear a calibration is, a day of use has surprises


def fit(
    runs: Sequence[Run], all_details: Sequence[Details], attempt_s: float, tuning: Tuning
) -> Answers | None:
    """Return the decoder of answers, given each run's EEG if there is any.

    It is None if too few beats are clean.
    """
    heard_s = attempt_s + tuning.answer_late_s[1]
    if not all_details:
        return Answers(heard_s, None)
    windows = EegWindows(
        tuning.answer_before_s,
        (tuning.answer_late_s[0], heard_s),
        tuning.answer_from_before,
        heard_s + tuning.answer_rebound_s,
        tuning.answer_memory_s,
        tuning.answer_loudest,
    )
    found = [
        beat
        for own in zip(runs, all_details, strict=True)
        for beat in _beats(*own, windows, attempt_s)
    ]
    said = np.array([is_yes for _, is_yes, _ in found], bool)
    if min(said.sum(), (~said).sum()) < ignored.FEWEST:
        return None
    features, _, references = map(np.array, zip(*found, strict=True))
    typical = np.abs(references - np.median(references, axis=0)).sum(axis=(1, 2, 3)).argmin()
    return Answers(heard_s, _fitted(features, said, references[typical], windows, tuning))


def _beats(
    run: Run, details: Details, windows: EegWindows, attempt_s: float
) -> Iterator[tuple[Array, bool, Array]]:
    """Yield each clean beat's features as the board makes them, its answer, and its reference."""
    ignored_s = (*ignored.prompts_s(run, attempt_s), *ignored.stand_ins_s(run, attempt_s))
    beats = [*((cue.time_s, True) for cue in run.trials), *((s, False) for s in ignored_s)]
    due, rhythms, is_yes = deque(sorted(beats)), Rhythms(), None
    spoilt = folds.within(np.array([time_s for time_s, _ in details]), run.holes, 1.0)
    clean = (each for each, out in zip(details, spoilt, strict=True) if not out)
    for time_s, detail in (*clean, (math.inf, None)):
        if is_yes is not None and time_s > rhythms.beat_s + windows.during_s[1]:
            if (features := rhythms.features(windows)) is not None and rhythms.reference:
                yield features, is_yes, rhythms.reference.value
            is_yes = None
        while due and due[0][0] <= time_s:
            rhythms.beat_s, is_yes = due.popleft()
        if detail:
            rhythms.follow(windows, time_s, detail)


def _fitted(
    features: Array, said: Array, reference: Array, windows: EegWindows, tuning: Tuning
) -> EegAnswers:
    """Return a shrunk LDA, scaled by its out-of-fold scores."""
    fold, scores = np.zeros(len(said), int), np.zeros(len(said))
    for kind in (said, ~said):  # in order of time, as neighbours are alike
        fold[kind] = np.arange(kind.sum()) * _FOLDS // kind.sum()
    for number in np.unique(fold):
        weights, middle = _lda(features[fold != number], said[fold != number], reference, tuning)
        scores[fold == number] = features[fold == number] @ weights - middle
    yes, no = scores[said], scores[~said]
    distance = yes.mean() - no.mean()
    spread = max(math.sqrt((yes.var(ddof=1) + no.var(ddof=1)) / 2), distance / _MOST_YES, 1e-9)
    error = math.sqrt(1 / len(yes) + 1 / len(no))
    sure = float(distance / spread * ignored.credit(distance / spread / error, tuning))
    weights, middle = _lda(features, said, reference, tuning)
    middle += (yes.mean() + no.mean()) / 2
    return EegAnswers(windows, weights / spread, float(sure / 2 - middle / spread), sure)


def _lda(features: Array, said: Array, reference: Array, tuning: Tuning) -> tuple[Array, float]:
    """Return the weights, and the score that lies midway between the answers.

    They are the best weights by which muscle never counts towards a "yes".
    """
    (bands, channels, _), no, yes = reference.shape, features[~said], features[said]
    centres = np.array([no.mean(axis=0), yes.mean(axis=0)])
    effect = (centres[1] - centres[0]).reshape(bands, -1)
    muscle = _muscle(reference, effect[-1], tuning)
    # An attempt mostly changes the power at single electrodes, and changes it alike in all bands.
    rows, columns = np.triu_indices(channels)
    scales = np.tile(np.where(rows == columns, 1.0, tuning.answer_between_channels), bands)
    effect += tuning.answer_across_bands * (effect.mean(axis=0) - effect)
    noise = (features - centres[said.astype(int)]) * scales
    covariance = shrunk_covariance(noise.T @ noise / len(noise), tuning.answer_shrinkage)
    root = linalg.cholesky(covariance + 1e-12 * np.eye(len(scales)), lower=True)
    white = linalg.solve_triangular(
        root, (np.vstack([effect.ravel(), muscle]) * scales).T, lower=True
    )
    clean = white[:, 0] - white[:, 1:] @ optimize.nnls(white[:, 1:], white[:, 0])[0]
    weights = scales * linalg.solve_triangular(root.T, clean)
    weights /= np.linalg.norm(weights) + 1e-30
    return weights, float(centres.mean(axis=0) @ weights)


def _muscle(reference: Array, highest: Array, tuning: Tuning) -> Array:
    """Return `[source, feature]`: what muscle would add to the features, from each likely place.

    Those are the electrodes, and the patterns that grew most in the `highest` band's effect.
    """
    white, channels = whiteners_of(reference), reference.shape[1]
    grown = np.zeros((channels, channels))
    grown[np.triu_indices(channels)] = highest
    axes = np.linalg.eigh(grown + grown.T)[1][:, -tuning.muscle_patterns :]
    sources = white @ np.hstack([np.eye(channels), reference[-1] @ white[-1] @ axes])
    sources /= np.linalg.norm(sources[-1], axis=0) + 1e-30  # each doubles the highest band
    added = np.einsum("b,bis,bjs->sbij", tuning.muscle_powers, sources, sources)
    calm = np.broadcast_to(np.eye(channels), reference.shape)
    return np.array([tangent_vectors(calm + each) - tangent_vectors(calm) for each in added])
