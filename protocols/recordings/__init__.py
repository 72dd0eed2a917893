"""Recordings on disk. A new format is a module with `read(path)`, and a line in `_READERS`."""

import importlib
from pathlib import Path

from protocols.errors import BadInput
from protocols.journal import SUFFIX as JOURNAL_SUFFIX
from protocols.recordings.pairing import pair
from protocols.recordings.recording import Recording, Stream

__all__ = ["Recording", "Stream", "is_journal", "is_recording", "load", "paths"]

# Modules go by name, so that only the library for the format at hand is imported.
_READERS = {".edf": "edf", ".snirf": "snirf", JOURNAL_SUFFIX: "journal"}


def load(name: str) -> Recording:
    """Read a file, a journal, or `EEG_FILE+NIRS_FILE`."""
    parts = [_read(path) for path in paths(name)]
    return parts[0] if len(parts) == 1 else pair(name, *parts)


def paths(name: str) -> list[Path]:
    """The one or two paths that `name` stands for. A path may itself contain a plus sign."""
    cuts = [at for at, character in enumerate(name) if character == "+"]
    readings = [[name], *([name[:at], name[at + 1 :]] for at in cuts)]
    for reading in readings:
        if all(part and Path(part).exists() for part in reading):
            return [Path(part) for part in reading]
    half_right = (parts for parts in readings if any(Path(part).is_file() for part in parts))
    missing = next(p for p in next(half_right, [name]) if not p or not Path(p).exists())
    raise BadInput(f"There is no recording '{missing}'. Check the path.")


def is_journal(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == JOURNAL_SUFFIX


def is_recording(path: Path) -> bool:
    """By its name, or for a folder by the names in it."""
    return (
        any(path.glob(f"*{JOURNAL_SUFFIX}")) if path.is_dir() else path.suffix.lower() in _READERS
    )


def _read(path: Path) -> Recording:
    module = _READERS.get(JOURNAL_SUFFIX if is_journal(path) else path.suffix.lower())
    if module is None:
        raise BadInput(
            f"{path} is not a kind of recording that we read. Give a file that ends in "
            f"{', '.join(_READERS)}, or a journal's folder."
        )
    try:
        recording: Recording = importlib.import_module(f"{__name__}.{module}").read(path)
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror or error}.") from error
    except BadInput as error:
        if str(path) in str(error):
            raise
        raise BadInput(f"Cannot use {path}: {error}.") from error
    return recording
