"""A STOP, sleep, practice or disarming by faults, kept on disk so that no restart undoes it.

Each is an empty file in the device's state folder, whose name is all there is to it: making one
is atomic and needs no free block, so it works on a full disk and survives a power cut.
"""

from pathlib import Path
from typing import Literal

from protocols.files import sync_folder
from protocols.messages import Hold

Kept = Hold | Literal["practice"]

_STRONGEST_FIRST: tuple[Hold, ...] = ("stop", "faults", "sleep")


def read(folder: Path) -> Hold | None:
    return next((hold for hold in _STRONGEST_FIRST if _path(folder, hold).exists()), None)


def strongest(*holds: Hold | None) -> Hold | None:
    return next((hold for hold in _STRONGEST_FIRST if hold in holds), None)


def is_practising(folder: Path) -> bool:
    return _path(folder, "practice").exists() and read(folder) != "stop"


def keep(folder: Path, hold: Kept) -> None:
    note(folder, hold)
    sync_folder(folder)


def note(folder: Path, hold: Kept) -> None:
    """The quick half of `keep`: it outlasts a crash, but not yet a power cut."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    _path(folder, hold).touch(mode=0o600)


def lift(folder: Path, *holds: Kept) -> None:
    """Remove these holds, or all of them if none is named."""
    paths = (_path(folder, hold) for hold in holds or ("practice", *_STRONGEST_FIRST))
    for path in filter(Path.exists, paths):  # with none, even a read-only folder will do
        path.unlink(missing_ok=True)
        sync_folder(folder)


def _path(folder: Path, hold: Kept) -> Path:
    return folder / f"v1-hold-{hold}"
