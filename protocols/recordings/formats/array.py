"""Read samples that a program passes as a numpy array, with their rate and their names."""

from pathlib import Path

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.recordings import limits, signals
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording
from protocols.recordings.signals import Signal
from protocols.recordings.ticks import ticks
from protocols.sensors import optodes


def convert(array: Array, path: Path, hints: Hints, is_nirs: bool) -> Recording:
    """Return a copy of the array as a recording called `path`.

    Its columns are EEG, named by `hints.channels`. They are NIRS if `is_nirs`, if their names
    are like "S1_D1 760", or if they have no names and the hints list pairs.
    """
    if array.ndim != 2 or array.dtype.kind not in "fiu":
        raise BadInput(
            f"it has the shape {array.shape} and the type {array.dtype}; give real numbers as "
            "[time, channel], and join epochs or give each run by itself"
        )
    if hints.rate_hz is None:
        raise BadInput("it has no sampling rate; give rate_hz=, or nirs_rate_hz= for nirs=")
    names, probe = () if is_nirs else hints.channels, hints.probe
    if not names and not probe.pairs:
        remedy = "pairs=" if is_nirs else "channel_names= for EEG, or pairs= for NIRS"
        raise BadInput(f"its columns have no names; give {remedy}")
    width = len(names) or len(probe.pairs) * len(probe.parts)
    if width not in array.shape:
        raise BadInput(
            f"it has the shape {array.shape}, but the names are for {width} columns; name each "
            "channel, or for NIRS each pair and wavelength"
        )
    samples = array if array.shape[1] == width else array.T  # MNE's arrays are [channel, time]
    limits.check_loaded(*samples.shape)
    values = np.array(np.ma.filled(samples.astype(np.float32), np.nan), order="C")
    timed = hints.rate_hz, ticks(len(values), hints.rate_hz), values
    if not names:
        columns = probe.columns(width)
        return Recording(str(path), nirs=signals.nirs(path, hints, columns, {}, *timed))
    if any(labelled := [optodes.from_label(name) for name in names]):
        stated = [each and optodes.as_stated(each, "", probe) for each in labelled]
        signals.left_out(
            path, [n for n, c in zip(names, stated, strict=True) if not c], "as not being NIRS"
        )
        return Recording(str(path), nirs=signals.nirs(path, hints, stated, {}, *timed))
    if not len(values):
        raise BadInput("it holds no samples")
    return Recording(str(path), signals.eeg(path, hints, [*map(Signal, names)], *timed))
