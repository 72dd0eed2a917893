"""Map the columns that a program on the network sends to a layout in our units."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from actors.sources.driver import SourceSettings
from protocols.arrays import Array
from protocols.errors import BadInput, DeviceFault
from protocols.messages import RAILED_UV, UNKNOWN_NM, EegLayout, Layout, Quantity
from protocols.sensors import channels, optodes, units
from protocols.sensors.optodes import Column, Places, Probe

Wavelength = Annotated[float, Meta(ge=650, le=950)]
Distance = Annotated[float, Meta(ge=4, le=100)]


class StreamPair(Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(min_length=1)]
    distance_mm: Distance | None = None
    columns: tuple[Annotated[int, Meta(ge=1)], ...] = ()  # from 1; by default, in stream order
    near: str = ""  # an electrode's name, for the console's map


class Optics(SourceSettings, frozen=True, kw_only=True):
    """The configuration keys for facts that a NIRS stream does not state itself."""

    pairs: tuple[StreamPair, ...] = ()
    distance_mm: Distance | None = None
    wavelengths_nm: tuple[Wavelength, ...] = ()
    quantity: Quantity | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        if self.unit and units.micromolar(self.unit) is None:
            raise ValueError('unit must be a unit of haemoglobin: "uM", "mM" or "M"')
        if self.pairs:
            channels.check_distinct([pair.name for pair in self.pairs], "pairs", "pair")
        if len({len(pair.columns) for pair in self.pairs}) > 1:
            raise ValueError("give every pair the same number of columns, or give no pair any")


class ChannelMap(NamedTuple):
    """Which of a stream's columns we take, and the factors that give our units."""

    layout: Layout
    columns: Sequence[int]
    factors: Array

    def __call__(self, values: Array) -> Array:
        """Return our columns of `[time, column]` values. NaN counts as railed or not measured."""
        with np.errstate(all="ignore"):
            picked = (values[:, self.columns] * self.factors).astype(np.float32)
        if isinstance(self.layout, EegLayout):
            return np.where(np.isfinite(picked), picked, RAILED_UV)
        is_light = self.layout.quantity == "light"
        return np.where(np.isfinite(picked), picked, 0.0) if is_light else picked


def check_eeg(names: Sequence[str], unit: str) -> None:
    if unit and units.microvolts(unit) is None:
        raise ValueError('unit must be a unit of EEG: "uV", "mV", "V" or "nV"')
    if names:
        channels.check_distinct(names, "channels", "electrode")


def eeg(
    rate_hz: float,
    theirs: Sequence[str],
    ours: Sequence[str],
    unit: str,
    stated: Sequence[str] = (),
) -> ChannelMap:
    """Return the channel map of an EEG stream, whose own channel names are `theirs`.

    The names in `ours` select among those names, or else rename the columns in order. The values
    are in `unit`, except in a column for which the stream has `stated` another.
    """
    stated = stated or [""] * len(theirs)
    known, wanted = ([channels.canonical(name) for name in names] for names in (theirs, ours))
    if not ours:
        volts = [at for at, each in enumerate(stated) if units.microvolts(each)]
        named = {at: theirs[at] for at in volts or range(len(theirs))}
    elif all(ours) and set(wanted) <= set(known):
        named = dict(zip(map(known.index, wanted), ours, strict=True))
    else:
        named = {at: name for at, name in enumerate(ours) if name}
        clashes = any(wanted[at] in known[:at] + known[at + 1 :] for at in named)
        if len(ours) > len(theirs) or clashes:
            raise DeviceFault(f"its channels are {', '.join(theirs)}; correct `channels`")
    factors = [units.microvolts(stated[at]) or units.microvolts(unit) for at in named]
    if None in factors:
        raise DeviceFault('it does not state its unit; give one, as in unit = "uV"')
    return ChannelMap(EegLayout(rate_hz, tuple(named.values())), list(named), np.array(factors))


def nirs(
    rate_hz: float, described: Sequence[Column | None], places: Places, optics: Optics
) -> ChannelMap:
    pairs = {pair.name: pair.distance_mm for pair in optics.pairs}
    probe = Probe(pairs, optics.distance_mm, optics.wavelengths_nm, optics.quantity or "light")
    try:
        columns = _columns(described, probe, optics)
        layout, chosen, _ = optodes.arrange(columns, rate_hz, probe, places)
    except BadInput as error:
        raise DeviceFault(str(error)) from error
    if UNKNOWN_NM in layout.wavelengths_nm:
        raise DeviceFault("it does not state its wavelengths; give wavelengths_nm")
    if layout.quantity != "haemoglobin" and not layout.distances_mm:
        raise DeviceFault("it does not state its distances; give distance_mm")
    factors = []
    for column in filter(None, (columns[at] for at in chosen)):
        size = units.micromolar(column.unit) or units.micromolar(optics.unit)
        if layout.quantity == "haemoglobin" and size is None:
            raise DeviceFault('it does not state its unit; give one, as in unit = "uM"')
        factors.append(column.scale * (size if size and layout.quantity == "haemoglobin" else 1))
    return ChannelMap(layout, chosen, np.array(factors))


def _columns(
    described: Sequence[Column | None], probe: Probe, optics: Optics
) -> Sequence[Column | None]:
    numbers = [number for pair in optics.pairs for number in pair.columns]
    if any(described) and not numbers:
        wanted = (None, optics.quantity) if optics.quantity else None
        return [c if c and (not wanted or c.quantity in wanted) else None for c in described]
    if not optics.pairs:
        raise DeviceFault("it does not say which column is which; give pairs and wavelengths_nm")
    ours = probe.columns(len(described))
    if numbers and (len(numbers) != len(ours) or max(numbers) > len(described)):
        raise DeviceFault(f"it has {len(described)} columns; correct the pairs' `columns`")
    placed = dict(zip(numbers or range(1, len(ours) + 1), ours, strict=True))
    return [placed.get(number) for number in range(1, len(described) + 1)]
