"""Simulated artefacts: what bad contacts and movement do to the signals."""

from collections.abc import Mapping

import numpy as np

from firmware_sim.faults import Fault
from protocols.arrays import Array
from protocols.messages import RAILED_UV


def spoil_eeg(
    eeg_uv: Array, times_s: Array, faults: Mapping[str, Fault], random: np.random.Generator
) -> Array:
    """Return a copy of `eeg_uv`, `[time, channel]`, with the artefacts of the active faults."""
    eeg_uv, count = eeg_uv.copy(), eeg_uv.shape[1]
    for kind, fault in faults.items():
        phase = ((times_s - fault.start_s) / fault.duration_s).clip(0, 1)[:, None]
        reach = 0.6 + 0.4 * np.cos(np.arange(count) + fault.start_s)  # differs by electrode
        if kind == "blink":
            eeg_uv += 150 * reach * np.sin(np.pi * phase) ** 2
        elif kind == "clench":
            eeg_uv += 80 * reach * np.sin(np.pi * phase) ** 0.5 * random.normal(size=eeg_uv.shape)
        elif kind == "jolt":
            eeg_uv += 900 * (reach - 0.5) * np.sin(8 * np.pi * phase) * (1 - phase) ** 2
        elif kind == "electrode-noisy":
            eeg_uv[:, 0] += 200 * random.normal(size=len(eeg_uv))
        elif kind == "electrode-off":
            eeg_uv[:, 0] = RAILED_UV
        elif kind == "cap-off":
            eeg_uv[:] = RAILED_UV
    return eeg_uv


def spoil_light(
    light: Array, times_s: Array, faults: Mapping[str, Fault], random: np.random.Generator
) -> Array:
    """Return a copy of `light`, `[time, pair, wavelength]`, with the active faults' artefacts."""
    light = light.copy()
    for kind, fault in faults.items():
        if kind == "jolt":
            phase = ((times_s - fault.start_s) / fault.duration_s).clip(0, 1)
            reach = np.cos(np.arange(light.shape[1]) + fault.start_s)
            light *= 1 + 0.3 * np.outer((1 - phase) ** 2, reach)[:, :, None]
        elif kind == "optode-lift":
            light[:, 0] = 2.0 + 0.01 * random.normal(size=light[:, 0].shape)
        elif kind == "optode-dark":
            light[:, 0] = 0.0
        elif kind == "optode-saturated":
            light[:, 0] = 1000.0
    return light
