"""Turn a file's columns into streams in our units. Every reader calls this last."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from protocols.errors import BadInput
from protocols.messages import EegLayout, NirsLayout
from protocols.options import option
from protocols.recordings import plausibility
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Stream
from protocols.recordings.ticks import Times
from protocols.recordings.values import Values, chosen
from protocols.sensors import kinds, optodes, units
from protocols.sensors.optodes import Column, Places

log = logging.getLogger(__name__)

_LISTED = 12


class Signal(NamedTuple):
    """What a file says about a column that may be EEG."""

    name: str
    unit: str = ""
    is_eeg: bool | None = None  # by its type, where the format has one

    @property
    def is_other(self) -> bool:
        return self.is_eeg is False or kinds.is_other(self.name)

    @property
    def is_electrode(self) -> bool:
        return (bool(self.is_eeg) or kinds.is_electrode(self.name)) and not self.is_other


def voltages(found: Sequence[Signal], hints: Hints) -> list[int]:
    """Return the columns that have a unit of voltage, or that are named like electrodes."""

    def is_sure(signal: Signal) -> bool:
        is_electrode = signal.is_electrode and units.may_be_volts(signal.unit)
        return is_electrode or bool(units.microvolts(signal.unit))

    any_unit = bool(hints.unit)
    tiers = (
        [at for at, s in enumerate(found) if is_sure(s)],
        [at for at, s in enumerate(found) if units.may_be_volts(s.unit)],
        [at for at, s in enumerate(found) if any_unit and s.is_electrode],
        [at for at in range(len(found)) if any_unit],
    )
    # If no column has a unit, finding electrodes is no reason to leave out the other channels.
    start = 0 if any(units.microvolts(signal.unit) for signal in found) else 1
    for columns in tiers[start:]:
        if not all(found[at].is_other for at in columns):
            return columns
    if stated := [s.unit for s in found if not s.is_other]:
        raise BadInput(
            f"its signals are in '{stated[0]}'; if they are EEG, give {option('--unit')}"
        )
    return tiers[1]


def in_volts(path: Path, hints: Hints, found: Sequence[Signal], triggers: list[int]) -> list[int]:
    """Return the columns that are voltages and not triggers. Report the rest as left out."""
    rest = [at for at in range(len(found)) if at not in triggers]
    kept = [rest[at] for at in voltages([found[at] for at in rest], hints)]
    left_out(path, [found[at].name for at in rest if at not in kept], "as not being in volts")
    return kept


def left_out(path: Path, names: Sequence[str], why: str, level: int = logging.INFO) -> None:
    if names:
        more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
        log.log(level, "%s: leaving out %s%s, %s.", path, ", ".join(names[:_LISTED]), more, why)


def eeg(
    path: Path, hints: Hints, found: Sequence[Signal], rate_hz: float, times_s: Times, raw: Values
) -> Stream[EegLayout]:
    """Return an EEG stream in microvolts, from a file's `[time, column]` values."""
    names = _names(found, hints.channels)
    others = [s.name for at, s in enumerate(found) if s.is_other and at not in names]
    if not names:
        raise BadInput(
            f"it holds no EEG{', only ' if others else ''}{', '.join(others[:_LISTED])}; "
            f"if a column is EEG, name it with {option('--channel-names')}"
        )
    left_out(path, others, "as not being EEG")
    kept, stated = list(names), [found[at].unit for at in names]
    first = plausibility.beginning(raw)[:, kept]
    factors = plausibility.microvolts(path, hints.unit, stated, first, rate_hz)
    return Stream(EegLayout(rate_hz, tuple(names.values())), times_s, chosen(raw, kept, factors))


def _names(found: Sequence[Signal], given: Sequence[str]) -> dict[int, str]:
    """Return the name of each column that is read.

    The `given` names go to the EEG columns only, unless they clearly cover all columns. They do if
    there are more names than EEG columns, or if each other column gets "" or a non-EEG name.
    """
    columns = [at for at, signal in enumerate(found) if not signal.is_other]
    if not given:
        return {at: found[at].name.strip() or str(at + 1) for at in columns}
    if len(given) > len(found):
        raise BadInput(
            f"it has {len(columns)} EEG channels, but "
            f"{option('--channel-names')} gives {len(given)}"
        )
    on_others = [name.strip() for name, s in zip(given, found, strict=False) if s.is_other]
    if len(given) > len(columns) or all(not name or kinds.is_other(name) for name in on_others):
        columns = list(range(len(found)))
    return {at: name.strip() for at, name in zip(columns, given, strict=False) if name.strip()}


def nirs(
    path: Path,
    hints: Hints,
    columns: Sequence[Column | None],
    places: Places,
    rate_hz: float,
    times_s: Times,
    raw: Values,
) -> Stream[NirsLayout]:
    """Return a NIRS stream, by pair and in our units, from a file's `[time, column]` values."""
    layout, kept, lacking = optodes.arrange(columns, rate_hz, hints.probe, places)
    left_out(path, lacking, "for lack of a wavelength", logging.WARNING)
    described = [column for at in kept if (column := columns[at])]
    factors = np.array([column.scale for column in described])
    if not len(first := plausibility.beginning(raw)[:, kept]):
        raise BadInput("it holds no samples")
    if layout.quantity == "haemoglobin":
        for unit in {column.unit for column in described}:
            own = [column.unit == unit for column in described]
            values = first[:, own]
            factors[own] *= plausibility.micromolar(path, hints.haemoglobin_unit, unit, values)
    layout = plausibility.optics(path, hints.probe, layout, first)
    return Stream(layout, times_s, chosen(raw, kept, factors))
