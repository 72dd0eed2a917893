"""Read a small file within a size limit, and write a file so that a failure destroys nothing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from protocols.errors import BadInput
from protocols.files import leftovers


def read_small(path: Path, limit_bytes: int, kind: str, remedy: str = "Check the path") -> bytes:
    """Return a file's bytes, if at most `limit_bytes`. `kind`, such as "a model", is for errors."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise BadInput(f"Cannot read {path} as {kind}: {error.strerror}. {remedy}.") from error
    if len(data) > limit_bytes:
        raise BadInput(f"{path} is not {kind}, which is at most {limit_bytes >> 20} MiB.")
    return data


def stamp(path: Path) -> tuple[int, int] | None:
    """Return a value that changes whenever the file does, or None if it cannot be examined."""
    try:
        found = path.stat()
    except OSError:
        return None  # the code that reads the file will report why
    return found.st_ino, found.st_ctime_ns


def check_writable(path: Path) -> None:
    """Refuse a destination that cannot be written, before long work starts."""
    if path.is_dir():
        raise BadInput(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise BadInput(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is not an ordinary file. Give the name of a file to write.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a private scratch file that takes the place of `path` if the block succeeds."""
    try:
        check_writable(path)
        target = path.resolve()
        with leftovers.scratch_folder(target.parent) as folder:
            (scratch := folder / target.name).touch(mode=0o600)
            yield scratch
            with scratch.open("rb") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
            sync_folder(target.parent)
    except OSError as error:
        raise BadInput(
            f"Cannot write {path}: {error.strerror or error}. Choose another place."
        ) from error


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def sync_folder(folder: Path) -> None:
    """Make the folder's list of names survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
