"""A simulated person's EEG."""

from collections.abc import Mapping, Sequence

import numpy as np

from firmware_sim.noise import Noise, band, one_over_f
from protocols.arrays import Array
from protocols.messages import Cue
from protocols.sensors import montage

RATE_HZ = 1000.0

# Places are on the flat head of `protocols.sensors.montage`.
_HAND_AREAS = ((-0.42, 0.0), (0.42, 0.0))  # the left one moves the right hand
_DRIFTS = ((0.0, 0.25), (0.0, -0.25))  # of each hand area, at a drift of 1
_VISUAL, _EYES, _TEMPLES = (0.0, -0.78), (0.0, 1.0), ((-0.9, 0.1), (0.9, 0.1))
_SHARE_BY_HAND = {"left": (0.35, 1.0), "right": (1.0, 0.35)}
_BACKGROUND_SOURCES = 24
_REBOUND_S = 3.0


class Brain:
    """A model of EEG: 1/f background, alpha, mu and beta rhythms, SSVEP, blinks, muscle, mains."""

    def __init__(
        self,
        channels: Sequence[str],
        traits: np.random.Generator,
        random: np.random.Generator,
        strength: float,
        flicker_hz: Mapping[str, float],
        rhythm_hz: float | None = None,
        drift: float = 0.0,
    ) -> None:
        """`traits` seeds the person, and `random` the day.

        A command that is not in `flicker_hz` is a movement. With `rhythm_hz`, the visual cortex
        has a rhythm of its own around that frequency, which no spatial filter can tell from a look.
        As `drift` goes from 0 to 1, the hand areas move by about one electrode, as if the cap sat
        ever further from its place.
        """
        self._random = random
        self._strength = strength
        self._flicker_hz = flicker_hz
        self._electrodes = np.array([montage.position(name) for name in channels])
        mu_hz = traits.uniform(9.5, 12.0)
        places = traits.uniform(-0.9, 0.9, (_BACKGROUND_SOURCES, 2))
        self._background_map = 4.0 * self._spread(places, 0.4)
        hands = _HAND_AREAS + traits.normal(0, 0.03, (2, 2)) + drift * np.array(_DRIFTS)
        self._hand_map = self._spread(hands, 0.2)
        self._visual_map = self._spread(_VISUAL + traits.normal(0, 0.04, (1, 2)), 0.25)
        self._alpha_map = self._spread(np.array([(-0.2, -0.65), (0.2, -0.65)]), 0.35)
        self._blink_map = self._spread(np.array([_EYES]), 0.55)
        self._muscle_map = self._spread(np.array(_TEMPLES), 0.5)
        self._mains_uv = traits.uniform(3, 12, len(channels))
        self._background = Noise(random, one_over_f(RATE_HZ), _BACKGROUND_SOURCES)
        self._electrode = Noise(random, one_over_f(RATE_HZ), len(channels))
        self._mu = Noise(random, band(mu_hz - 1.5, mu_hz + 1.5, RATE_HZ), 2)
        self._beta = Noise(random, band(2 * mu_hz - 4, 2 * mu_hz + 4, RATE_HZ), 2)
        self._alpha = Noise(random, band(8.5, 11.5, RATE_HZ), 2)
        self._muscle = Noise(random, band(20, 200, RATE_HZ), 2)
        self._blinks_s, self._tensings_s = [random.uniform(1, 5)], [random.uniform(5, 30)]
        self._rhythm: Noise | None = None
        if rhythm_hz:
            around = band(rhythm_hz - 0.75, rhythm_hz + 0.75, RATE_HZ)
            self._rhythm = Noise(random.spawn(1)[0], around, 1)

    def make(self, times_s: Array, efforts: Sequence[tuple[Cue, float]]) -> Array:
        """Return the next piece, as `[time, channel]` in microvolts.

        `efforts` has each intent with its strength, which is around 1.
        """
        count = len(times_s)
        mu, beta, evoked = self._response(times_s, efforts)
        rhythms = 6.0 * mu * self._mu(count) + 3.0 * beta * self._beta(count)
        blink, tension = self._habits(times_s)
        visual = evoked[:, None] + (3.0 * self._rhythm(count) if self._rhythm else 0.0)
        eeg: Array = (
            self._background(count) @ self._background_map
            + 2.5 * self._electrode(count)
            + 5.0 * self._alpha(count) @ self._alpha_map
            + rhythms @ self._hand_map
            + visual @ self._visual_map
            + 150.0 * blink[:, None] @ self._blink_map
            + (2.0 + 10.0 * tension[:, None]) * self._muscle(count) @ self._muscle_map
            + np.outer(np.sin(2 * np.pi * 50 * times_s), self._mains_uv)
        )
        return eeg

    def _response(
        self, times_s: Array, efforts: Sequence[tuple[Cue, float]]
    ) -> tuple[Array, Array, Array]:
        """Return the gains of mu and beta in each hand area, and the wave that flicker evokes."""
        mu, beta = np.ones((2, len(times_s), 2))
        evoked = np.zeros(len(times_s))
        for intent, effort in efforts:
            since_s = times_s - intent.time_s
            after_s = since_s - intent.duration_s
            if since_s[-1] < 0 or after_s[0] > _REBOUND_S:
                continue
            size = self._strength * effort
            during = np.clip((since_s - 0.3) / 0.5, 0, 1) * np.clip(1 - (after_s - 0.2) / 0.4, 0, 1)
            if (hz := self._flicker_hz.get(intent.name)) is not None:
                for harmonic, uv in ((1, 1.5), (2, 0.75), (3, 0.3)):
                    evoked += size * uv * during * np.sin(2 * np.pi * harmonic * hz * since_s)
                continue
            shares = size * np.array(_SHARE_BY_HAND.get(intent.name, (1.0, 0.7)))
            rebound = np.exp(-(((after_s - 1.3) / 0.5) ** 2))
            mu *= np.exp(-0.65 * np.outer(during, shares))
            beta *= np.exp(np.outer(0.3 * rebound - 0.4 * during, shares))
        return mu, beta, evoked

    def _habits(self, times_s: Array) -> tuple[Array, Array]:
        """Return the envelopes of blinks, every few seconds, and of occasional muscle tension."""
        self._blinks_s = self._upcoming(self._blinks_s, times_s, least_s=1.0, mean_s=4.5)
        self._tensings_s = self._upcoming(self._tensings_s, times_s, least_s=3.5, mean_s=30.0)
        blink = np.exp(-((np.subtract.outer(times_s, self._blinks_s) / 0.09) ** 2))
        tension = np.exp(-(np.square(np.subtract.outer(times_s, self._tensings_s) / 0.4) ** 2))
        return blink.sum(axis=1), tension.sum(axis=1)

    def _upcoming(
        self, moments_s: list[float], times_s: Array, least_s: float, mean_s: float
    ) -> list[float]:
        """Return random moments, from just before this piece to just after it."""
        while moments_s[-1] < times_s[-1] + 1:
            moments_s.append(moments_s[-1] + least_s + self._random.exponential(mean_s - least_s))
        return [moment_s for moment_s in moments_s if moment_s > times_s[0] - 1]

    def _spread(self, places: Array, width: float) -> Array:
        """Return how much of each source reaches each electrode, as `[source, channel]`."""
        distances = np.linalg.norm(places[:, None] - self._electrodes, axis=2)
        reach: Array = np.exp(-0.5 * (distances / width) ** 2)
        return reach
