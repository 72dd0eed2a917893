"""A simulated person's blood flow, and the light that gets through it."""

from collections.abc import Sequence

import numpy as np
import scipy

from firmware_sim.noise import Noise, band
from protocols.arrays import Array
from protocols.messages import Cue, NirsLayout
from protocols.sensors.extinction import extinction

RATE_HZ = 50.0
RESPONSE_LASTS_S = 40.0

_SHORT_MM = 15.0
_PATHLENGTH_FACTOR = 6.0
# Responses do not add up perfectly: one that comes so soon after another is a third smaller.
_RECOVERS_S, _SATURATED = 6.0, 2 / 3
_SHARE_BY_HAND = {"left": (0.5, 1.0), "right": (1.0, 0.5)}  # of the left and right hemisphere


class Blood:
    """A model of haemodynamics, in micromolar.

    Long pairs see the brain and the scalp, and short pairs see only the scalp.
    """

    def __init__(
        self,
        layout: NirsLayout,
        traits: np.random.Generator,
        random: np.random.Generator,
        strength: float,
    ) -> None:
        self._random = random
        count, distances_mm = len(layout.pairs), np.array(layout.distances_mm)
        long = distances_mm > _SHORT_MM
        self._response_um = 0.5 * strength * long * traits.uniform(0.5, 1.0, count)
        self._sides = 2 * np.arange(count) // count  # the first half of the pairs are on the left
        self._scalp_share = traits.uniform(0.7, 1.3, count)
        self._brain_share = long * traits.uniform(0.7, 1.3, count)
        self._heart_hz, self._heart_phase = traits.uniform(1.0, 1.3), 0.0
        self._levels = traits.uniform(0.5, 1.5, (count, layout.per_pair))
        per_cm = np.log(10) * 1e-6 * extinction(layout.wavelengths_nm) * _PATHLENGTH_FACTOR
        self._absorption = per_cm * distances_mm[:, None, None] / 10  # [pair, wavelength, Hb]
        self._breath = Noise(random, band(0.2, 0.3, RATE_HZ), 1)
        self._mayer = Noise(random, band(0.08, 0.12, RATE_HZ), 1)
        self._slow = Noise(random, band(0.01, 0.1, RATE_HZ), 3)
        self._local = Noise(random, band(0.01, 0.2, RATE_HZ), 2 * count)

    def make(self, times_s: Array, efforts: Sequence[tuple[Cue, float]]) -> Array:
        """Return the next piece of light, as `[time, pair and wavelength]`.

        `efforts` has each intent with its strength, as in `Brain.make`.
        """
        count = len(times_s)
        scalp_flow, brain_flow, heart_change = self._slow(count).T
        beats = np.cumsum(self._heart_hz * (1 + 0.04 * heart_change)) / RATE_HZ
        phases, self._heart_phase = self._heart_phase + beats, self._heart_phase + beats[-1]
        pulse = np.sin(2 * np.pi * phases) + 0.3 * np.sin(4 * np.pi * phases)
        waves = 0.1 * self._breath(count)[:, 0] + 0.25 * self._mayer(count)[:, 0]
        scalp = np.outer(0.3 * pulse + waves + 0.3 * scalp_flow, self._scalp_share)
        brain = np.outer(0.1 * brain_flow, self._brain_share)
        for cue, effort in efforts:
            sides = np.array(_SHARE_BY_HAND.get(cue.name, (1.0, 1.0)))[self._sides]
            pauses_s = (cue.time_s - other.time_s - other.duration_s for other, _ in efforts)
            size = _SATURATED if any(0 <= each_s < _RECOVERS_S for each_s in pauses_s) else 1.0
            brain += np.outer(size * effort * _response(times_s, cue), sides * self._response_um)
        changes = np.stack([scalp + brain, 0.1 * scalp - 0.3 * brain], axis=2)
        changes += (0.05, 0.025) * self._local(count).reshape(changes.shape)
        density = np.einsum("pwh,tph->tpw", self._absorption, changes)
        detector = 1 + 5e-4 * self._random.standard_normal(density.shape)
        light: Array = (self._levels * np.exp(-density) * detector).reshape(count, -1)
        return light


def _response(times_s: Array, intent: Cue) -> Array:
    """Return the blood's response to an intent: a gamma that peaks at 4 s, and an undershoot."""

    def after_step(since_s: Array) -> Array:
        since_s, gammainc = since_s.clip(0), scipy.special.gammainc
        return np.asarray(gammainc(5, since_s) - gammainc(15, since_s) / 6)

    since_s = times_s - intent.time_s
    return after_step(since_s) - after_step(since_s - intent.duration_s)
