"""Fitting the head for movements: whether any is attempted, and which."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.covariance import shrunk_covariance

from device.training.folds import BASELINE, BUSY, IDLE, Examples
from device.training.long_rest import centre_and_spread
from device.training.methods.auto.tuning import AutoTuning
from protocols.arrays import Array
from protocols.model.heads import Linear
from protocols.sensors import montage


def fit(examples: Examples, commands: int, channels: Sequence[str], tuning: AutoTuning) -> Linear:
    """Fit a score for each command to `Recentred` features, with mean 0 and deviation 1 at rest."""
    features, labels, _, roles, _ = examples
    quiet = features[(roles != BUSY) & (labels < 0)]
    noise = quiet - quiet.mean(axis=0)
    baseline = features[roles == BASELINE] if BASELINE in roles else quiet
    effect = features[labels >= 0].mean(axis=0) - tuning.from_baseline * baseline.mean(axis=0)
    whether = _direction(noise, effect[:, None], tuning.whether_shrinkage)
    whether /= centre_and_spread(noise @ whether)[1]  # which leaves out the rebound
    if commands == 1:
        return Linear(whether, np.zeros(1))
    which = _which(*examples.known, commands, channels, tuning)
    return Linear(whether + which.weights, which.bias)


def _which(
    features: Array, labels: Array, commands: int, channels: Sequence[str], tuning: AutoTuning
) -> Linear:
    idle = features[labels == IDLE]
    means = [
        (features[labels == label] if label in labels else idle).mean(axis=0)
        for label in (*range(commands), IDLE)  # IDLE is -1, so it also indexes the last mean
    ]
    within = features - np.array(means)[labels]
    within -= uniform_filter1d(within, tuning.drift_steps, axis=0)
    active = np.mean(means[:-1], axis=0)
    effects = (means[:-1] - active).T
    effects = effects - tuning.mirrored * effects[_mirror(channels, features.shape[1])]
    weights = _direction(within, effects, tuning.which_shrinkage)
    weights *= tuning.which_weight / ((within @ weights).std() + 1e-30)
    return Linear(weights, -active @ weights)


def _direction(noise: Array, effects: Array, shrinkage: float) -> Array:
    """Return the weights of a shrunk LDA.

    Unlike scikit-learn's, it can take the noise from steps other than those of the classes.
    """
    covariance = shrunk_covariance(noise.T @ noise / len(noise), shrinkage)
    return np.asarray(np.linalg.solve(covariance, effects))


def _mirror(channels: Sequence[str], features: int) -> Array:
    """Return the index of each feature's mirror image, with left and right swapped."""
    places = [montage.position(name) for name in channels]
    opposite = [place and (-place[0], place[1]) for place in places]
    twins = np.array([places.index(p) if p and p in places else n for n, p in enumerate(opposite)])
    rows, columns = np.triu_indices(len(channels))
    numbers = np.zeros((len(channels), len(channels)), int)
    numbers[rows, columns] = numbers[columns, rows] = np.arange(len(rows))
    starts = np.arange(0, features, len(rows))
    return np.asarray(np.add.outer(starts, numbers[twins[rows], twins[columns]]).ravel())
