"""Write SNIRF files."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.optimize import least_squares

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import UNKNOWN_NM, Cue, NirsLayout
from protocols.recordings.export.grid import Grid
from protocols.recordings.formats.snirf_blocks import LIGHT, PROCESSED
from protocols.recordings.limits import MAX_STAMPS
from protocols.recordings.recording import Stream
from protocols.sensors.optodes import Places

log = logging.getLogger(__name__)

_ANY_WAVELENGTHS_NM = (760.0, 850.0)  # SNIRF requires wavelengths even for haemoglobin


def write_snirf(
    path: Path, stream: Stream[NirsLayout], cues: Sequence[Cue], places: Places | None = None
) -> None:
    """Write NIRS and cues as SNIRF. Its times start at zero, so the cues are shifted to match."""
    layout, start_s = stream.layout, float(stream.times_s[0])
    if UNKNOWN_NM in layout.wavelengths_nm:
        raise BadInput("SNIRF needs to know which column is which. Give --wavelengths and --pairs.")
    grid, span_s = Grid(stream), float(stream.times_s[-1]) - start_s
    rate_hz = (grid.length - 1) / span_s if span_s else layout.rate_hz
    ends = _optode_numbers(layout.pairs)
    with h5py.File(path, "w") as file:
        file["formatVersion"] = "1.1"
        tags = {"LengthUnit": "mm", "TimeUnit": "s", "FrequencyUnit": "Hz"}
        tags |= dict.fromkeys(("SubjectID", "MeasurementDate", "MeasurementTime"), "unknown")
        file.create_group("nirs/metaDataTags").update(tags)
        data = file.create_group("nirs/data1")
        _write_samples(data, grid, layout, rate_hz)
        for pair, (source, detector) in enumerate(ends):
            for part in range(layout.per_pair):
                column = data.create_group(f"measurementList{pair * layout.per_pair + part + 1}")
                column.update(sourceIndex=source, detectorIndex=detector, wavelengthIndex=part + 1)
                column.update(dataTypeIndex=1, **_kind(layout, part))
        sources, detectors = _placed(ends, layout.distances_mm, places or {})
        probe = file.create_group("nirs/probe")
        probe["wavelengths"] = layout.wavelengths_nm or _ANY_WAVELENGTHS_NM
        probe.update(sourcePos3D=sources, detectorPos3D=detectors)
        notes = [Cue(cue.time_s - start_s, cue.duration_s, cue.name) for cue in cues]
        notes += grid.gaps(rate_hz)
        for number, name in enumerate(sorted({note.name for note in notes}), 1):
            rows = [(note.time_s, note.duration_s, 1.0) for note in notes if note.name == name]
            file.create_group(f"nirs/stim{number}").update(name=name.replace("\0", " "), data=rows)


def _write_samples(data: Any, grid: Grid, layout: NirsLayout, rate_hz: float) -> None:
    # Haemoglobin is written in molar, because older versions of MNE assume that unit.
    factor, kind = (1e-6, "f8") if layout.quantity == "haemoglobin" else (1, "f4")
    spans, done = grid.spans(1, np.dtype(kind).itemsize, MAX_STAMPS), 0
    length = sum(map(len, spans))
    series = data.create_dataset("dataTimeSeries", (length, layout.width), kind)
    times_s = data.create_dataset("time", (length,), "f8")
    for numbers, values, rows in grid.blocks(spans, 1):
        series[done : done + len(rows)] = values[rows].astype(float) * factor
        times_s[done : done + len(rows)] = np.arange(numbers.start, numbers.stop) / rate_hz
        done += len(rows)


def _kind(layout: NirsLayout, part: int) -> dict[str, Any]:
    if layout.quantity == "haemoglobin":
        return {"dataType": PROCESSED, "dataTypeLabel": ("HbO", "HbR")[part], "dataUnit": "M"}
    is_light = layout.quantity == "light"
    return {"dataType": LIGHT} if is_light else {"dataType": PROCESSED, "dataTypeLabel": "dOD"}


def _optode_numbers(pairs: Sequence[str]) -> list[tuple[int, int]]:
    names = [re.fullmatch(r"(?i)S([1-9]\d{0,3})_D([1-9]\d{0,3})", name) for name in pairs]
    if all(names):
        return [(int(name[1]), int(name[2])) for name in names if name]
    log.warning("SNIRF has no names for pairs, so %s become S1_D1, S2_D2...", ", ".join(pairs))
    return [(number, number) for number in range(1, len(pairs) + 1)]


def _placed(
    ends: Sequence[tuple[int, int]], distances_mm: Sequence[float], places: Places
) -> tuple[Array, Array]:
    """Return source and detector positions in mm.

    These are the given `places` if they agree with the distances. Otherwise, positions are made up
    that do.
    """
    sources, detectors = np.array(ends).T
    names = [f"S{n + 1}" for n in range(sources.max())]
    names += [f"D{n + 1}" for n in range(detectors.max())]
    points = np.array([[*places.get(name, ()), 0.0, 0.0, 0.0][:3] for name in names])

    def errors_mm(flat: Array) -> Array:
        at = flat.reshape(-1, 3)
        apart = at[sources - 1] - at[sources.max() + detectors - 1]
        return np.asarray(np.linalg.norm(apart, axis=1) - distances_mm)

    if distances_mm and np.abs(errors_mm(points)).max() > 0.01:
        starts = np.random.default_rng(0).normal(0, 30, (10, points.size))
        fits = (least_squares(errors_mm, start, xtol=1e-14, gtol=1e-14).x for start in starts)
        fit = next((each for each in fits if np.abs(errors_mm(each)).max() < 0.01), None)
        if fit is None:
            raise BadInput(
                "No layout of optodes can have these distances. Check each pair's distance."
            )
        points = fit.reshape(-1, 3)
    return points[: sources.max()], points[sources.max() :]
