"""Fitting the NIRS head: a filter matched to the response, against the noise of a long rest."""

import numpy as np

from device.training.folds import IDLE, Examples, without_response
from protocols.arrays import Array
from protocols.model.heads import Matched

_SHRINKAGE_TRIALS = 2.4  # over the number of trials
_ODD_SHRINKAGE = 0.03
_ODD_FROM = 2.4  # times the usual oddness


def fit(examples: Examples, lags: int, trials: int) -> Matched:
    """On `Slopes` features. In a long rest its score has a mean of 0 and a deviation of 1.

    Between regular cues, idle time is the tail of the last response. A classifier that took its
    noise from there would lean on that tail, and fire all day without it.
    """
    features, labels, phases, _ = examples
    effect = features[labels >= 0].mean(axis=0) - features[labels == IDLE].mean(axis=0)
    noise = without_response(features, phases)[(phases >= 0) | (labels == IDLE)]
    weights = _precision(noise, min(_SHRINKAGE_TRIALS / trials, 0.5)) @ effect
    weights /= (noise @ weights).std() + 1e-30
    forms = []
    for own, response in zip(np.split(noise, lags, axis=1), np.split(effect, lags), strict=True):
        precision = _precision(own, _ODD_SHRINKAGE)
        along = precision @ response
        blind = precision - np.outer(along, along) / (along @ response + 1e-30)  # to the response
        forms.append(blind / (_ODD_FROM * (own @ blind * own).sum(axis=1).mean() + 1e-30))
    return Matched(weights, np.array(forms))


def _precision(noise: Array, shrinkage: float) -> Array:
    covariance = noise.T @ noise / len(noise)
    diagonal = np.diag(covariance) + 1e-9 * np.trace(covariance) / len(covariance) + 1e-30
    return np.linalg.inv((1 - shrinkage) * covariance + shrinkage * np.diag(diagonal))
