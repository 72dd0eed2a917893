"""Causal resampling into steps of a fixed size.

Nothing is computed until a whole step is possible, and then always in the same way. So all that
follows is identical, to the last bit, however the input was cut into reads.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from protocols.arrays import Array

_CUTOFF = 0.45  # of the lower of the two rates
_PARTS = 100_000  # of a sample, to which positions are rounded so that their weights recur
_MIN_HALF_WIDTH = 2.0  # in samples at the lower rate


class Backlog(Struct):
    """A resampler's state: the input that it still needs."""

    times_s: Array
    values: Array
    first: int  # the number of the oldest sample here; negative while that is padding
    steps: int = 0  # made so far


class Steps(NamedTuple):
    """The steps that one read has completed, with the input that is new in them."""

    values: Array  # [step, time, channel] at the new rate
    times_s: list[float]  # for each step, the stamp of the newest input used
    raw: Array  # [sample, channel]: that input, after the one sample before it
    raw_times_s: Array
    edges: Array  # in `raw`: that one sample, and then each step's newest

    def tally(self, flags: Array, skip: int = 0) -> Array:
        """Return `[step, ...]`: how many new samples are flagged, after the first `skip`.

        `flags` has a row for each of `raw[1:]`.
        """
        sums = np.zeros((len(flags) + 1, *flags.shape[1:]), np.int64)
        np.add.accumulate(flags, out=sums[1:])
        firsts, lasts = self.edges[:-1], self.edges[1:]
        firsts = np.minimum(firsts + skip, lasts) if skip else firsts
        return np.asarray(sums.take(lasts, 0) - sums.take(firsts, 0))


class Resampler:
    """A windowed sinc that delays by `delay_s` at any input rate, so that timing carries over."""

    def __init__(
        self,
        input_hz: float,
        output_hz: float,
        step: int,
        delay_s: float,
        ages_s: Sequence[float] = (),
    ) -> None:
        """Resample into steps of `step` output samples.

        `ages_s` is how long before its timestamp each channel was sampled. The newer channels are
        delayed to match.
        """
        waits = (max(ages_s, default=0.0) - np.array(ages_s)) * input_hz
        self._waiting = {float(wait): waits == wait for wait in waits if wait}
        self._ratio = input_hz / output_hz
        self._step = step
        self._cutoff = _CUTOFF * min(1.0, 1 / self._ratio)
        self._half = max(delay_s * input_hz, _MIN_HALF_WIDTH * max(1.0, self._ratio))
        self._span = math.ceil((step - 1) * self._ratio + 2 * self._half + waits.max(initial=0)) + 1

    def start(self, time_s: float, value: Array) -> Backlog:
        """Begin as if the signal had always been at its first value."""
        padding = np.tile(value.astype(float), (self._span, 1))
        return Backlog(np.full(self._span, time_s), padding, first=-self._span)

    def feed(self, backlog: Backlog, times_s: Array, values: Array, lost: int) -> Steps | None:
        """Add samples, and return any steps that are now whole. Interpolate the `lost` ones."""
        if lost:
            shares = np.arange(1, lost + 1) / (lost + 1)
            last_s, last = backlog.times_s[-1], backlog.values[-1]
            times_s = np.concatenate([last_s + shares * (times_s[0] - last_s), times_s])
            values = np.concatenate([last + shares[:, None] * (values[0] - last), values])
        times_s = np.concatenate([backlog.times_s, times_s])
        values = np.concatenate([backlog.values, values])

        edges, made = [self._position(backlog.steps - 1)[0] - backlog.first], []
        while True:
            newest, phase = self._position(backlog.steps)
            if (end := newest + 1 - backlog.first) > len(values):
                break
            made.append(self._interpolate(values[end - self._span : end], phase))
            edges.append(end - 1)
            backlog.steps += 1
        spent = min(end - self._span, edges[-1])
        backlog.times_s, backlog.values = times_s[spent:], values[spent:]
        backlog.first += spent
        if not made:
            return None
        new, at = slice(edges[0], edges[-1] + 1), np.array(edges)
        stamps_s = times_s.take(at[1:]).tolist()
        return Steps(np.array(made), stamps_s, values[new], times_s[new], at - edges[0])

    def _interpolate(self, values: Array, phase: float) -> Array:
        shape = self._ratio, self._step, self._span, self._half, self._cutoff
        result: Array = _weights(phase, *shape) @ values
        for wait, columns in self._waiting.items():
            result[:, columns] = _weights(phase - wait, *shape) @ values[:, columns]
        return result

    def _position(self, step: int) -> tuple[int, float]:
        """Return a step's newest input sample, and how far the step's end lies past it."""
        newest, parts = divmod(round(((step + 1) * self._step * self._ratio - 1) * _PARTS), _PARTS)
        return newest, parts / _PARTS


@lru_cache(maxsize=512)
def _weights(phase: float, ratio: float, step: int, span: int, half: float, cutoff: float) -> Array:
    centres = phase - half - ratio * np.arange(step - 1, -1, -1)
    distances = np.arange(1 - span, 1) - centres[:, None]
    taper = np.cos(np.pi / 2 * np.clip(distances / half, -1, 1)) ** 2
    weights: Array = np.sinc(2 * cutoff * distances) * taper
    # Exactly unit gain at 0 Hz, or an electrode's offset of millivolts would become a tone.
    weights /= weights.sum(axis=1, keepdims=True)
    return weights
