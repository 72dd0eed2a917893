"""The NIRS front end: choose pairs, resample, and turn light into changes of haemoglobin.

It works on changes from one step to the next. Those need no baseline, and a pair can drop out
and come back without leaving a step in the signal.
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from actors.nirs import density
from actors.nirs.haemoglobin import beer_lambert, pathlength_factor
from actors.signal.iir import FilterBank
from actors.signal.resample import Backlog, Resampler, Steps
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import UNKNOWN_NM, NirsLayout, Samples
from protocols.model.nirs import NirsFilters
from protocols.options import either
from protocols.sensors import channels

_DELAY_S = 0.3
_COUPLING_S = 5.0


class FrontState(Struct):
    """All that the front end remembers, until a gap."""

    layout: NirsLayout
    backlog: Backlog
    density: density.DensityState
    level: Array  # [channel], at the last step
    low_pass: Array
    pulse: Array
    products: Array  # [pair, wavelength, wavelength]: running means, in the heartbeat's band
    changed_s: Array  # [pair]


class Changes(NamedTuple):
    """One step out of the front end, before it is judged."""

    time_s: float
    haemoglobin: Array  # [(HbO, HbR), pair]: the low-passed change in this step, in micromolar
    changed_s: Array  # [pair]: when its light last changed
    dark: Array  # [pair]: no light, or too much
    jumped: Array  # [pair]
    coupling: Array  # [pair]: the scalp coupling index (Pollonini et al. 2014)


class FrontEnd:
    """The part of conditioning that needs to know nothing of the person."""

    def __init__(self, filters: NirsFilters, layout: NirsLayout) -> None:
        self.layout = layout
        pairs = channels.columns(filters.pairs, layout.pairs, "NIRS pair")
        self._shape = len(pairs), layout.per_pair
        self._columns = np.arange(layout.width).reshape(-1, layout.per_pair)[pairs].ravel()
        self._is_light = layout.quantity == "light"
        self._conversion = _conversion(layout, pairs, filters)
        self._resampler = Resampler(layout.rate_hz, filters.rate_hz, 1, _DELAY_S)
        self._low_pass = FilterBank([filters.low_pass], 1)
        self._pulse = FilterBank([filters.pulse], 1)
        self._forgetting = 1 / (_COUPLING_S * filters.rate_hz)

    def start(self, samples: Samples) -> FrontState:
        (pairs, parts), time_s = self._shape, samples.times_s[0]
        return FrontState(
            self.layout,
            self._resampler.start(time_s, np.zeros(pairs * (parts + 2))),
            density.start(samples.values[0, self._columns], self._is_light),
            level=np.zeros(pairs * parts),
            low_pass=self._low_pass.at_rest(2 * pairs),
            pulse=self._pulse.at_rest(pairs * parts),
            products=np.zeros((pairs, parts, parts)),
            changed_s=np.full(pairs, time_s),
        )

    def feed(self, state: FrontState, samples: Samples) -> list[Changes]:
        """Return the steps that these samples complete. The size of reads changes no result."""
        chosen = samples.values.take(self._columns, 1)
        levels, *flags = density.follow(state.density, chosen, self._is_light, self.layout.rate_hz)
        # The flags go through the resampler beside their samples, so that they reach the same step.
        by_pair = [np.logical_or.reduce(flag.reshape(-1, *self._shape), 2) for flag in flags]
        rows = np.concatenate([levels, *by_pair], 1)
        steps = self._resampler.feed(state.backlog, samples.times_s, rows, samples.lost)
        return self._changes(state, steps) if steps else []

    def _changes(self, state: FrontState, steps: Steps) -> list[Changes]:
        (pairs, parts), count, width = self._shape, len(steps.times_s), len(self._columns)
        ends = steps.raw.take(steps.edges, 0)  # a step also counts the sample before its own
        flags = steps.tally(steps.raw[1:, width:] > 0) + ends[:-1, width:] > 0
        jumped, dark = flags[:, :pairs], flags[:, pairs:]
        moved = (ends[1:, :width] != ends[:-1, :width]).reshape(count, pairs, parts)
        changed = np.logical_or.reduce(moved, 2) | jumped

        levels = np.concatenate([state.level[None], steps.values[:, 0, :width]])
        changes, state.level = levels[1:] - levels[:-1], levels[-1]
        haemoglobin = self._conversion @ changes.reshape(count, pairs, parts, 1)
        smooth, changed_s = haemoglobin.swapaxes(1, 2).reshape(count, 1, -1).copy(), []
        for at, time_s in enumerate(steps.times_s):
            smooth[at], state.low_pass = self._low_pass.apply(smooth[at], state.low_pass)
            state.changed_s = np.where(changed[at], time_s, state.changed_s)
            changed_s.append(state.changed_s)
        columns = changed_s, dark, jumped, self._coupling(state, changes, jumped)
        return [*map(Changes, steps.times_s, smooth.reshape(count, 2, pairs), *columns)]

    def _coupling(self, state: FrontState, changes: Array, jumped: Array) -> Array:
        """Return `[step, pair]`: the lowest correlation of two wavelengths, in the pulse band."""
        means, has_jumps = np.empty((len(changes), *state.products.shape)), np.count_nonzero(jumped)
        for at in range(len(changes)):
            if has_jumps:  # the contact may have changed, so its heartbeat must show afresh
                state.pulse = state.pulse * ~jumped[at].repeat(self._shape[1])
                state.products = state.products * ~jumped[at, :, None, None]
            pulse, state.pulse = self._pulse.apply(changes[at : at + 1], state.pulse)
            pulse = pulse.reshape(*self._shape, 1)
            excess = pulse * pulse.swapaxes(1, 2) - state.products
            means[at] = state.products = state.products + self._forgetting * excess
        sizes = np.sqrt(means.diagonal(0, 2, 3))[..., None] + 1e-30  # a flat one gives zero
        return np.asarray(np.minimum.reduce(means / (sizes * sizes.swapaxes(2, 3)), (2, 3)))


def _conversion(layout: NirsLayout, pairs: list[int], filters: NirsFilters) -> Array:
    if layout.quantity == "haemoglobin":
        return np.eye(2)
    example = either("--pairs S1_D1=30,S1_D2=8", "pairs={'S1_D1': 30, 'S1_D2': 8}")
    if UNKNOWN_NM in layout.wavelengths_nm:
        wavelengths = either("--wavelengths 760,850", "read(..., wavelengths_nm=[760, 850])")
        raise BadInput(
            f"The NIRS data does not state its wavelengths. Give them as in {wavelengths}, "
            f"and if it does not name its pairs either, as in {example}."
        )
    if len(layout.distances_mm) != len(layout.pairs):
        raise BadInput(
            "The NIRS data gives no source-detector distances. Give them in millimetres, "
            f"as in {either('--distance 30', 'read(..., distance_mm=30)')} or {example}."
        )
    nm = layout.wavelengths_nm
    factors = [pathlength_factor(each, filters.age_years) for each in nm]
    if filters.pathlength_factors is not None:
        factors = np.interp(nm, (min(nm), max(nm)), filters.pathlength_factors).tolist()
    return beer_lambert(nm, factors, [layout.distances_mm[at] for at in pairs])
