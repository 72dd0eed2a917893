"""Common spatial patterns, with the band from Blankertz's heuristic or from BSSFO.

Everything works on `Spectrum` features. A band's covariance is a sum over their frequencies, so
trying another band needs no filtering. MNE's CSP would need the epochs filtered again for each of
the hundreds of bands that a fit tries; a test shows that it finds the same filters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, spatial

from actors.decoding.heads import log_powers
from device.training import binary
from protocols.arrays import Array
from protocols.model.heads import Csp, Linear
from protocols.sensors import montage

FREQUENCIES_HZ = tuple(float(hz) for hz in range(4, 41))

_HZ = np.array(FREQUENCIES_HZ)
_PAIRS = 3  # filters from each end of the spectrum
_RIDGE = 1e-6
_NEIGHBOUR_RADIUS = 0.3
_SEARCHED = (_HZ >= 5) & (_HZ <= 35)
_GROW_WHILE = 1 / 3  # of the top score
_PARTICLES, _ROUNDS, _DIFFUSION_HZ = 20, 4, 1.0
_PRIOR_HZ, _PRIOR_SPREAD_HZ = ((8.0, 13.0), (16.0, 28.0)), 2.0  # mu and beta
_VOTERS = 5
_PARZEN_POINTS = 150

Band = tuple[float, float]


class Examples(NamedTuple):
    """Two classes of windows. `groups` numbers the trials, or stretches, that they come from."""

    features: Array
    truth: Array
    groups: Array

    def only(self, chosen: Array) -> "Examples":
        return Examples(*(column[chosen] for column in self))

    def coefficients(self) -> Array:
        """Return the features as `[window, frequency, (real, imaginary), channel]`."""
        return self.features.reshape(len(self.features), len(_HZ), 2, -1)

    def laplacian_powers(self, channels: Sequence[str]) -> Array:
        """Return `[window, frequency, channel]` powers of each channel minus its neighbours."""
        return np.asarray(np.square(self.coefficients() @ laplacian(channels)).sum(axis=2))

    def by_group(self, values: Array) -> tuple[Array, Array]:
        """Return the mean of `values` over each group's windows, and each group's class."""
        _, starts, sizes = np.unique(self.groups, return_index=True, return_counts=True)
        means = np.add.reduceat(values, starts) / sizes.reshape(-1, *[1] * (values.ndim - 1))
        return means, self.truth[starts]


def examples(features: Array, labels: Array, truth: Array, per_group: int) -> Examples:
    """Group consecutive windows that have one label, `per_group` at a time."""
    binary.require_both(truth)
    changes = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
    since_change = np.arange(len(labels)) - changes.repeat(np.diff(changes, append=len(labels)))
    return Examples(features, truth, np.cumsum(since_change % per_group == 0))


def laplacian(channels: Sequence[str]) -> Array:
    """Return the matrix that subtracts from each channel the mean of its neighbours.

    A channel with no neighbours uses all the other channels instead.
    """
    places = np.array([montage.position(name) or (np.nan, np.nan) for name in channels])
    others = ~np.eye(len(channels), dtype=bool)
    near = others & (np.linalg.norm(places[:, None] - places, axis=2) < _NEIGHBOUR_RADIUS)
    near = np.where(near.any(axis=0), near, others & (len(channels) > 2))
    return np.asarray(np.eye(len(channels)) - near / np.maximum(near.sum(axis=0), 1))


def point_biserial(values: Array, truth: Array) -> Array:
    """Return each column's correlation with the class, along the first axis."""
    centred, signs = values - values.mean(axis=0), (truth - truth.mean()) / truth.std()
    return np.asarray(np.tensordot(signs, centred, 1) / len(truth) / (centred.std(axis=0) + 1e-30))


def choose_band(given: Examples, channels: Sequence[str]) -> Band:
    """Grow a band around the frequency whose Laplacian log power best tells the classes apart."""
    powers, truth = given.by_group(given.laplacian_powers(channels))
    r = point_biserial(np.log(powers + 1e-20), truth)
    scores = ndimage.uniform_filter1d(r * np.abs(r), 3, axis=0)[_SEARCHED]
    # A fall at one channel may go with a rise at another, but within one the sign must not change.
    score = scores @ np.sign(scores[np.abs(scores).sum(axis=1).argmax()])
    low = high = top = int(score.argmax())
    while low > 0 and score[low - 1] >= _GROW_WHILE * score[top]:
        low -= 1
    while high < len(score) - 1 and score[high + 1] >= _GROW_WHILE * score[top]:
        high += 1
    return float(_HZ[_SEARCHED][low] - 0.5), float(_HZ[_SEARCHED][high] + 0.5)


def class_covariances(given: Examples) -> Array:
    """Return each class's covariances, as `[(True, False), frequency, channel, channel]`."""
    by_frequency = given.coefficients().swapaxes(0, 1)
    sides = (by_frequency[:, side] for side in (given.truth, ~given.truth))
    rows = [side.reshape(len(_HZ), -1, side.shape[-1]) for side in sides]
    return np.array([each.swapaxes(1, 2) @ each / each.shape[1] for each in rows])


def spatial_filters(covariances: Array, band: Band) -> tuple[Array, Array]:
    """Return the filters and their patterns on the scalp, each as `[channel, filter]`."""
    yes, no = np.tensordot(_weights(band), covariances, (0, 1))
    powers, axes = linalg.eigh(yes + no)
    kept = powers > _RIDGE * powers[-1]  # an average reference leaves one direction empty
    white = axes[:, kept] / np.sqrt(powers[kept])
    filters = white @ linalg.eigh(white.T @ yes @ white)[1]
    ends = min(_PAIRS, filters.shape[1] // 2)
    filters = filters[:, [*range(ends), *range(-max(ends, 1), 0)]]
    return filters, (yes + no) @ filters


def fit_band(given: Examples, band: Band, covariances: Array | None = None) -> Csp:
    """Fit CSP filters in one band, and an LDA on their log-variances."""
    covariances = class_covariances(given) if covariances is None else covariances
    filters, weights = spatial_filters(covariances, band)[0], _weights(band)
    bands, inside = np.outer(weights, np.ones(filters.shape[1])), weights > 0
    powers = log_powers(given.coefficients()[:, inside], filters, bands[inside])
    return Csp(filters, bands, binary.lda(powers, given.truth))


def fit_heuristic(given: Examples, channels: Sequence[str]) -> Csp:
    return fit_band(given, choose_band(given, channels))


def fit_bssfo(given: Examples) -> Csp:
    """Fit a head by Bayesian spatio-spectral filter optimisation (Suk and Lee 2013).

    Each particle is a band, weighted by the mutual information between its CSP features and the
    class. They are resampled and diffused, and the best ones vote, each by its weight.
    """
    random, covariances = np.random.default_rng(0), class_covariances(given)
    groups = np.unique(given.groups)
    some = given.only(np.isin(given.groups, random.permutation(groups)[:_PARZEN_POINTS]))
    rows = some.coefficients()
    per_group, truth = some.by_group(rows.swapaxes(2, 3) @ rows)
    per_group = np.ascontiguousarray(per_group.swapaxes(0, 1))  # now by frequency, then group

    def information(band: Band) -> float:
        filters, shares = spatial_filters(covariances, band)[0], _weights(band)
        inside = slice(*(np.flatnonzero(shares)[[0, -1]] + (0, 1)))
        in_band = np.tensordot(shares[inside], per_group[inside], 1)
        return mutual_information(np.log((in_band @ filters * filters).sum(axis=1) + 1e-20), truth)

    particles = np.resize(_PRIOR_HZ, (_PARTICLES, 2))
    weights = np.full(_PARTICLES, 1 / _PARTICLES)
    for spread_hz in (_PRIOR_SPREAD_HZ, *[_DIFFUSION_HZ] * (_ROUNDS - 1)):
        particles = random.choice(particles, _PARTICLES, p=weights)
        particles = np.sort(particles + random.normal(0, spread_hz, particles.shape))
        particles[:, 0] = particles[:, 0].clip(_HZ[0], _HZ[-1] - 2)
        particles[:, 1] = particles[:, 1].clip(particles[:, 0] + 2, _HZ[-1])
        weights = np.array([information((low, high)) for low, high in particles]) + 1e-6
        weights /= weights.sum()
    best = np.argsort(weights)[-_VOTERS:]
    members = [fit_band(given, (low, high), covariances) for low, high in particles[best]]
    return mixed(members, weights[best, None] / weights[best].sum())


def mutual_information(features: Array, truth: Array) -> float:
    """Return the mutual information of the features and the class, in bits, by Parzen windows.

    Each point is judged from all the others. scikit-learn's takes only one feature at a time.
    """
    if truth.all() or not truth.any():
        return 0.0
    count, size = features.shape
    width = (4 / ((size + 2) * count)) ** (1 / (size + 4))  # Silverman's rule
    points = features / (features.std(axis=0) + 1e-30) / width
    kernel = np.exp(-spatial.distance.cdist(points, points, "sqeuclidean") / 2)
    np.fill_diagonal(kernel, 0)
    chances = (kernel @ truth + 1e-30 * truth.mean()) / (kernel.sum(axis=1) + 1e-30)
    return max(0.0, float(_entropy(truth.mean()) - _entropy(chances).mean()))


def mixed(heads: Sequence[Csp], mixing: Array) -> Csp:
    """Join heads into one whose scores are `[these heads' scores] @ mixing`."""
    weights = linalg.block_diag(*(head.linear.weights for head in heads))
    bias = np.concatenate([head.linear.bias for head in heads])
    filters, bands = np.hstack([h.filters for h in heads]), np.hstack([h.bands for h in heads])
    return Csp(filters, bands, Linear(weights @ mixing, bias @ mixing))


def _weights(band: Band) -> Array:
    """Return the share of each frequency's 1 Hz that lies in the band."""
    return np.asarray((np.minimum(_HZ + 0.5, band[1]) - np.maximum(_HZ - 0.5, band[0])).clip(0))


def _entropy(chance: Array | float) -> Array:
    chance = np.clip(chance, 1e-9, 1 - 1e-9)
    return np.asarray(-chance * np.log2(chance) - (1 - chance) * np.log2(1 - chance))
