"""Read SNIRF files of light, optical density or haemoglobin, using h5py."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.options import option
from protocols.recordings import failures, limits, plausibility, signals, timing
from protocols.recordings.formats import hdf5, snirf_blocks
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording
from protocols.sensors import units
from protocols.sensors.optodes import Places

log = logging.getLogger(__name__)

_NEAR_S = 1.0
_LONG_AFTER_S = 60.0


def read(path: Path, hints: Hints) -> Recording:
    if not h5py.is_hdf5(path):
        raise BadInput("it is not a SNIRF file")
    with failures.by_library(path, "a SNIRF file"), h5py.File(path) as file:
        if not (runs := hdf5.numbered(file, "nirs")):
            raise BadInput("it is an HDF5 file with no group nirs, so not a SNIRF file")
        nirs = _asked_for(runs, hints)[0]
        if len(runs) > 1 and _asked_for(runs, hints) == runs:
            why = f"and reading {hdf5.name_of(nirs)}. Choose with {option('--stream')}"
            signals.left_out(path, [*map(hdf5.name_of, runs[1:])], why, logging.WARNING)
        return _recording(path, hints, nirs)


def _asked_for(groups: list[Any], hints: Hints) -> list[Any]:
    """Return the groups that `--stream` names, or all of them if it names none."""
    asked = {name.casefold().strip("/") for name in hints.streams}
    return [group for group in groups if hdf5.name_of(group) in asked] or groups


def _recording(path: Path, hints: Hints, nirs: Any) -> Recording:
    groups = hdf5.numbered(nirs, "data")
    filled = [data for data in groups if "dataTimeSeries" in data and data["dataTimeSeries"].size]
    if not (asked := _asked_for(filled, hints)):
        raise BadInput("it holds no samples")
    probe = nirs.get("probe", {})
    stated_nm = hdf5.array(probe, "wavelengths").ravel().tolist() if "wavelengths" in probe else []
    # In a file of haemoglobin, the stated wavelengths may be any numbers, so they are not checked.
    blocks = [snirf_blocks.read_block(path, data, stated_nm or hints.probe.parts) for data in asked]
    if any(c and c.quantity != "haemoglobin" for block in blocks for c in block.columns):
        nm = plausibility.wavelengths_nm(path, hints.probe, stated_nm)
        if stated_nm and nm != stated_nm:
            blocks = [snirf_blocks.read_block(path, data, nm) for data in asked]
    _, columns, stamps, values = snirf_blocks.joined(path, blocks)
    unit = hdf5.text_of(nirs, "metaDataTags/TimeUnit")
    if units.is_stated(unit) and units.seconds(unit) is None:
        raise BadInput(f"its TimeUnit is '{unit}'; we read s, ms and us")
    second = plausibility.second(path, stamps, units.seconds(unit))
    rate_hz, start_s, times_s = timing.even(stamps * second)
    places = _places(probe, hdf5.text_of(nirs, "metaDataTags/LengthUnit"))
    stream = signals.nirs(path, hints, columns, places, rate_hz, times_s, values)
    others = [hdf5.text_of(aux, "name") or hdf5.name_of(aux) for aux in hdf5.numbered(nirs, "aux")]
    signals.left_out(path, others, "as auxiliary signals")
    cues = _on_its_clock(path, _stims(nirs), second, start_s, float(times_s[-1]))
    recording = Recording(str(path), nirs=stream, markers=cues, places=places)
    return plausibility.at_settled_rate(path, hints, recording)


def _stims(nirs: Any) -> list[Cue]:
    cues: list[Cue] = []
    for stim in hdf5.numbered(nirs, "stim"):
        if "data" in stim and stim["data"].size:
            table = np.atleast_2d(hdf5.array(stim, "data")).astype(float)
            labels = stim["dataLabels"].size if "dataLabels" in stim else None
            rows = table.T if _is_turned(table, labels) else table
            limits.check_markers(len(cues) + len(rows))
            name = hdf5.text_of(stim, "name")
            cues += [Cue(row[0], (*row, 0.0)[1], name) for row in rows[:, :2].tolist()]
    return cues


def _is_turned(table: Array, labels: int | None) -> bool:
    """Return whether a stim table is transposed, with rows of onsets, durations and values.

    If its shape fits both ways, the numbers decide: onsets increase, while durations and values
    hardly vary.
    """
    rows, columns = table.shape
    if rows != columns and labels in (rows, columns):
        return bool(labels == rows)
    rises, rises_if_turned = ((np.diff(each[:, 0]) > 0).all() for each in (table, table.T))
    if rows == 1:  # one event, or else nothing but onsets
        return bool(columns > 3 and rises_if_turned)
    if columns == 1:
        return bool(rows == 3 or (rows > 3 and not rises))
    spread, spread_if_turned = (np.ptp(each[:, 1:3], axis=0).sum() for each in (table, table.T))
    return bool(spread_if_turned < spread and (rises_if_turned or not rises))


def _on_its_clock(
    path: Path, cues: Sequence[Cue], second: float, start_s: float, last_s: float
) -> tuple[Cue, ...]:
    """Return the cues, timed in seconds from the first sample.

    SNIRF says that cues are in seconds, on the same clock as the samples. But some programs use the
    file's TimeUnit for them, or count from the first sample.
    """
    onsets = np.array([cue.time_s for cue in cues])

    def inside(unit_s: float, origin_s: float) -> Array:
        return np.asarray(np.abs(onsets * unit_s - origin_s - last_s / 2) <= last_s / 2 + _NEAR_S)

    unit_s = second if 2 * (onsets > start_s + last_s + _LONG_AFTER_S).sum() >= len(cues) else 1.0
    origin_s = start_s
    from_start = [each for each in (1.0, second) if inside(each, 0.0).all()]
    if cues and from_start and not inside(unit_s, origin_s).any():
        log.warning(
            "%s: its cues lie outside the times of its samples. Counting them from its first "
            "sample instead.",
            path,
        )
        unit_s, origin_s = from_start[0], 0.0
    return tuple(
        Cue(round(c.time_s * unit_s - origin_s, 9), c.duration_s * unit_s, c.name) for c in cues
    )


def _places(probe: Any, unit: str) -> Places:
    scale = units.millimetres(unit)
    for axes in (3, 2) if scale else ():
        keys = {"S": f"sourcePos{axes}D", "D": f"detectorPos{axes}D"}
        if all(key in probe and hdf5.array(probe, key).any() for key in keys.values()):
            tables = [np.atleast_2d(hdf5.array(probe, key)) for key in keys.values()]
            turned = all(len(t) == axes for t in tables) and any(t.shape[1] != axes for t in tables)
            return {
                f"{letter}{number}": (scale * place).tolist()
                for letter, table in zip(keys, tables, strict=True)
                for number, place in enumerate(table.T if turned else table, 1)
            }
    return {}
