"""Tell files that a killed process left behind from files that a live one is still writing.

A writer holds a lock on its file or folder, and the system drops that lock when the writer ends.
"""

import fcntl
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger(__name__)

_SCRATCH = ".brainswitch-scratch-"
_NEW_S = 600.0


@contextmanager
def holding(path: Path, alone: bool = False) -> Iterator[None]:
    """Mark a file or folder as in use. With `alone`, first wait until nobody else holds it."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        except OSError as error:  # some network disks have no locks, so `is_held` is always true
            log.debug("Cannot lock %s: %s.", path, error.strerror)
        yield
    finally:
        os.close(descriptor)


def is_held(path: Path) -> bool:
    """Return whether a live process may be `holding` this file or folder."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        finally:
            os.close(descriptor)
    except OSError:
        return True
    return False


def is_new(path: Path) -> bool:
    """Return whether a path changed so recently that its creator may be about to lock it."""
    return abs(time.time() - path.stat().st_mtime) < _NEW_S


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a private folder, which is deleted afterwards, or by a later call after a kill.

    The lock is on a folder, because HDF5 refuses to write a file that somebody else has locked.
    """
    sweep(parent)
    with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=parent) as name, holding(Path(name)):
        yield Path(name)


def is_scratch(path: Path) -> bool:
    return path.name.startswith(_SCRATCH)


def sweep(parent: Path) -> None:
    """Delete the scratch folders that killed processes have left in `parent`."""
    for folder in parent.glob(f"{_SCRATCH}*"):
        try:
            has_been_held = any(folder.iterdir()) or not is_new(folder)
            if has_been_held and not is_held(folder):
                shutil.rmtree(folder)
        except OSError as error:  # it is another user's, or it has just gone
            log.debug("Cannot delete %s: %s.", folder, error.strerror)
