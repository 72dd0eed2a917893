"""Store rows that arrive in blocks: in memory at first, and in a temporary file once many."""

import os
import tempfile
import weakref
from typing import Any

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput

_IN_MEMORY_BYTES = 32 << 20
_ON_A_DISK = "/var/tmp"  # many computers keep /tmp in memory


class Spool:
    """A lazy array that grows by rows. Its file has no name, and vanishes with the object."""

    def __init__(self, dtype: type, width: int | None = None) -> None:
        """Without a `width`, each row is one number."""
        self.offset = 0.0  # added to each value that is read
        self._row = np.dtype(dtype if width is None else (dtype, (width,)))
        self._length = 0
        is_free = "TMPDIR" not in os.environ and os.access(_ON_A_DISK, os.W_OK)
        self._folder = _ON_A_DISK if is_free else None
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: Array) -> None:
        try:
            self._file.seek(self._length * self._row.itemsize)
            self._file.write(np.asarray(rows, self._row.base).tobytes())
            self._file.flush()
        except OSError as error:
            raise BadInput(
                f"its samples do not fit into a temporary file in "
                f"{self._folder or tempfile.gettempdir()} ({error.strerror}); set TMPDIR to a "
                "folder with more room, or give just one segment of the journal"
            ) from error
        self._length += len(rows)

    @property
    def is_small(self) -> bool:
        return self._length * self._row.itemsize <= _IN_MEMORY_BYTES

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, rows: int | slice | Array) -> Any:
        if isinstance(rows, slice):
            first, end, step = rows.indices(len(self))
            return self._values(self._read(first, max(0, end - first)))[::step]
        found = self._values(b"".join(self._read(at, 1) for at in np.ravel(rows) % len(self)))
        return found if np.ndim(rows) else found[0]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a plain array, because another process cannot share the file."""
        return np.asarray, (self[:],)

    def _read(self, first: int, count: int) -> bytes:
        self._file.seek(first * self._row.itemsize)
        return self._file.read(count * self._row.itemsize)

    def _values(self, data: bytes) -> Array:
        values: Array = np.frombuffer(data, self._row)
        return values + self.offset if self.offset else values.copy()
