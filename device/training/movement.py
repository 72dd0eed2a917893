"""Fitting the head for movements: whether any is attempted, and which."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.covariance import shrunk_covariance

from device.training.folds import BASELINE, BUSY, IDLE, Examples
from device.training.long_rest import centre_and_spread
from protocols import montage
from protocols.arrays import Array
from protocols.model.heads import Linear

# A few minutes of EEG leave much to be guessed. Noise in the tangent space is nearly white, and
# what tells one hand from the other is mirrored.
WHETHER_SHRINKAGE, _WHICH_SHRINKAGE, _OPPOSITE = 0.8, 0.85, 0.5
_WHICH_WEIGHT = 0.7
FROM_BASELINE = 0.75  # an attempt is set mostly against what came just before it
_DRIFT_STEPS = 100  # noise that is slower than this cannot be learnt from a few minutes


def fit(examples: Examples, commands: int, channels: Sequence[str]) -> Linear:
    """On `Recentred` features. In a long rest the scores' mean is 0, with a deviation of 1."""
    features, labels, _, roles = examples
    quiet = features[(roles != BUSY) & (labels < 0)]
    noise = quiet - quiet.mean(axis=0)
    baseline = features[roles == BASELINE] if BASELINE in roles else quiet
    effect = features[labels >= 0].mean(axis=0) - FROM_BASELINE * baseline.mean(axis=0)
    whether = _direction(noise, effect[:, None], WHETHER_SHRINKAGE)
    whether /= centre_and_spread(noise @ whether)[1]  # which leaves out the rebound
    if commands == 1:
        return Linear(whether, np.zeros(1))
    which = _which(*examples.known, commands, channels)
    return Linear(whether + which.weights, which.bias)


def _which(features: Array, labels: Array, commands: int, channels: Sequence[str]) -> Linear:
    idle = features[labels == IDLE]
    means = [
        (features[labels == label] if label in labels else idle).mean(axis=0)
        for label in (*range(commands), IDLE)  # IDLE is -1, so it also indexes the last mean
    ]
    within = features - np.array(means)[labels]
    within -= uniform_filter1d(within, _DRIFT_STEPS, axis=0)
    active = np.mean(means[:-1], axis=0)
    effects = (means[:-1] - active).T
    effects = effects - _OPPOSITE * effects[_mirror(channels, features.shape[1])]
    weights = _direction(within, effects, _WHICH_SHRINKAGE)
    weights *= _WHICH_WEIGHT / ((within @ weights).std() + 1e-30)
    return Linear(weights, -active @ weights)


def _direction(noise: Array, effects: Array, shrinkage: float) -> Array:
    covariance = shrunk_covariance(noise.T @ noise / len(noise), shrinkage)
    return np.asarray(np.linalg.solve(covariance, effects))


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
