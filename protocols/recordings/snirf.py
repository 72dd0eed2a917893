"""SNIRF files of light, optical density or haemoglobin, through h5py."""

import logging
import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

import h5py
import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import MAX_CHANNELS, Cue, NirsLayout
from protocols.recordings.recording import Recording, Stream

log = logging.getLogger(__name__)

_MAX_VALUES = 250_000_000
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "unknown": 1.0, "": 1.0}
_MILLIMETRES = {"m": 1e3, "cm": 10.0, "mm": 1.0}
_MICROMOLAR = {"m": 1e6, "mol/l": 1e6, "mm": 1e3, "mmol/l": 1e3} | dict.fromkeys(
    ("um", "µm", "μm", "umol/l", "µmol/l", "μmol/l"), 1.0
)
_LIGHT, _PROCESSED = 1, 99999
_Quantity = Literal["light", "density", "haemoglobin"]


class _Column(NamedTuple):
    pair: tuple[int, int]  # source and detector, from 1
    quantity: _Quantity | None
    part: float  # the wavelength in nm; for haemoglobin, 0 for HbO and 1 for HbR
    unit: str


def read(path: Path) -> Recording:
    if not h5py.is_hdf5(path):
        raise BadInput("it is not a SNIRF file")
    try:
        with h5py.File(path) as file:
            nirs = _numbered(file, "nirs")[0]
            stream, start_s, second = _stream(path, nirs)
            markers = [
                Cue(row[0] * second - start_s, row[1] * second, _text(stim, "name"))
                for stim in _numbered(nirs, "stim")
                if "data" in stim and stim["data"].size
                for row in np.atleast_2d(_array(stim, "data")).astype(float).tolist()
            ]
    except (LookupError, ValueError, TypeError, AttributeError, RuntimeError, OSError) as error:
        raise BadInput(f"it is cut short or damaged ({error}); copy or export it again") from error
    markers.sort(key=lambda marker: marker.time_s)
    return Recording(str(path), nirs=stream, markers=tuple(markers))


def write(path: Path, stream: Stream[NirsLayout], markers: tuple[Cue, ...]) -> None:
    """Write a stream of light whose pairs are named `S1_D1`, each detector with one source."""
    layout = stream.layout
    optodes = [[int(number) for number in re.findall(r"\d+", name)] for name in layout.pairs]
    sources, detectors = (np.zeros((max(numbers), 3)) for numbers in zip(*optodes, strict=True))
    sources[:, 1] = 100.0 * np.arange(len(sources))
    with h5py.File(path, "w") as file:
        file["formatVersion"] = "1.1"
        tags = {"LengthUnit": "mm", "TimeUnit": "s", "FrequencyUnit": "Hz"}
        tags |= dict.fromkeys(("SubjectID", "MeasurementDate", "MeasurementTime"), "unknown")
        file.create_group("nirs/metaDataTags").update(tags)
        data = file.create_group("nirs/data1")
        data.update(dataTimeSeries=stream.values, time=stream.times_s)
        for pair, (source, detector) in enumerate(optodes):
            detectors[detector - 1] = sources[source - 1] + (layout.distances_mm[pair], 0, 0)
            for part in range(1, layout.per_pair + 1):
                column = data.create_group(f"measurementList{pair * layout.per_pair + part}")
                column.update(sourceIndex=source, detectorIndex=detector, wavelengthIndex=part)
                column.update(dataType=_LIGHT, dataTypeIndex=1)
        file.create_group("nirs/probe").update(
            wavelengths=layout.wavelengths_nm, sourcePos3D=sources, detectorPos3D=detectors
        )
        for number, name in enumerate(sorted({marker.name for marker in markers}), 1):
            rows = [(m.time_s, m.duration_s, 1.0) for m in markers if m.name == name]
            file.create_group(f"nirs/stim{number}").update(name=name, data=rows)


def _stream(path: Path, nirs: Any) -> tuple[Stream[NirsLayout], float, float]:
    """The stream, the file's time of its first sample, and the file's unit of time in seconds."""
    data = _numbered(nirs, "data")[0]
    if "dataTimeSeries" not in data or not data["dataTimeSeries"].size:
        raise BadInput("it holds no samples")
    values = _array(data, "dataTimeSeries")
    if values.shape[1] > MAX_CHANNELS:
        raise BadInput(f"it has {values.shape[1]} channels; at most {MAX_CHANNELS} are read")
    columns = _columns(data, nirs["probe"])
    present = {column.quantity for column in columns}
    order: tuple[_Quantity, ...] = ("light", "density", "haemoglobin")
    quantity = next((quantity for quantity in order if quantity in present), None)
    if quantity is None:
        raise BadInput("it holds no continuous-wave light, optical density or haemoglobin")
    where = {(c.pair, c.part): at for at, c in enumerate(columns) if c.quantity == quantity}
    parts = sorted({part for _, part in where})
    pairs = list(dict.fromkeys(pair for pair, _ in where))
    pairs = [pair for pair in pairs if all((pair, part) in where for part in parts)]
    if len(pairs) * len(parts) < len(where):
        log.warning("%s: leaving out the pairs that lack a wavelength.", path)
    chosen = [where[pair, part] for pair in pairs for part in parts]
    values = values[:, chosen]
    if quantity == "haemoglobin":
        values = values * _micromolar(path, columns[chosen[0]].unit, values)

    time_unit = _text(nirs, "metaDataTags/TimeUnit").lower()
    if time_unit not in _SECONDS:
        raise BadInput(f"its TimeUnit is '{time_unit}'; we read s, ms and us")
    second = _SECONDS[time_unit]
    start_s, rate_hz, times_s = _even_times(_array(data, "time").ravel() * second, len(values))
    layout = NirsLayout(
        rate_hz,
        tuple(f"S{source}_D{detector}" for source, detector in pairs),
        _distances_mm(nirs, pairs),
        () if quantity == "haemoglobin" else tuple(parts),
        quantity,
    )
    return Stream(layout, times_s, values.astype(np.float32)), start_s, second


def _columns(data: Any, probe: Any) -> list[_Column]:
    """What each column is, from a group per column or from SNIRF 1.2's arrays."""
    lists = _numbered(data, "measurementList")
    rows = [{key: np.ravel(_array(group, key)) for key in group} for group in lists]
    if not rows:
        arrays = data["measurementLists"]
        table = {key: np.ravel(_array(arrays, key)) for key in arrays}
        count = len(table["sourceIndex"])
        rows = [{key: row[at : at + 1] for key, row in table.items()} for at in range(count)]
    wavelengths = np.ravel(_array(probe, "wavelengths")) if "wavelengths" in probe else np.empty(0)

    def describe(row: dict[str, Array]) -> _Column:
        pair = int(row["sourceIndex"][0]), int(row["detectorIndex"][0])
        label, unit = (_first_text(row.get(key)).lower() for key in ("dataTypeLabel", "dataUnit"))
        kind = int(row["dataType"][0])
        if kind == _PROCESSED and label in ("hbo", "hbr"):
            return _Column(pair, "haemoglobin", float(label == "hbr"), unit)
        if kind != _LIGHT and (kind, label) != (_PROCESSED, "dod"):
            return _Column(pair, None, 0.0, unit)
        index = int(row["wavelengthIndex"][0])
        if not 1 <= index <= len(wavelengths):
            raise BadInput("it does not state its wavelengths (probe/wavelengths); add them")
        nm = float(wavelengths[index - 1])
        return _Column(pair, "light" if kind == _LIGHT else "density", nm, unit)

    return [describe(row) for row in rows]


def _micromolar(path: Path, unit: str, values: Array) -> float:
    """The factor to micromolar. Molar and micromolar are too far apart to be confused."""
    if unit in _MICROMOLAR:
        return _MICROMOLAR[unit]
    if unit:
        raise BadInput(f"its haemoglobin is in '{unit}'; we read M, mM and uM")
    molar = np.nanmedian(np.abs(values)) < 1e-4
    log.warning("%s states no unit; reading it as %s.", path, "molar" if molar else "micromolar")
    return 1e6 if molar else 1.0


def _even_times(stated_s: Array, count: int) -> tuple[float, float, Array]:
    """The first time, the rate, and times from zero with jitter removed and gaps kept."""
    if len(stated_s) == 2 and count != 2:  # the short form: start and spacing
        stated_s = stated_s[0] + stated_s[1] * np.arange(count)
    steps_s = np.diff(stated_s.astype(float))
    if len(stated_s) != count or count < 2 or not np.isfinite(steps_s).all():
        raise BadInput("it does not have one time for each of at least two samples")
    usual_s = np.median(steps_s)
    if usual_s <= 0 or steps_s.min() < -usual_s:
        raise BadInput("its times do not rise")
    gaps = steps_s > 2.5 * usual_s
    rate_hz = float(f"{1 / steps_s[~gaps].mean():.7g}")
    steps = np.where(gaps, np.rint(steps_s * rate_hz), 1)
    return float(stated_s[0]), rate_hz, np.concatenate([[0], steps.cumsum()]) / rate_hz


def _distances_mm(nirs: Any, pairs: list[tuple[int, int]]) -> tuple[float, ...]:
    """Source-detector distances, or none if the file does not give them all."""
    probe = nirs["probe"]
    scale = _MILLIMETRES.get(_text(nirs, "metaDataTags/LengthUnit").lower())
    for space in ("3D", "2D"):
        names = f"sourcePos{space}", f"detectorPos{space}"
        if scale is None or not all(name in probe for name in names):
            continue
        sources, detectors = (np.atleast_2d(_array(probe, name)) for name in names)
        if all(1 <= s <= len(sources) and 1 <= d <= len(detectors) for s, d in pairs):
            lengths = [np.linalg.norm(sources[s - 1] - detectors[d - 1]) for s, d in pairs]
            if all(length > 0 for length in lengths):
                return tuple(scale * float(length) for length in lengths)
    return ()


def _numbered(group: Any, stem: str) -> list[Any]:
    """The members `stem`, `stem1`, `stem2`... in numeric order."""
    found = [match for key in group if (match := re.fullmatch(rf"{stem}(\d*)", key))]
    return [group[match[0]] for match in sorted(found, key=lambda match: int(match[1] or 0))]


def _array(group: Any, key: str) -> Array:
    if (group[key].size or 0) > _MAX_VALUES:
        raise BadInput(f"its {key} has more than {_MAX_VALUES:,} values; split the recording")
    return np.asarray(group[key][()])


def _text(group: Any, key: str) -> str:
    return _first_text(_array(group, key) if key in group else None)


def _first_text(value: Array | None) -> str:
    if value is None or not value.size:
        return ""
    first = value.ravel()[0]
    return (first.decode(errors="replace") if isinstance(first, bytes) else str(first)).strip()
