"""Fitting the NIRS head: a filter matched to the response, against the noise of a long rest."""

import numpy as np

from device.training.folds import IDLE, Examples, without_earlier, without_response
from device.training.methods.auto.tuning import AutoTuning
from protocols.arrays import Array
from protocols.model.heads import Matched


def fit(examples: Examples, trials: int, tuning: AutoTuning) -> Matched:
    """Fit one score to `Slopes` features, with a mean of 0 and a deviation of 1 in a long rest.

    Between regular cues, idle time is the tail of the last response. A classifier that took its
    noise from there would lean on that tail, and fire all day without it.
    """
    _, labels, phases, _, earlier = examples
    features = without_earlier(examples.features, phases, earlier)
    effect = features[labels >= 0].mean(axis=0) - features[labels == IDLE].mean(axis=0)
    noise = without_response(features, phases)[(phases >= 0) | (labels == IDLE)]
    weights = _precision(noise, min(tuning.shrinkage_trials / trials, 0.5)) @ effect
    weights /= (noise @ weights).std() + 1e-30
    forms, lags = [], len(tuning.lags_s)
    for own, response in zip(np.split(noise, lags, axis=1), np.split(effect, lags), strict=True):
        precision = _precision(own, tuning.odd_shrinkage)
        along = precision @ response
        blind = precision - np.outer(along, along) / (along @ response + 1e-30)  # to the response
        forms.append(blind / (tuning.odd_from * (own @ blind * own).sum(axis=1).mean() + 1e-30))
    return Matched(weights, np.array(forms))


def _precision(noise: Array, shrinkage: float) -> Array:
    """Return the inverse covariance, shrunk to its diagonal. scikit-learn shrinks to a sphere."""
    covariance = noise.T @ noise / len(noise)
    diagonal = np.diag(covariance) + 1e-9 * np.trace(covariance) / len(covariance) + 1e-30
    return np.linalg.inv((1 - shrinkage) * covariance + shrinkage * np.diag(diagonal))
