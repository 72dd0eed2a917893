"""A STOP, sleep or disarming by faults, kept on disk so that no restart undoes it.

Each is an empty file in the device's state folder, whose name is all there is to it: making one
is atomic and needs no free block, so it works on a full disk and survives a power cut.
"""

from pathlib import Path

from protocols.files import sync_folder
from protocols.messages import Hold

_STRONGEST_FIRST: tuple[Hold, ...] = ("stop", "faults", "sleep")


def read(folder: Path) -> Hold | None:
    return next((hold for hold in _STRONGEST_FIRST if _path(folder, hold).exists()), None)


def keep(folder: Path, hold: Hold) -> None:
    _path(folder, hold).touch(mode=0o600)
    sync_folder(folder)


def lift(folder: Path, *holds: Hold) -> None:
    """Remove these holds, or all of them if none is named."""
    for hold in holds or _STRONGEST_FIRST:
        _path(folder, hold).unlink(missing_ok=True)
    sync_folder(folder)


def _path(folder: Path, hold: Hold) -> Path:
    return folder / f"v1-hold-{hold}"
