"""Turn a reader's errors into messages for the user. A reader's own errors call the file "it"."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from protocols.errors import BadInput

log = logging.getLogger(__name__)


@contextmanager
def named(path: Path) -> Iterator[None]:
    """Put the file's name into a reader's errors."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise BadInput(f"Cannot read {error.filename or path}: {cause}.") from error
    except MemoryError as error:
        raise BadInput(
            f"{path} is too large for this computer's free memory. Split it into parts."
        ) from error
    except BadInput as error:
        if str(error)[0].isupper() and str(path) in str(error):
            raise
        raise BadInput(f"Cannot use {path}: {error}.") from error


@contextmanager
def by_library(path: Path, kind: str) -> Iterator[None]:
    """Turn any exception from a file-reading library into `BadInput`.

    The library's own text would mislead, because it cannot tell a broken file from an unusual one.
    Its exception is kept as the cause.
    """
    with named(path):
        try:
            yield
        except (BadInput, MemoryError, PermissionError):
            raise
        except Exception as error:
            log.debug("Reading %s failed.", path, exc_info=True)
            raise BadInput(
                f"we cannot read it as {kind}. It may be cut short, lack a file that belongs to "
                "it, or be a variant that we do not know; copy or export it again"
            ) from error
