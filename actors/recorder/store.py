"""The journal's files: private, in numbered segments, within a quota. Every call may block."""

import errno
import os
import shutil
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from protocols import arrays
from protocols.files import journal
from protocols.files.disk import sync_folder
from protocols.files.journal import Header

KEEP = "keep"  # a run whose folder holds a file of this name is never deleted
_RESERVE_BYTES = 20 << 20  # left free, for models and logs


class Store:
    """Writes the runs of one process, and deletes the oldest segments of any run to make room."""

    def __init__(self, folder: Path, quota_bytes: int) -> None:
        self.segment_bytes = min(16 << 20, quota_bytes // 8)
        self._folder, self._quota_bytes = folder, quota_bytes
        self._header: Header | None = None
        self._file: BinaryIO | None = None

    def rotate(self, model: str = "") -> None:
        """Begin a segment. A run has one `model`, as in `Header`, so another begins a new run."""
        self.close()
        if self._header is None or self._header.model != model:
            started = datetime.now().astimezone()
            # The number orders the runs, as a computer with no battery clock may boot in the past.
            numbers = [int(path.name[:6]) for path in self._folder.glob("[0-9]" * 6 + "_*")]
            name = f"{max(numbers, default=0) + 1:06}_{started:%Y-%m-%d_%H-%M-%S}"
            self.run, self._number = self._folder / name, 0
            self._header = Header(journal.FORMAT, journal.VERSION, started.isoformat(), model)
        for folder in (self._folder, self.run):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._make_room()
        self._number += 1
        path = self.run / f"{self._number:06}{journal.SUFFIX}"
        self._file = os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb", 0)
        self.append(journal.record(arrays.pack(self._header)))
        sync_folder(self.run)
        sync_folder(self._folder)

    def append(self, record: bytes) -> None:
        assert self._file is not None, "rotate comes first"
        while record:
            record = record[self._file.write(record) :]
        os.fsync(self._file.fileno())

    def keep(self) -> None:
        """Mark this run as a calibration."""
        (self.run / KEEP).touch(mode=0o600)

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()

    def _make_room(self) -> None:
        """Delete the oldest segments, by name, to keep within the quota.

        Only for the quota: a disk filled by others costs no recording.
        """
        if shutil.disk_usage(self._folder).free < _RESERVE_BYTES + self.segment_bytes:
            raise OSError(errno.ENOSPC, "the disk is full")
        sizes = {path: path.stat().st_size for path in self._folder.glob(f"*/*{journal.SUFFIX}")}
        excess = sum(sizes.values()) + self.segment_bytes - self._quota_bytes
        spare = sorted(path for path in sizes if not (path.parent / KEEP).exists())
        if excess > sum(sizes[path] for path in spare):
            raise OSError(errno.EDQUOT, "calibrations fill the quota; raise it or move some away")
        for path in spare:
            if excess <= 0:
                break
            excess -= sizes[path]
            path.unlink()
            if path.parent != self.run and not any(path.parent.iterdir()):
                path.parent.rmdir()
