"""Read Homer's `.nirs` files, which are MATLAB files."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.sparse import issparse

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.recordings import failures, markers, plausibility, signals, timing
from protocols.recordings.formats import matlab
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording
from protocols.sensors import optodes, units
from protocols.sensors.optodes import Column, Places

log = logging.getLogger(__name__)

_LONGEST_PAIR_MM = 15.0, 150.0  # this range tells millimetres from centimetres


def read(path: Path, hints: Hints) -> Recording:
    with failures.by_library(path, "a Homer file with d, t and SD"):
        matlab.check(path)
        return _recording(path, hints, loadmat(path, simplify_cells=True))


def _recording(path: Path, hints: Hints, file: dict[str, Any]) -> Recording:
    probe, stamps = file["SD"], np.ravel(file["t"])
    rate_hz, _, times_s = timing.even(stamps * plausibility.second(path, stamps, None))
    light = _by_time(np.asarray(file["d"]), len(times_s))
    stated_nm = np.ravel(probe.get("Lambda", ())).tolist()
    wavelengths_nm = plausibility.wavelengths_nm(path, hints.probe, stated_nm)
    listed = np.atleast_2d(probe["MeasList"] if "MeasList" in probe else file["ml"]).astype(int)
    columns = [
        Column(optodes.pair_name(source, detector), "light", float(wavelengths_nm[colour - 1]))
        for source, detector, _, colour in listed.tolist()
    ]
    places = _places(path, probe, columns)
    nirs = signals.nirs(path, hints, columns, places, rate_hz, times_s, light)
    onsets = file.get("s", np.empty(0))
    onsets = onsets.toarray() if issparse(onsets) else np.asarray(onsets)
    onsets = _by_time(onsets, len(times_s)) if onsets.size else np.empty((len(times_s), 0))
    names = [str(name) for name in np.ravel(file.get("CondNames", ()))]
    names += [str(number + 1) for number in range(len(names), onsets.shape[1])]
    cues = []
    for name, column in zip(names, onsets.T, strict=False):
        cues += markers.from_levels(np.where(column > 0, name, "0"), times_s)  # -1: rejected trial
    recording = Recording(str(path), nirs=nirs, markers=tuple(cues), places=places)
    return plausibility.at_settled_rate(path, hints, recording)


def _by_time(table: Array, length: int) -> Array:
    """Return the table as `[time, column]`, whichever way round it was stored."""
    turned = table if len(table) == length else table.T
    if len(turned) != length:
        raise BadInput("it does not have one time for each sample")
    return turned.reshape(length, -1)


def _places(path: Path, probe: dict[str, Any], columns: list[Column]) -> Places:
    found = {
        f"{letter}{number}": place
        for letter, key in (("S", "SrcPos"), ("D", "DetPos"))
        for number, place in enumerate(np.atleast_2d(probe.get(key, [])).astype(float), 1)
        if len(place)
    }
    scale = units.millimetres(str(probe.get("SpatialUnit", "")))
    if scale is None:
        ends = [[found.get(name) for name in column.pair.split("_")] for column in columns]
        lengths = [np.linalg.norm(s - d) for s, d in ends if s is not None and d is not None]
        longest, (least_mm, most_mm) = max(lengths, default=0), _LONGEST_PAIR_MM
        scale = next((mm for mm in (1, 10) if least_mm <= mm * longest < most_mm), None)
        if scale is None:
            return {}
        log.warning(
            "%s states no unit of length. Judging by its pairs, one unit is %g mm.", path, scale
        )
    return {name: (scale * place).tolist() for name, place in found.items()}
