"""Causal resampling into steps of a fixed size.

Nothing is computed until a whole step is possible, and then always in the same way. So all that
follows is identical, to the last bit, however the input was cut into reads.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from protocols.arrays import Array

_CUTOFF = 0.45  # of the lower of the two rates
_MIN_HALF_WIDTH = 2.0  # in samples at the lower rate


class Backlog(Struct):
    """A resampler's state: the input that it still needs."""

    times_s: Array
    values: Array
    first: int  # the number of the oldest sample here; negative while that is padding
    steps: int = 0  # made so far


class Step(NamedTuple):
    values: Array  # [time, channel] at the new rate
    time_s: float  # the stamp of the newest input used
    raw: Array  # the input that is new in this step, after the one sample before it
    raw_times_s: Array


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
        """Where channels were sampled `ages_s` before their stamp, the others wait for them."""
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

    def feed(self, backlog: Backlog, times_s: Array, values: Array, lost: int) -> Iterator[Step]:
        """Add samples, and yield each step that is now whole. `lost` ones are spanned by a line."""
        if lost:
            shares = np.arange(1, lost + 1) / (lost + 1)
            last_s, last = backlog.times_s[-1], backlog.values[-1]
            times_s = np.concatenate([last_s + shares * (times_s[0] - last_s), times_s])
            values = np.concatenate([last + shares[:, None] * (values[0] - last), values])
        backlog.times_s = np.concatenate([backlog.times_s, times_s])
        backlog.values = np.concatenate([backlog.values, values])
        while True:
            before, _ = self._position(backlog.steps - 1)
            newest, phase = self._position(backlog.steps)
            start, end = newest + 1 - self._span - backlog.first, newest + 1 - backlog.first
            if end > len(backlog.values):
                break
            new = slice(before - backlog.first, end)
            backlog.steps += 1
            yield Step(
                self._interpolate(backlog.values[start:end], phase),
                float(backlog.times_s[end - 1]),
                backlog.values[new],
                backlog.times_s[new],
            )
        spent = min(start, before - backlog.first)
        backlog.times_s, backlog.values = backlog.times_s[spent:], backlog.values[spent:]
        backlog.first += spent

    def _interpolate(self, values: Array, phase: float) -> Array:
        shape = self._ratio, self._step, self._span, self._half, self._cutoff
        result: Array = _weights(phase, *shape) @ values
        for wait, columns in self._waiting.items():
            result[:, columns] = _weights(phase - wait, *shape) @ values[:, columns]
        return result

    def _position(self, step: int) -> tuple[int, float]:
        """The newest input sample of a step, and how far the step's end lies past it."""
        position = round((step + 1) * self._step * self._ratio - 1, 5)
        return math.floor(position), round(position % 1, 5)


@lru_cache(maxsize=256)
def _weights(phase: float, ratio: float, step: int, span: int, half: float, cutoff: float) -> Array:
    centres = phase - half - ratio * np.arange(step - 1, -1, -1)
    distances = np.arange(1 - span, 1) - centres[:, None]
    taper = np.cos(np.pi / 2 * np.clip(distances / half, -1, 1)) ** 2
    weights: Array = np.sinc(2 * cutoff * distances) * taper
    # Exactly unit gain at 0 Hz, or an electrode's offset of millivolts would become a tone.
    weights /= weights.sum(axis=1, keepdims=True)
    return weights
