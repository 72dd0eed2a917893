"""The light of a spliced wearer: a recording minus its mean responses, plus one per attempt.

The blood's response lasts longer than a beat, so its trials cannot be cut out and joined like
those of the EEG. Responses that overlap are assumed to add up.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import signal

from firmware_sim.cutter import Cutter, Span
from firmware_sim.tape import between
from protocols.arrays import Array
from protocols.messages import Cue

RATE_HZ = 50.0

_RESPONSE_S, _STEP_S = 20.0, 0.25  # how long a response lasts, and how finely it is fitted
_RETURNS_S = 100.0  # to the light's ordinary level, from which joined pieces would wander off


class SummedLight:
    def __init__(
        self,
        light: Callable[[Array], Array],
        trials: Mapping[str, Sequence[Cue]],
        spans: Sequence[Span],
        random: np.random.Generator,
    ) -> None:
        """`light` reads a recording that has these `trials`, and no gap within these `spans`."""
        self._light = light
        self._responses = _fitted(self._changes, trials, spans)
        self._recorded = sorted((c.time_s, name) for name, own in trials.items() for c in own)
        self._onsets_s = np.array([time_s for time_s, _ in self._recorded])
        self._attempts: list[tuple[float, str]] = []
        self._cutter = Cutter(self._at_rest, spans, random)
        self._density = np.zeros_like(light(np.zeros(1)))

    def add(self, attempt: Cue) -> None:
        lasting = (each for each in self._attempts if each[0] > self._cutter.made_s - _RESPONSE_S)
        self._attempts = [*lasting, (attempt.time_s, attempt.name)]

    def make(self, times_s: Array) -> Array:
        """Return the next piece.

        It splices changes of the level, as levels would jump at a joint.
        """
        changes = self._cutter.make(times_s) + self._caused(times_s, self._attempts)
        kept = 1 - 1 / (_RETURNS_S * RATE_HZ)
        density, self._density = signal.lfilter([1], [1, -kept], changes, 0, self._density)
        return np.asarray(np.exp(density))

    def _changes(self, times_s: Array, step_s: float = 1 / RATE_HZ) -> Array:
        now, then = (self._light(each).clip(1e-6) for each in (times_s, times_s - step_s))
        return np.asarray(np.log(now / then))

    def _at_rest(self, times_s: Array) -> Array:
        first, last = np.searchsorted(self._onsets_s, (times_s[0] - _RESPONSE_S, times_s[-1]))
        return self._changes(times_s) - self._caused(times_s, self._recorded[first:last])

    def _caused(self, times_s: Array, attempts: Sequence[tuple[float, str]]) -> Array | float:
        """Return the changes that these attempts cause at each of these times."""
        each = (
            between(self._responses[name], (times_s - s) / _STEP_S + 0.5) for s, name in attempts
        )
        return sum(each, 0.0) / (_STEP_S * RATE_HZ)


def _fitted(
    changes: Callable[[Array, float], Array],
    trials: Mapping[str, Sequence[Cue]],
    spans: Sequence[Span],
) -> dict[str, Array]:
    """Fit each command's response, as changes by `[step, column]` that sum to zero."""
    lags = np.arange(1, round(_RESPONSE_S / _STEP_S))
    steps = np.concatenate([np.arange(a // _STEP_S + 2, b // _STEP_S, dtype=int) for a, b in spans])
    onsets = ([round(cue.time_s / _STEP_S) for cue in own] for own in trials.values())
    design = np.hstack([np.isin(steps[:, None] - lags, own) for own in onsets]).astype(float)
    found = np.linalg.lstsq(design, changes(steps * _STEP_S, _STEP_S))[0]
    return {
        name: np.pad(own - own.mean(axis=0), ((1, 1), (0, 0)))
        for name, own in zip(trials, np.split(found, len(trials)), strict=True)
    }
