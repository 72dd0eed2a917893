"""Fitting the head for movements: whether any is attempted, and which."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.covariance import shrunk_covariance

from device.training.folds import IDLE
from protocols import montage
from protocols.arrays import Array
from protocols.model.heads import Linear

# A few minutes of EEG leave much to be guessed, and the head's symmetry is a good guess: both
# sides quieten at any attempt, and what tells one hand from the other is mirrored.
_ALIKE, _OPPOSITE = 0.4, 0.5
_WHETHER_SHRINKAGE, _WHICH_SHRINKAGE = 0.6, 0.85
_WHICH_WEIGHT = 0.7
_DRIFT_STEPS = 100  # noise that is slower than this cannot be learnt from a few minutes


def fit(features: Array, labels: Array, commands: int, channels: Sequence[str]) -> Linear:
    """On `Rhythms` features. Idle, the mean of the scores is 0, with a standard deviation of 1."""
    idle = features[labels == IDLE]
    means = [
        (features[labels == label] if label in labels else idle).mean(axis=0)
        for label in (*range(commands), IDLE)  # IDLE is -1, so it also indexes the last mean
    ]
    within = features - np.array(means)[labels]
    within -= uniform_filter1d(within, _DRIFT_STEPS, axis=0)
    covariance, mirror = within.T @ within / len(within), _mirror(channels, features.shape[1])

    def direction(effects: Array, mirrored: float, shrinkage: float) -> Array:
        wanted = effects + mirrored * effects[mirror]
        return np.asarray(np.linalg.solve(shrunk_covariance(covariance, shrinkage), wanted))

    active = np.mean(means[:-1], axis=0)
    whether = direction((active - means[-1])[:, None], _ALIKE, _WHETHER_SHRINKAGE)
    whether /= (idle @ whether).std() + 1e-30
    which = direction((means[:-1] - active).T, -_OPPOSITE, _WHICH_SHRINKAGE)
    which *= _WHICH_WEIGHT / ((within @ which).std() + 1e-30)
    return Linear(whether + which, -means[-1] @ whether - active @ which)


def _mirror(channels: Sequence[str], features: int) -> Array:
    """For each feature, the one that it becomes when left and right change places."""
    places = [montage.position(name) for name in channels]
    opposite = [place and (-place[0], place[1]) for place in places]
    twins = np.array(
        [places.index(p) if p and p in places else at for at, p in enumerate(opposite)]
    )
    rows, columns = np.triu_indices(len(channels))
    numbers = np.zeros((len(channels), len(channels)), int)
    numbers[rows, columns] = numbers[columns, rows] = np.arange(len(rows))
    starts = np.arange(0, features, len(rows))
    return np.asarray(np.add.outer(starts, numbers[twins[rows], twins[columns]]).ravel())
