"""The newest lines of a device's log, kept in its state folder for the support bundle."""

import logging
import os
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)

_NAME, _OLDER = "v1-log.txt", "v1-log.older.txt"
_MOST_BYTES = 512 << 10  # in each of the two files


def append(state: Path, line: str) -> None:
    """Add a line in one write, so that the device and its console can share the file."""
    try:
        descriptor = os.open(state / _NAME, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
        with os.fdopen(descriptor, "ab", buffering=0) as file:
            file.write(f"{line}\n".encode(errors="replace"))
            if file.tell() > _MOST_BYTES:
                (state / _NAME).replace(state / _OLDER)
    except OSError as error:  # the terminal still shows the line, and the status reports a bad disk
        log.debug("The log cannot be kept: %s.", error.strerror)


def read(state: Path) -> str:
    parts = []
    for name in (_OLDER, _NAME):
        with suppress(FileNotFoundError), (state / name).open("rb") as file:
            parts.append(file.read(2 * _MOST_BYTES).decode(errors="replace"))
    return "".join(parts)


def erase(state: Path) -> None:
    for name in (_OLDER, _NAME):
        (state / name).unlink(missing_ok=True)
