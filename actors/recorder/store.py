"""The journal's files, which are private and come in numbered segments. Any call may block."""

import errno
import math
import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from actors.recorder import quota
from protocols import arrays
from protocols.files import journal, leftovers
from protocols.files.disk import sync_folder
from protocols.files.journal import Header

_SEGMENT_BYTES = 16 << 20
_RESERVE_BYTES = 20 << 20  # left free, for models and logs
_AROUND_CUE_S = 60.0  # for the filters to settle and the blood flow to return, and as idle time


class Cued(NamedTuple):
    """What the store needs to know about a cue that has just come."""

    mark: quota.Mark
    duration_s: float


class Store:
    """The writer of one process's runs. With a quota, it deletes old segments to make room."""

    def __init__(self, folder: Path, quota_bytes: int | None = None) -> None:
        self.segment_bytes = min(_SEGMENT_BYTES, (quota_bytes or 8 * _SEGMENT_BYTES) // 8)
        self._folder, self._quota_bytes = folder, quota_bytes
        self._header: Header | None = None
        self._file: BinaryIO | None = None
        self._closing = ExitStack()
        self._recent_s: dict[Path, float] = {}  # when each recent segment was last written
        self._wanted_until_s: dict[quota.Mark, float] = {}

    def rotate(self, model: str = "") -> None:
        """Begin a segment. A run has one `model`, so a different model begins a new run."""
        self.close()
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self._header is None or self._header.model != model:
            self._begin_run(model)
        # Only the quota deletes segments, so no old recording is lost if other programs fill the
        # disk.
        if shutil.disk_usage(self._folder).free < _RESERVE_BYTES + self.segment_bytes:
            raise OSError(errno.ENOSPC, "the disk is full")
        if self._quota_bytes:
            quota.make_room(self._folder, self._quota_bytes, self.segment_bytes)
        self.run.mkdir(mode=0o700, exist_ok=True)  # making room may have emptied and deleted it
        self._begin_segment(self.run / f"{self._number + 1:06}{journal.SUFFIX}")
        self._number += 1
        sync_folder(self.run)
        sync_folder(self._folder)

    def append(self, record: bytes) -> None:
        assert self._file is not None, "rotate comes first"
        while record:
            record = record[self._file.write(record) :]
        os.fsync(self._file.fileno())
        if not self._segment.exists():
            raise OSError(errno.ENOENT, "the journal's file was moved or deleted")

    def keep_around(self, cues: Iterable[Cued], now_s: float) -> None:
        """Mark the segments that lie near a cue. Call it before each `append`, even with none."""
        if not self._quota_bytes:
            return
        recent = (each for each in self._recent_s.items() if each[1] > now_s - _AROUND_CUE_S)
        self._recent_s = dict(recent) | {self._segment: now_s}
        for mark, duration_s in cues:
            until_s = self._wanted_until_s.get(mark, -math.inf)
            self._wanted_until_s[mark] = max(until_s, now_s + duration_s + _AROUND_CUE_S)
            for segment in self._recent_s:
                quota.mark(segment, mark)
        for mark, until_s in self._wanted_until_s.items():
            if now_s < until_s:
                quota.mark(self._segment, mark)

    def close(self) -> None:
        self._file = None
        self._closing.close()

    def _begin_run(self, model: str) -> None:
        started = datetime.now().astimezone()
        # The number orders the runs, as a computer with no battery clock may boot in the past.
        last = max((int(path.name[:6]) for path in quota.runs(self._folder)), default=0)
        self.run = self._folder / f"{last + 1:06}_{started:%Y-%m-%d_%H-%M-%S}"
        self.run.mkdir(mode=0o700, exist_ok=True)
        self._header = Header(journal.FORMAT, journal.VERSION, started.isoformat(), model)
        self._number, self._recent_s, self._wanted_until_s = 0, {}, {}

    def _begin_segment(self, path: Path) -> None:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        self._file = self._closing.enter_context(os.fdopen(descriptor, "wb", 0))
        self._segment = path
        try:
            self._closing.enter_context(leftovers.holding(path))
            self.append(journal.record(arrays.pack(self._header)))
        except OSError:
            path.unlink(missing_ok=True)  # or each new attempt would leave another empty file
            raise
