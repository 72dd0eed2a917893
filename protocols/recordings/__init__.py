"""Read recordings from disk.

To add a format, write a module with `read(path, hints)` and add a line to `_READERS`.
"""

import importlib
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.files.journal import SUFFIX as JOURNAL_SUFFIX
from protocols.messages import Cue
from protocols.recordings import bids, events, failures, markers, plausibility, retiming
from protocols.recordings.hints import Hints
from protocols.recordings.pairing import pair
from protocols.recordings.recording import Recording, Stream

__all__ = ["Hints", "Recording", "Stream"]  # in addition to the functions below

log = logging.getLogger(__name__)

# Modules are listed by name, so that only the library for the file's own format is imported.
_READERS = {
    ".edf": "formats.edf",
    ".bdf": "formats.edf",
    ".gdf": "formats.gdf",
    ".vhdr": "formats.brainvision",
    ".ahdr": "formats.brainvision",
    ".set": "formats.eeglab",
    ".fif": "formats.by_mne",
    ".fif.gz": "formats.by_mne",
    ".xdf": "formats.xdf",
    ".csv": "tables.table",
    ".tsv": "tables.table",
    ".txt": "tables.table",
    ".xlsx": "tables.table",
    ".snirf": "formats.snirf",
    ".nirs": "formats.homer",
    JOURNAL_SUFFIX: "formats.journal",
}
_HEADERS = ".vhdr", ".ahdr", ".set"  # header files, with data in other files of that name
_NOTHING_SUPPLIED = Hints()


def load(name: str, hints: Hints = _NOTHING_SUPPLIED) -> Recording:
    """Read a file, a NIRx or BIDS folder, a journal, or `EEG_FILE+NIRS_FILE`."""
    return _joined(name, [_read(path, hints) for path in paths(name)], hints)


def load_parts(sources: Sequence[Any], hints: Hints) -> Recording:
    """Read one run from one or two sources. Each is a path, an MNE Raw or an array."""
    parts: list[Recording] = []
    for source in sources:
        if isinstance(source, str | os.PathLike):
            parts += [_read(path, hints) for path in paths(os.fsdecode(source))]
        elif isinstance(source, np.ndarray):
            parts.append(_from_array(source, hints, is_second=bool(parts)))
        else:
            parts.append(_from_raw(source, hints))
    if len(parts) > 2:
        raise BadInput("A run has at most two parts: one with its EEG, and one with its NIRS.")
    joined = _joined("+".join(part.name for part in parts), parts, hints)
    # Python callers rely on getting a journal's values as a plain array, however long it is.
    return joined.in_memory(values=any(is_journal(Path(part.name)) for part in parts))


def _joined(name: str, parts: Sequence[Recording], hints: Hints) -> Recording:
    recording = parts[0] if len(parts) == 1 else pair(name, *parts)
    cues: Sequence[Cue] = _events(hints.events, recording) if hints.events else recording.markers
    if hints.markers is not None:
        cues = hints.markers
        recording = replace(recording, spoilt=(*recording.spoilt, *markers.spoilt(cues)))
    recording = replace(recording, markers=markers.tidied(cues, hints.cue_s))
    plausibility.check_clocks(recording)
    return recording


def paths(name: str) -> list[Path]:
    """Return the one or two paths that `name` stands for. A path may contain a plus sign."""
    cuts = [at for at, character in enumerate(name) if character == "+"]
    readings = [[name], *([name[:at], name[at + 1 :]] for at in cuts)]
    for reading in readings:
        if all(part and Path(part).exists() for part in reading):
            return _run_in(Path(name)) if len(reading) == 1 else [*map(Path, reading)]
    half_right = (parts for parts in readings if any(Path(part).is_file() for part in parts))
    missing = next(p for p in next(half_right, [name]) if not p or not Path(p).exists())
    raise BadInput(f"There is no recording '{missing}'. Check the path.")


def _run_in(path: Path) -> list[Path]:
    is_other_folder = path.is_dir() and not is_recording(path)
    return (bids.run_in(path, is_recording) if is_other_folder else []) or [path]


def is_journal(path: Path) -> bool:
    return _reader(path) == _READERS[JOURNAL_SUFFIX]


def is_recording(path: Path) -> bool:
    """Return whether a path looks like a recording, judging only by file names."""
    if path.is_dir():
        return _is_nirx(path) or any(path.glob(f"*{JOURNAL_SUFFIX}"))
    return _reader(path) is not None


def _is_nirx(folder: Path) -> bool:
    return any(folder.glob("*.wl1"))


def _reader(path: Path) -> str | None:
    if path.is_dir():
        return "formats.by_mne" if _is_nirx(path) else _READERS[JOURNAL_SUFFIX]
    if path.suffix == ".set" and path.with_suffix(".wl1").exists():  # NIRx's .set, not EEGLAB's
        return None
    return next((m for ending, m in _READERS.items() if path.name.lower().endswith(ending)), None)


def _read(path: Path, hints: Hints) -> Recording:
    if (module := _reader(path)) is None:
        headers = (path.with_suffix(ending) for ending in _HEADERS)
        whole = path.parent if _is_nirx(path.parent) else next(filter(Path.exists, headers), None)
        if whole:
            raise BadInput(f"{path} is only a part of a recording. Give {whole} instead.")
        raise BadInput(
            f"{path} is not a kind of recording that we read. Give a file that ends in "
            f"{', '.join(_READERS)}, or the folder of a NIRx run, a BIDS run or a journal."
        )
    with failures.named(path):
        if not path.is_dir() and not path.is_file():
            raise BadInput("it is not an ordinary file")
        recording: Recording = importlib.import_module(f"{__name__}.{module}").read(path, hints)
        recording = plausibility.checked(path, hints, recording)
    if not hints.channels:
        recording = bids.described(path, recording)
    found = recording.markers
    table = None if hints.events else bids.table_beside(path, "events")
    if table and (cues := _events(table, recording, "cue")):
        log.info("Taking the cues of %s from %s.", path.name, table)
        found = (*markers.spoilt(found), *cues)
    return replace(recording, markers=markers.tidied(found, None), spoilt=markers.spoilt(found))


def _from_array(values: Array, hints: Hints, is_second: bool) -> Recording:
    from protocols.recordings.formats import array

    name = Path("the NIRS array" if is_second else "the array")
    own = replace(hints, rate_hz=hints.nirs_rate_hz) if is_second else hints
    with failures.named(name):
        return array.convert(values, name, own, is_nirs=is_second)


def _from_raw(raw: Any, hints: Hints) -> Recording:
    import mne

    from protocols.recordings.formats import by_mne

    if not isinstance(raw, mne.io.BaseRaw):
        raise BadInput(
            f"A recording is a path, an mne.io.Raw or a numpy array, not {type(raw).__name__}."
        )
    name = Path(next(filter(None, raw.filenames), "the Raw"))
    with failures.named(name):
        recording = by_mne.convert(raw, name, hints).in_memory()  # the caller may change `raw`
    found = recording.markers
    return replace(recording, markers=markers.tidied(found, None), spoilt=markers.spoilt(found))


def _events(path: Path, recording: Recording, unnamed: str = "") -> list[Cue]:
    with failures.named(path):
        cues = retiming.across_pauses(events.read(path, unnamed), recording.pauses_s)
        late = [cue for cue in cues if cue.time_s > recording.end_s]
        if 2 * len(late) > len(cues):
            raise BadInput(
                f"most of its onsets lie after the end of {recording.name}, at "
                f"{recording.end_s:.0f} s; check that they are in seconds, and belong to this run"
            )
    return cues
