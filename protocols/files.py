"""Writing a file so that a failure leaves nothing half done and destroys nothing old."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from protocols.errors import BadInput


def check_writable(path: Path) -> None:
    """Refuse a hopeless destination before long work starts."""
    if path.is_dir():
        raise BadInput(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise BadInput(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is not an ordinary file. Give the name of a file to write.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a private scratch file that takes the place of `path` if the block succeeds."""
    check_writable(path)
    target = path.resolve()
    try:
        descriptor, name = tempfile.mkstemp(prefix=f".{target.name}.", dir=target.parent)
        scratch = Path(name)
        try:
            yield scratch
            os.fsync(descriptor)
            scratch.replace(target)
            sync_folder(target.parent)
        finally:
            os.close(descriptor)
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise BadInput(
            f"Cannot write {path}: {error.strerror or error}. Choose another place."
        ) from error


def sync_folder(folder: Path) -> None:
    """Make the folder's list of names survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
