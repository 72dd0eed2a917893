"""The EEG's front end: choose channels, resample, remove drift and mains, split into bands."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from actors.eeg import looping
from actors.eeg.bridge import Bridge
from actors.signal.iir import FilterBank
from actors.signal.resample import Backlog, Resampler, Steps
from protocols.arrays import Array
from protocols.messages import RAILED_UV, EegLayout, Samples
from protocols.model.eeg import EegFilters
from protocols.sensors import channels

_DELAY_S = 0.04
_NEAR_RAIL = 0.98
_DEAD_S = 0.2  # a dead channel's values stay in the resampler for less than this


class FrontState(Struct):
    """All that the front end remembers, until a gap."""

    layout: EegLayout
    backlog: Backlog
    offsets_uv: Array  # [channel], taken off before the filters so that they start at rest
    cleaning: Array
    bank: Array
    dead_steps: Array  # [channel]: for how much longer its filters are held at rest
    changed_s: float
    recent: bytes = b""  # the latest raw samples, to notice a stream that repeats itself
    history: Array | None = None  # [time, channel]: the newest samples, to bridge a loss from
    bridged_s: tuple[float, ...] = ()  # the timestamps of filled-in samples not yet in a step


class Filtered(NamedTuple):
    """One step out of the front end, in microvolts, before it is judged."""

    time_s: float
    changed_s: float
    bands: Array  # [band, time, channel]
    alignment_bands: Array  # the same, for those that show how the cap sits
    sizes_uv: Array  # [(broadband, muscle), channel]: root mean square
    railed: Array  # [channel]
    flat: Array
    bridged: int  # how many of its samples were lost


class FrontEnd:
    """The part of conditioning that needs to know nothing of the person."""

    def __init__(self, filters: EegFilters, layout: EegLayout) -> None:
        self.layout = layout
        self._columns = np.array(channels.columns(filters.channels, layout.channels, "EEG channel"))
        ages_s = [layout.ages_s[at] for at in self._columns if layout.ages_s]
        self._resampler = Resampler(layout.rate_hz, filters.rate_hz, filters.step, _DELAY_S, ages_s)
        self._bridge = Bridge(layout.rate_hz)
        self._cleaning = FilterBank([filters.cleaning], filters.step)
        bands = [filters.muscle, *filters.alignment_bands, *filters.bands]
        self._bank = FilterBank(bands, filters.step)
        self._dead_steps = 1 + round(_DEAD_S / filters.step_s)
        self._rail_uv = min(_NEAR_RAIL * layout.rail_uv, RAILED_UV)
        self._memory = round(looping.MEMORY_S * layout.rate_hz)

    def start(self, samples: Samples) -> FrontState:
        first, time_s, count = self._chosen(samples)[0], samples.times_s[0], len(self._columns)
        return FrontState(
            self.layout,
            self._resampler.start(time_s, first),
            offsets_uv=first,
            cleaning=self._cleaning.at_rest(count),
            bank=self._bank.at_rest(count),
            dead_steps=np.zeros(count, np.int64),
            changed_s=float(time_s),
        )

    def feed(self, state: FrontState, samples: Samples) -> list[Filtered]:
        """Return the steps that these samples complete. The size of reads changes no result."""
        times_s, chosen, lost = samples.times_s, self._chosen(samples), samples.lost
        if state.history is None:
            state.history = np.tile(state.backlog.values[-1], (self._bridge.history, 1))
        if lost:
            bridged_s = np.linspace(state.backlog.times_s[-1], times_s[0], lost + 2)[1:-1]
            state.bridged_s += tuple(bridged_s.tolist())
            times_s = np.concatenate([bridged_s, times_s])
            chosen = np.concatenate([self._bridge.across(state.history, chosen[0], lost), chosen])
        state.history = np.concatenate([state.history, chosen])[-self._bridge.history :]
        if (steps := self._resampler.feed(state.backlog, times_s, chosen, lost=0)) is None:
            return []

        measured, bridged = self._measured(state, steps)
        railed = steps.tally(np.abs(measured) >= self._rail_uv) > 0
        flat, changed_s = self._changes(state, steps, measured, railed)
        bands, sizes_uv = self._filter(state, steps.values, railed | flat)
        columns = bands[:, 4:], bands[:, 1:4], sizes_uv, railed, flat, bridged
        return [*map(Filtered, steps.times_s, changed_s, *columns)]

    def _chosen(self, samples: Samples) -> Array:
        """Return the model's channels. NaN counts as railed, so that it travels no further."""
        values = samples.values.take(self._columns, 1).astype(float)
        return np.where(np.abs(values) < RAILED_UV, values, RAILED_UV)

    def _measured(self, state: FrontState, steps: Steps) -> tuple[Array, list[int]]:
        """Return the new samples with NaN for filled-in ones, and each step's count of those."""
        if not state.bridged_s:
            return steps.raw[1:], [0] * len(steps.times_s)
        lost = np.isin(steps.raw_times_s[1:], state.bridged_s)
        state.bridged_s = tuple(time_s for time_s in state.bridged_s if time_s > steps.times_s[-1])
        return np.where(lost[:, None], np.nan, steps.raw[1:]), steps.tally(lost).tolist()

    def _changes(
        self, state: FrontState, steps: Steps, measured: Array, railed: Array
    ) -> tuple[Array, list[float]]:
        """Return each step's flat channels, and when any unrailed channel last changed."""
        moved, live, edges = steps.raw[1:] != steps.raw[:-1], ~railed, steps.edges.tolist()
        for at in looping.repeating(state.recent, measured, edges, self._memory):
            moved[edges[at] : edges[at + 1]] = False
        state.recent = (state.recent + measured.tobytes())[-self._memory * steps.raw[0].nbytes :]
        flat = live & (steps.tally(moved, skip=1) == 0)

        if np.count_nonzero(railed):
            moved &= live.repeat(np.diff(edges), 0)
        changing, changed_s = np.logical_or.reduce(moved, 1).tolist(), []
        for first, last in pairwise(edges):
            while last > first and not changing[last - 1]:
                last -= 1
            state.changed_s = float(steps.raw_times_s[last]) if last > first else state.changed_s
            changed_s.append(state.changed_s)
        return flat, changed_s

    def _filter(self, state: FrontState, values: Array, dying: Array) -> tuple[Array, Array]:
        """Return the bands as `[step, band, time, channel]`, and each `Filtered.sizes_uv`."""
        count, length, width = values.shape
        out = np.empty((count, 1 + len(state.bank), length, width))
        troubled = np.count_nonzero(dying) or np.count_nonzero(state.dead_steps)
        for at in range(count):
            signal = values[at] - state.offsets_uv
            if troubled:
                signal = self._without_dead(state, signal, values[at, -1], dying[at])
            cleaned, state.cleaning = self._cleaning.apply(signal, state.cleaning)
            out[at, 0] = cleaned
            out[at, 1:], state.bank = self._bank.apply(cleaned[0], state.bank)
        return out[:, 1:], np.sqrt(np.add.reduce(np.square(out[:, :2]), 2) / length)

    def _without_dead(self, state: FrontState, signal: Array, last: Array, dying: Array) -> Array:
        """Keep a dead channel's filters at rest, as a step of 100 mV would ring for seconds."""
        state.dead_steps = np.maximum(np.where(dying, self._dead_steps, state.dead_steps - 1), 0)
        if np.count_nonzero(dead := state.dead_steps > 0):
            state.offsets_uv = np.where(dead, last, state.offsets_uv)
            signal, state.cleaning, state.bank = (
                np.where(dead, 0.0, array) for array in (signal, state.cleaning, state.bank)
            )
        return signal
