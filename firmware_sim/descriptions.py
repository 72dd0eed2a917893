"""How vendors' programs lay out and describe NIRS on Lab Streaming Layer.

Each takes light as `[time, pair and wavelength]`, and gives its channels' fields and its columns.
"""

import re
from collections.abc import Callable

import numpy as np

from protocols.arrays import Array
from protocols.messages import NirsLayout
from protocols.sensors.extinction import extinction

Described = tuple[list[dict[str, str]], Array]

_PATHLENGTH_FACTOR = 6.0


def haemoglobin(layout: NirsLayout, light: Array) -> Array:
    """Return HbO and HbR in micromolar, as `[time, pair and chromophore]`."""
    paths_cm = _PATHLENGTH_FACTOR * np.array(layout.distances_mm)[:, None] / 10
    per_cm = _density(light).reshape(len(light), -1, 2) / paths_cm
    molar = per_cm @ np.linalg.inv(extinction(layout.wavelengths_nm)).T
    return np.asarray(1e6 * molar.reshape(len(light), -1))


def nirx(layout: NirsLayout, light: Array) -> Described:
    """Lay out as NIRx does: a frame counter, all pairs at each wavelength, then haemoglobin."""
    channels = [{"label": "frame", "type": "nirs_frame"}]
    for nm in layout.wavelengths_nm:
        channels += _nirx_channels(layout, type="nirs_raw", unit="V", wavelength=f"{nm:g}")
    more, blood = nirx_haemoglobin(layout, light)
    frames = np.arange(len(light))[:, None]
    return channels + more, np.hstack([frames, light[:, ::2], light[:, 1::2], blood])


def nirx_haemoglobin(layout: NirsLayout, light: Array) -> Described:
    blood = haemoglobin(layout, light) / 1000
    hbo, hbr = (_nirx_channels(layout, type=t, unit="mmol/L") for t in ("nirs_hbo", "nirs_hbr"))
    return hbo + hbr, np.hstack([blood[:, ::2], blood[:, 1::2]])


def artinis(layout: NirsLayout, light: Array) -> Described:
    """Lay out as Artinis does: optical density to base 10, with slightly differing wavelengths."""
    labels = [
        f"[{n}] Rx{detector} - L{2 * source - 1 + part} [{nm + source % 2:.0f}nm]"
        for n, (source, detector) in enumerate(_ends(layout))
        for part, nm in enumerate(layout.wavelengths_nm)
    ]
    channels = [{"label": label, "type": "NIRS"} for label in (*labels, "HEADING")]
    return channels, np.hstack([_density(light), np.zeros((len(light), 1))])


def artinis_haemoglobin(layout: NirsLayout, light: Array) -> Described:
    labels = (f"Rx{d} - Tx{s} {part}" for s, d in _ends(layout) for part in ("O2Hb", "HHb"))
    return [{"label": label, "type": "NIRS"} for label in labels], haemoglobin(layout, light)


VENDORS: dict[str, Callable[[NirsLayout, Array], Described]] = {
    "nirx": nirx,
    "nirx-haemoglobin": nirx_haemoglobin,
    "artinis": artinis,
    "artinis-haemoglobin": artinis_haemoglobin,
}


def _density(light: Array) -> Array:
    return np.asarray(-np.log10(light.clip(1e-6)))


def _ends(layout: NirsLayout) -> list[tuple[int, int]]:
    numbers = enumerate((re.findall(r"\d+", name) for name in layout.pairs), 1)
    return [(int(own[0]), int(own[1])) if len(own) > 1 else (n, n) for n, own in numbers]


def _nirx_channels(layout: NirsLayout, **fields: str) -> list[dict[str, str]]:
    pairs = zip(_ends(layout), layout.distances_mm, strict=True)
    return [
        {"label": f"{source}-{detector}:{n}", "distance": f"{mm:g}", **fields}
        for n, ((source, detector), mm) in enumerate(pairs, 1)
    ]
