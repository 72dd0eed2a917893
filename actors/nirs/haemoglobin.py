"""The modified Beer-Lambert law."""

import math
from collections.abc import Sequence

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.sensors.extinction import extinction


def pathlength_factor(wavelength_nm: float, age_years: float) -> float:
    """Return Scholkmann and Wolf's (2013) factor. It fails beyond 850 nm, so is held there."""
    nm = min(max(wavelength_nm, 690.0), 850.0)
    by_wavelength = -5.723e-7 * nm**3 + 0.001245 * nm**2 - 0.9025 * nm
    return 223.3 + 0.05624 * math.pow(age_years, 0.8493) + by_wavelength


def beer_lambert(
    wavelengths_nm: Sequence[float], factors: Sequence[float], distances_mm: Sequence[float]
) -> Array:
    """Return `[pair, (HbO, HbR), wavelength]`, from natural optical density to micromolar.

    With more than two wavelengths this is the least-squares solution.
    """
    if len(set(wavelengths_nm)) < 2:
        raise BadInput("Telling HbO from HbR needs light of at least two wavelengths.")
    per_cm = math.log(10) * extinction(wavelengths_nm) * np.array(factors)[:, None]
    paths_cm = np.array(distances_mm) / 10
    return np.asarray(1e6 * np.linalg.pinv(per_cm) / paths_cm[:, None, None])
