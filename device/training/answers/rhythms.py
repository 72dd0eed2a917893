"""Learning the EEG's part in an answer."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.covariance import shrunk_covariance

from actors.answers.rhythms import Rhythms
from device.training import folds
from device.training.answers import cues
from device.training.series import Details
from device.training.training_set import Run
from device.training.tuning import Tuning
from protocols.arrays import Array
from protocols.model.answers import EegAnswers, EegWindows

_FOLDS = 6
_MOST_YES = 4.0  # deviations. However clear a calibration is, a day of use has surprises


def fit(
    runs: Sequence[Run], all_details: Sequence[Details], attempt_s: float, tuning: Tuning
) -> EegAnswers | None:
    """Return a shrunk LDA, scaled by its out-of-fold scores. None if too few beats are clean."""
    during_s = tuning.answer_late_s[0], attempt_s + tuning.answer_late_s[1]
    windows = EegWindows(
        during_s,
        tuning.answer_before_s,
        tuning.answer_reference_s,
        tuning.answer_from_before,
        tuning.answer_memory_s,
        tuning.answer_loudest,
    )
    for ignored in (cues.prompts_s, cues.stand_ins_s):
        found = [
            beat
            for run, details in zip(runs, all_details, strict=True)
            for beat in _beats(run, details, ignored(run, attempt_s), windows)
        ]
        said = np.array([is_yes for _, is_yes in found], bool)
        if min(said.sum(), (~said).sum()) >= cues.FEWEST:
            return _fitted([rows for rows, _ in found], said, windows, tuning)
    return None


def _beats(
    run: Run, details: Details, ignored_s: Sequence[float], windows: EegWindows
) -> Iterator[tuple[Array, bool]]:
    """Yield each clean beat's features as the board would make them, and if it was attempted."""
    due = sorted([*((cue.time_s, True) for cue in run.trials), *((s, False) for s in ignored_s)])
    rhythms = Rhythms()
    spoilt = folds.within(np.array([time_s for time_s, _ in details]), run.holes, 1.0)
    clean = (each for each, out in zip(details, spoilt, strict=True) if not out)
    for time_s, detail in (*clean, (math.inf, None)):
        while due and due[0][0] + windows.during_s[1] < time_s:
            beat_s, is_yes = due.pop(0)
            if (rows := rhythms.weigh(windows, beat_s)) is not None:
                yield rows, is_yes
        if detail:
            rhythms.follow(windows, time_s, detail)


def _fitted(beats: Sequence[Array], said: Array, windows: EegWindows, tuning: Tuning) -> EegAnswers:
    means, seconds = np.array([rows.mean(axis=0) for rows in beats]), np.concatenate(beats)
    owners = np.repeat(np.arange(len(beats)), [*map(len, beats)])

    def learnt(taught: Array) -> tuple[Array, float]:
        """Return the weights, and the score that lies midway between the answers."""
        centres = np.array([means[taught & (said == kind)].mean(axis=0) for kind in (False, True)])
        # Single seconds show the noise far better than the few means of whole beats do.
        noise = (seconds - centres[said[owners].astype(int)])[taught[owners]]
        covariance = shrunk_covariance(noise.T @ noise / len(noise), tuning.answer_shrinkage)
        weights = np.linalg.solve(covariance, centres[1] - centres[0])
        weights /= np.linalg.norm(weights) + 1e-30
        return weights, float(centres.mean(axis=0) @ weights)

    fold, scores = np.zeros(len(said), int), np.zeros(len(said))
    for kind in (said, ~said):  # in order of time, as neighbours are alike
        fold[kind] = np.arange(kind.sum()) * _FOLDS // kind.sum()
    for number in np.unique(fold):
        weights, middle = learnt(fold != number)
        scores[fold == number] = means[fold == number] @ weights - middle
    yes, no = scores[said], scores[~said]
    distance = yes.mean() - no.mean()
    spread = max(math.sqrt((yes.var(ddof=1) + no.var(ddof=1)) / 2), distance / _MOST_YES, 1e-9)
    error = math.sqrt(1 / len(yes) + 1 / len(no))
    sure = float(distance / spread * cues.credit(distance / spread / error, tuning))
    weights, middle = learnt(np.ones(len(said), bool))
    middle += (yes.mean() + no.mean()) / 2
    return EegAnswers(windows, weights / spread, float(sure / 2 - middle / spread), sure)
