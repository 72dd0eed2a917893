"""An imitation of a long rest, made from a calibration's out-of-fold scores.

The pauses between cues are few, and too quiet: the last response's undershoot or rebound holds the
scores down in them, which it will not do all day. So thresholds are set on whole runs with the mean
response subtracted, shifted to the level that the scores have when nothing is ever attempted.
"""

import numpy as np

from device.training import folds
from device.training.pairing import PairedScores
from protocols.arrays import Array

_EEG_LASTS_S, _NIRS_LASTS_S = 3.5, 16.0  # after a cue's end
_ENOUGH_STEPS = 100


def stand_in(paired: PairedScores, recentred: bool) -> PairedScores:
    """Return each run's scores with the mean response subtracted.

    `recentred` says that the mean of the EEG's scores is their level at rest, as it is for NIRS.
    """
    eeg, phases = paired.eeg, _phases(paired, _EEG_LASTS_S)
    if paired.has_eeg:
        calm = phases < 0 if (phases < 0).sum() >= _ENOUGH_STEPS else paired.phases == folds.IDLE
        eeg = _residuals(paired.eeg, phases)
        # Attempts vary from one to the next, and a rest would not have that variation.
        excess = eeg[~calm].std(axis=0) / (paired.eeg[calm].std(axis=0) + 1e-30)
        eeg[~calm] /= np.maximum(excess, 1)
        eeg += (paired.eeg if recentred else paired.eeg[calm]).mean(axis=0)
    nirs = _residuals(paired.nirs, _phases(paired, _NIRS_LASTS_S)) + paired.nirs.mean(axis=0)
    return paired.with_scores(eeg, nirs)


def centre_and_spread(levels: Array) -> tuple[float, float]:
    """Return the median, and the deviation above it, because only high levels can fire."""
    centre = float(np.median(levels))
    return centre, float(np.sqrt(2 * np.square((levels - centre).clip(0)).mean())) + 1e-12


def _phases(paired: PairedScores, lasts_s: float) -> Array:
    """Return a number for each command and time since its cue, or -1 once the response is over."""
    found = [folds.phases(s.run, s.times_s, lasts_s, paired.commands) for s in paired.runs]
    return np.concatenate(found)


def _residuals(scores: Array, phases: Array) -> Array:
    """Subtract each phase's mean, and scale up to restore the noise that this removes."""
    left = np.zeros(scores.shape)
    for phase in np.unique(phases):
        own = phases == phase
        trials = int((np.diff(own.astype(int), prepend=0) > 0).sum())
        restored = np.sqrt(trials / max(trials - 1, 1)) if phase >= 0 else 1.0
        left[own] = (scores[own] - scores[own].mean(axis=0)) * restored
    return left
