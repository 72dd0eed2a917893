"""Lockouts (STOP, sleep, faults, practice), kept on disk so that no restart undoes them.

Each is an empty file in the device's state folder, and only its name matters. Creating one is
atomic and needs no free block, so it works on a full disk and survives a power cut.

A STOP also withdraws the consent to flicker, because the flicker may be why somebody pressed it.
"""

from pathlib import Path
from typing import Literal

from protocols.files.disk import sync_folder
from protocols.messages import Lockout

Kept = Lockout | Literal["practice"]

_STRONGEST_FIRST: tuple[Lockout, ...] = ("stop", "faults", "sleep")


def read(folder: Path) -> Lockout | None:
    """Return the strongest lockout on disk, if any. For practice, use `is_practising`."""
    return next((lockout for lockout in _STRONGEST_FIRST if _path(folder, lockout).exists()), None)


def is_practising(folder: Path) -> bool:
    return _path(folder, "practice").exists() and read(folder) != "stop"


def keep(folder: Path, lockout: Kept) -> None:
    """Save a lockout, so that it survives a power cut."""
    note(folder, lockout)
    sync_folder(folder)


def note(folder: Path, lockout: Kept) -> None:
    """Do the quick half of `keep`. The lockout then survives a crash, but not yet a power cut."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        if lockout == "stop":  # first, so that any consent beside a STOP was given after it
            flicker_consent(folder).unlink(missing_ok=True)
    finally:
        _path(folder, lockout).touch(mode=0o600)


def lift(folder: Path, *lockouts: Kept) -> None:
    """Remove these lockouts, or all of them if none is named."""
    paths = (_path(folder, lockout) for lockout in lockouts or ("practice", *_STRONGEST_FIRST))
    for path in filter(Path.exists, paths):  # if there are none, a read-only folder is fine
        path.unlink(missing_ok=True)
        sync_folder(folder)


def files(folder: Path) -> list[Path]:
    """Return the path that each lockout's file has while it is in force."""
    return [_path(folder, lockout) for lockout in _STRONGEST_FIRST] + [_path(folder, "practice")]


def flicker_consent(folder: Path) -> Path:
    """Return the path of the empty file that lets the wearer's screen flicker."""
    return folder / "v1-flicker-agreed"


def had_model(folder: Path) -> Path:
    """Return the path of the empty file that shows that the device once had a model."""
    return folder / "v1-had-model"


def _path(folder: Path, lockout: Kept) -> Path:
    return folder / f"v1-hold-{lockout}"  # "hold" is the on-disk name of a lockout
