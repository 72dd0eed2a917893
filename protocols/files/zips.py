"""Tell our own ZIP archives from other files, so that a command replaces only its own kind."""

from pathlib import Path

from protocols.errors import BadInput
from protocols.files.disk import check_writable

_NAME_AT = 30  # the first member's name follows this many bytes of header


def is_replaced(path: Path, first_name: str, kind: str) -> bool:
    """Return whether `path` is an archive whose first member's name starts with `first_name`.

    Refuse any other file, since writing would destroy it. `kind`, such as "a backup", is for
    errors.
    """
    try:
        check_writable(path)
        if not path.exists():
            return False
        with path.open("rb") as file:
            start = file.read(_NAME_AT + len(first_name))
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    if start and not (start.startswith(b"PK") and start.endswith(first_name.encode())):
        raise BadInput(f"{path} is not {kind}, and would be lost. Choose another name.")
    return bool(start)
