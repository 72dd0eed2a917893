"""The EEG's covariances: their running mean, and their tangent vectors (Barachant et al. 2012)."""

import math
from functools import cache

import numpy as np
from msgspec import Struct

from protocols.arrays import Array

_NO_POWER = 1e-6
_FLOOR = 0.05  # of the usual power, so that the logarithm of a weak direction is not mere noise


class Average(Struct):
    """A running mean of `[band, channel, channel]`.

    Size is averaged apart from shape, so that all steps weigh alike.
    """

    shape: Array
    size: Array
    steps: int = 0

    def add(self, covariances: Array, most_steps: float) -> None:
        """Take in one step. It forgets exponentially once it has had `most_steps`."""
        self.add_parts(*shape_and_size(covariances), most_steps)

    def add_parts(self, shape: Array, size: Array, most_steps: float) -> None:
        self.steps += 1
        rate = 1 / min(self.steps, most_steps)
        self.shape = self.shape + rate * (shape - self.shape)
        self.size = self.size + rate * (size - self.size)

    @classmethod
    def empty(cls) -> "Average":
        return cls(np.zeros((1, 1, 1)), np.zeros((1, 1, 1)))

    @property
    def value(self) -> Array:
        return np.asarray(self.shape * np.exp(self.size))


def covariances_of(bands: Array) -> Array:
    """Return the `[band, channel, channel]` covariances of `[band, time, channel]`."""
    return np.asarray(bands.transpose(0, 2, 1) @ bands / bands.shape[1])


def shape_and_size(covariances: Array) -> tuple[Array, Array]:
    """Return each covariance over its trace, and the traces' logarithms as `[band, 1, 1]`."""
    traces = np.add.reduce(covariances.diagonal(0, 1, 2), 1)[:, None, None] + 1e-30
    return covariances / traces, np.log(traces)


def tangent_vectors(covariances: Array) -> Array:
    """Return the flat tangent vector of whitened `[band, channel, channel]`."""
    return vectors_of(_logarithms(covariances))


def vectors_of(matrices: Array) -> Array:
    """Return each band's upper triangle, flat, from symmetric `[band, channel, channel]`."""
    places, weights = _upper(*matrices.shape[:2])
    return np.asarray(matrices.take(places) * weights)


def matrices_of(vectors: Array) -> Array:
    """Undo `vectors_of`, given `[band, feature]`."""
    bands, channels = len(vectors), math.isqrt(2 * vectors.shape[1])
    (places, weights), upper = _upper(bands, channels), np.zeros((bands, channels, channels))
    upper.put(places, vectors.ravel() * weights / 2)
    return np.asarray(upper + upper.swapaxes(1, 2))


def _logarithms(covariances: Array) -> Array:
    powers, axes = np.linalg.eigh(covariances)
    # A repaired channel adds no direction of its own. A missing direction is assumed to be as
    # usual.
    logs = np.log(np.where(powers > _NO_POWER, powers, 1.0) + _FLOOR)
    return np.asarray((axes * logs[:, None, :]) @ axes.transpose(0, 2, 1))


def whiteners_of(covariances: Array) -> Array:
    """Return each band's inverse square root. A direction with no power gets no weight."""
    powers, axes = np.linalg.eigh(covariances)
    scales = np.where(powers > 1e-9 * powers[:, -1:], np.maximum(np.abs(powers), 1e-300) ** -0.5, 0)
    return np.asarray((axes * scales[:, None]) @ axes.swapaxes(1, 2))


@cache
def _upper(bands: int, channels: int) -> tuple[Array, Array]:
    """Return the flat positions of each band's upper triangle, and weights that keep its norm."""
    rows, columns = np.triu_indices(channels)
    places = np.add.outer(np.arange(bands) * channels**2, rows * channels + columns)
    return places.ravel(), np.tile(np.where(rows == columns, 1.0, np.sqrt(2)), bands)
