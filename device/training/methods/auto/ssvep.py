"""Fitting the SSVEP head: spatial filters for each harmonic, and one LDA for all targets."""

import numpy as np
from scipy import linalg
from sklearn.covariance import shrunk_covariance

from actors.decoding import heads
from device.judging.scoring import Span
from device.training.methods.auto.tuning import AutoTuning
from protocols.arrays import Array
from protocols.model.eeg import Flicker, Neighbours
from protocols.model.heads import Linear, PhaseLocking

_NOISE_WIDTH = 1.11  # a second-order Butterworth band passes as much noise as one this much wider


def bands_around(harmonics_hz: tuple[float, ...], tuning: AutoTuning) -> list[Span]:
    half_hz = tuning.flicker_half_band_hz
    return [(max(hz - half_hz, 0.6 * hz), hz + half_hz) for hz in harmonics_hz]


def settings_for(
    targets_hz: tuple[float, ...], harmonics_hz: tuple[float, ...], tuning: AutoTuning
) -> Flicker:
    neighbours = Neighbours(
        tuning.neighbours_hz,
        tuple(_NOISE_WIDTH * (high - low) for low, high in bands_around(harmonics_hz, tuning)),
        tuning.neighbours_s,
        tuning.neighbours_exponent,
        tuning.least_neighbours,
    )
    return Flicker(targets_hz, harmonics_hz, tuning.flicker_windows_s, neighbours)


def fit(
    features: Array, labels: Array, settings: Flicker, channels: int, tuning: AutoTuning
) -> PhaseLocking:
    """Fit a score for each target to `Flicker` features.

    Each target has only a few trials, but what a response looks like is much the same for all.
    So each is measured against its own level when not looked at, and they share their weights.
    """
    targets = len(settings.targets_hz)
    meant = labels[:, None] == np.arange(targets)
    filters = _spatial_filters(features, meant, len(settings.bands_hz), channels, tuning)
    shares = heads.locking(features, filters).reshape(len(features), targets, -1)
    unmeant = np.array([shares[~meant[:, k], k].mean(axis=0) for k in range(targets)])
    pooled = (shares - unmeant).reshape(meant.size, -1)
    shared = lda(pooled, meant.ravel(), tuning.flicker_shrinkage)
    linear = Linear(np.kron(np.eye(targets), shared), -(unmeant @ shared)[:, 0])
    return PhaseLocking(filters, len(settings.windows_s), linear)


def _spatial_filters(
    features: Array, meant: Array, bands: int, channels: int, tuning: AutoTuning
) -> Array:
    """Return each band's spatial filters.

    They maximise the phase-locked power while the band's target is looked at, relative to the
    band's power at other times.
    """
    covariances, amplitudes = heads.split_flicker(features, bands, channels)
    filters = []
    for band in range(bands):
        own = meant[:, band * meant.shape[1] // bands]
        power = np.trace(covariances[:, band], axis1=1, axis2=2)[:, None, None] + 1e-20
        locked = (amplitudes[:, band, :, -2:] / np.sqrt(power))[own]  # over the longest window
        signal = np.einsum("sap,sbp->ab", locked, locked)
        noise = (covariances[:, band] / power)[~own].mean(axis=0)
        noise += tuning.flicker_ridge / channels * np.eye(channels)
        filters.append(linalg.eigh(signal, noise)[1][:, -tuning.flicker_filters :])
    return np.array(filters)


def lda(features: Array, active: Array, shrinkage: float) -> Array:
    """Return LDA weights as `[feature, 1]`, scaled so that idle scores have a deviation of 1.

    scikit-learn's LDA does not standardise the features before a fixed shrinkage.
    """
    means = np.array([features[~active].mean(axis=0), features[active].mean(axis=0)])
    within = features - means[active.astype(int)]
    scale = within.std(axis=0).clip(1e-12)
    covariance = shrunk_covariance((within / scale).T @ (within / scale) / len(within), shrinkage)
    found = np.linalg.solve(covariance, (means[1] - means[0]) / scale) / scale
    return np.asarray(found / ((within[~active] @ found).std() + 1e-30))[:, None]
