"""Features of SSVEP: how much of a narrow band's power is locked to a target's frequency.

That share is also high when one of the wearer's own rhythms, such as a quick alpha, lies at the
target. But a rhythm is a hertz or more wide, while a look gives a single spectral line. So each
band's power is scaled by the recent power at the frequencies just beside the target.
"""

import numpy as np
from msgspec import Struct

from protocols.arrays import Array
from protocols.model.eeg import Flicker, Neighbours

_HARMONICS = (1, 2, 3)  # at which a look has power
_REFIT_STEPS = 5
_PRIOR_REFITS = 4  # a flat spectrum is assumed at first, with the weight of this many refits
_RIDGE = 1e-6  # for channels that are copies of others, as a repaired one is


class Background(Struct):
    """What the EEG has lately been like around each target. All are `[band, channel, channel]`."""

    whole: Array = np.zeros(1)  # the running covariance of the whole band
    beside: Array = np.zeros(1)  # the same beside the target; equal to it if the spectrum is flat
    scaling: Array = np.zeros(1)  # the mixing of channels that is applied to a band's covariance
    steps: int = 0


class FlickerFeatures:
    """A maker of `Flicker` features, which keeps their background up to date."""

    def __init__(self, settings: Flicker, rate_hz: float, step_s: float) -> None:
        ages_s = np.arange(round(settings.history_s * rate_hz))[::-1] / rate_hz
        waves = _waves(np.array(settings.bands_hz)[:, None], ages_s)
        inside = [(ages_s < window_s)[:, None] for window_s in settings.windows_s]
        self._waves = np.concatenate([waves * mask / mask.sum() for mask in inside], axis=2)
        near = settings.neighbours
        self._follower = near and _Follower(settings, near, ages_s, step_s)

    def features(self, background: Background, window: Array, clean: Array) -> Array:
        """Return flat `[band, channel, column]`: covariances, then each window's cosine and sine.

        `window` is `[time, band, channel]`. Times that are not `clean` count as having no flicker.
        """
        length = self._waves.shape[1]
        window, seen = window[-length:], np.count_nonzero(clean[-length:])
        signal = window if seen == length else window * clean[-length:, None, None]
        signal = np.ascontiguousarray(signal.transpose(1, 2, 0))  # which is quicker for BLAS
        covariances = _squared(signal) / seen
        if self._follower:
            self._follower.follow(background, signal, covariances)
            covariances = background.scaling @ covariances @ background.scaling.mT
        return np.concatenate([covariances, signal @ self._waves], axis=2).ravel()


class _Follower:
    """A meter of the spectrum beside each target, which no steady look can raise."""

    def __init__(self, flicker: Flicker, near: Neighbours, ages_s: Array, step_s: float) -> None:
        self._near, self._memory = near, near.memory_s / (step_s * _REFIT_STEPS)
        offsets_hz = np.outer((-1, 1), near.offsets_hz).ravel()
        waves = _waves(np.add.outer(flicker.bands_hz, offsets_hz), ages_s)
        # Another target may lie just there, so whatever a look could put into a wave is taken out.
        looks = _waves(np.outer(flicker.targets_hz, _HARMONICS).reshape(1, -1), ages_s)[0]
        clear = waves - looks @ (np.linalg.pinv(looks, 1e-4) @ waves)
        self._lost = 1 - _traces(_squared(clear.mT)) / _traces(_squared(waves.mT))
        # A window of T seconds cuts a flat band into T times its width of equal parts.
        parts = flicker.history_s * np.array(near.widths_hz)[:, None, None]
        self._waves = clear / len(ages_s) * np.sqrt(2 * parts / len(offsets_hz))

    def follow(self, state: Background, signal: Array, covariances: Array) -> None:
        """Take in one window, as `[band, channel, time]`, with its covariances."""
        refits, since = divmod(state.steps, _REFIT_STEPS)
        state.steps += 1
        if since:
            return
        # Each window is divided by its size, so that a loud one counts no more than a quiet one.
        sizes, rate = _traces(covariances) + 1e-30, 1 / min(refits + 1, self._memory)
        beside = _squared(signal @ self._waves) + self._lost * covariances
        state.whole = state.whole + rate * (covariances / sizes - state.whole)
        state.beside = state.beside + rate * (beside / sizes - state.beside)
        # The rhythm has a place on the head, so each spatial pattern gets a ratio of its own.
        root = np.linalg.cholesky(state.whole + _RIDGE * np.eye(signal.shape[1]))
        white, trust = np.linalg.inv(root), (refits + 1) / (refits + 1 + _PRIOR_REFITS)
        excess, axes = np.linalg.eigh(white @ (state.beside - state.whole) @ white.mT)
        gains = np.maximum(1 + trust * excess, self._near.least) ** (self._near.exponent / 2)
        state.scaling = (root @ axes * gains[:, None]) @ axes.mT @ white


def _waves(frequencies_hz: Array, ages_s: Array) -> Array:
    """Turn `[band, frequency]` into `[band, time, column]`: the cosines, and then the sines."""
    phases = 2 * np.pi * (frequencies_hz[:, None] * ages_s[:, None])
    return np.concatenate([np.cos(phases), np.sin(phases)], axis=2)


def _squared(rows: Array) -> Array:
    return np.asarray(rows @ rows.mT)


def _traces(matrices: Array) -> Array:
    return np.asarray(np.trace(matrices, axis1=1, axis2=2)[:, None, None])
