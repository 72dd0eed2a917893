"""Read through MNE: FIF files, NIRx folders, and the samples of BrainVision, EEGLAB and GDF."""

import logging
import re
import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue, EegLayout, Quantity
from protocols.recordings import failures, markers, plausibility, signals
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording, Stream
from protocols.recordings.signals import Signal
from protocols.recordings.ticks import Times, ticks
from protocols.recordings.values import OnDisk, Values, blocks
from protocols.sensors import kinds, optodes
from protocols.sensors.optodes import Column

log = logging.getLogger(__name__)

_QUANTITIES: dict[str, Quantity] = {"fnirs_cw_amplitude": "light", "fnirs_od": "density"}
_QUANTITIES |= {"hbo": "haemoglobin", "hbr": "haemoglobin"}
_OF_LOSS = re.compile(r"omitted|truncat|not match the file size|invalid tag|not found", re.I)
_SUMMED_TRIGGERS = ("STI101", "STI 014")


def read(path: Path, hints: Hints) -> Recording:
    if path.is_dir():
        # A saturated sample becomes NaN, which is how we mark light that was not measured.
        with explained(path, "a NIRx folder"):
            raw = mne.io.read_raw_nirx(path, saturated="nan")
        return convert(raw, path, hints, durations=False)  # MNE invents NIRx durations
    check_ending(path)
    with explained(path, "a FIF file of continuous samples"):
        raw = mne.io.read_raw_fif(path)
        if (length := _readable(raw)) < raw.n_times:
            log.warning("%s is cut short. Keeping what is whole.", path)
            raw.crop(tmax=(length - 1) / raw.info["sfreq"])
    return convert(raw, path, hints)


def check_ending(path: Path) -> None:
    if path.suffix != path.suffix.lower():
        raise BadInput(f"MNE reads it only with the ending {path.suffix.lower()}; rename it")


def convert(raw: Any, path: Path, hints: Hints, durations: bool = True) -> Recording:
    """Convert an `mne.io.Raw` to a recording called `path`.

    If `durations` is false, the durations of its cues are not trusted, and become zero.
    """
    rate_hz, types, names = float(raw.info["sfreq"]), raw.get_channel_types(), raw.ch_names
    times_s, eeg, nirs = ticks(raw.n_times, rate_hz), None, None
    by_name = [at for at, name in enumerate(names) if kinds.is_trigger(name)]
    by_name = [at for at in by_name if types[at] in ("eeg", "misc")]
    triggers = [at for at, kind in enumerate(types) if kind == "stim" or at in by_name]
    volts = [at for at, kind in enumerate(types) if kind == "eeg" and at not in triggers]
    optical = [at for at, kind in enumerate(types) if kind in _QUANTITIES]
    unused = sorted({*range(len(names))} - {*triggers, *volts, *optical})
    signals.left_out(path, [names[at] for at in unused], "by their types")
    if volts:
        eeg = _eeg(raw, path, hints, volts, times_s)
    columns, places = _optodes(raw, optical)
    if optical:
        values = on_disk(raw, path, optical)
        nirs = signals.nirs(path, hints, columns, places, rate_hz, times_s, values)
    if eeg is None and nirs is None:
        raise BadInput("it holds neither EEG nor NIRS")
    notes = []
    for note in raw.annotations:
        time_s, duration_s = float(note["onset"] - raw.first_time), float(note["duration"])
        notes.append(Cue(time_s, duration_s * durations, str(note["description"])))
    pulses = []
    for at in [at for at in triggers if names[at] in _SUMMED_TRIGGERS][:1] or triggers:
        own = levels(on_disk(raw, path, [at], 1e6 if types[at] == "eeg" else 1.0))
        pulses += markers.from_trigger(path, names[at], own, times_s)
    return Recording(str(path), eeg, nirs, tuple(markers.beside_notes(path, notes, pulses)), places)


def on_disk(raw: Any, path: Path, picks: Sequence[int], scale: float = 1.0) -> OnDisk:
    def rows(first: int, end: int) -> Array:
        with explained(path, "what its name says"):
            return np.asarray(scale * raw.get_data(picks, first, end).T)

    return OnDisk(raw.n_times, len(picks), rows)


def levels(values: Values) -> Iterator[Array]:
    """Return a trigger channel in blocks, without the rounding errors that scaling has left."""
    return (block[:, 0].round(3) for block in blocks(values))


def _eeg(raw: Any, path: Path, hints: Hints, picks: list[int], times_s: Times) -> Stream[EegLayout]:
    """Return the EEG channels of `raw` as a stream.

    MNE converts the file's numbers to volts, and does not say which unit it assumed. So `--unit`
    applies either to those volts or to the same values in microvolts, whichever gives a likelier
    size for EEG.
    """
    rate_hz, volts = float(raw.info["sfreq"]), on_disk(raw, path, picks)
    size_v = plausibility.swing(plausibility.beginning(volts), rate_hz) or 1e-5
    if unit := hints.unit:
        as_volts = plausibility.oddness(size_v, unit) < plausibility.oddness(1e6 * size_v, unit)
    else:
        as_volts = 1e6 * size_v > plausibility.LARGEST_UV
    found = [Signal(raw.ch_names[at], "V" if as_volts else "uV") for at in picks]
    values = volts if as_volts else on_disk(raw, path, picks, 1e6)
    return signals.eeg(path, hints, found, rate_hz, times_s, values)


def _optodes(raw: Any, picks: Sequence[int]) -> tuple[list[Column | None], optodes.Places]:
    columns, places, types = [], dict[str, Sequence[float]](), raw.get_channel_types()
    for at in picks:
        column = optodes.from_label(raw.ch_names[at])
        columns.append(column and column._replace(quantity=_QUANTITIES[types[at]], unit="M"))
        ends_mm = 1000 * raw.info["chs"][at]["loc"][3:9].reshape(2, 3)
        if column and np.isfinite(ends_mm).all():
            places.update(zip(column.pair.split("_"), ends_mm.tolist(), strict=True))
    return columns, places


def _readable(raw: Any) -> int:
    """Return how many samples of a FIF file can really be read."""

    def is_missing(sample: int) -> bool:
        try:
            raw.get_data([0], sample, sample + 1, verbose="error")
        except (ValueError, RuntimeError, AttributeError, AssertionError):
            return True
        return False

    return bisect_left(range(raw.n_times), True, key=is_missing)


@contextmanager
def explained(path: Path, kind: str) -> Iterator[None]:
    """Turn MNE's errors into `BadInput`, and log its warnings, most of which are harmless."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        with failures.by_library(path, kind):
            yield
    for warning in caught:
        level = logging.WARNING if _OF_LOSS.search(str(warning.message)) else logging.DEBUG
        log.log(level, "%s: %s", path, warning.message)
