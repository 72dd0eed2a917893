"""Choose which journal segments to delete to make room, and mark those that are protected.

A mark is an empty file beside its segment, such as `000012.cued` beside `000012.journal`.
"""

import errno
import logging
from itertools import accumulate
from pathlib import Path
from typing import Literal, get_args

from protocols.files import journal, leftovers
from protocols.files.disk import sync_folder

log = logging.getLogger(__name__)

KEEP = "keep"  # a run whose folder holds a file of this name is never deleted
Mark = Literal[".cued", ".triggered"]
CUED: Mark = ".cued"  # near a cue that a person gave, so it is never deleted
TRIGGERED: Mark = ".triggered"  # near a trigger or a stream's marker, which may fire all day

_NEWEST_SHARE = 0.25  # the newest signal, up to this share of the quota, outlasts old triggers


def runs(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 6 + "_*"))


def mark(segment: Path, kind: Mark) -> None:
    if segment.exists() and not (path := segment.with_suffix(kind)).exists():
        path.touch(mode=0o600)
        sync_folder(path.parent)


def make_room(folder: Path, quota_bytes: int, needed_bytes: int) -> None:
    """Delete segments until `needed_bytes` more fit the quota, or raise and delete none."""
    sizes = {path: path.stat().st_size for path in folder.glob(f"*/*{journal.SUFFIX}")}
    excess = sum(sizes.values()) + needed_bytes - quota_bytes
    spare = _in_order_of_deletion(sizes, quota_bytes) if excess > 0 else []
    if excess > sum(sizes[path] for path in spare):
        raise OSError(errno.EDQUOT, "kept recordings fill the quota; raise it or move some away")
    emptied = set()
    for path in spare:
        if excess <= 0:
            break
        if path.with_suffix(TRIGGERED).exists():
            log.warning("The quota is full, so %s is deleted with its triggers.", path)
        excess -= sizes[path]
        path.unlink()
        emptied.add(path.parent)
    for run in {*filter(Path.is_dir, runs(folder)), *emptied}:
        _tidy(run, is_over=run in emptied or not leftovers.is_new(run))


def unkept(folder: Path) -> list[Path]:
    """Return the segments that no person has asked to keep."""
    return [path for path in folder.glob(f"*/*{journal.SUFFIX}") if not _is_kept(path)]


def _in_order_of_deletion(sizes: dict[Path, int], quota_bytes: int) -> list[Path]:
    """Return the segments that may go: old ones with no mark, then all the others, oldest first."""
    spare = sorted((path for path in sizes if not _must_stay(path)), reverse=True)
    newer_bytes = dict(zip(spare, accumulate(sizes[path] for path in spare), strict=True))

    def is_wanted(path: Path) -> bool:
        is_recent = newer_bytes[path] <= _NEWEST_SHARE * quota_bytes
        return is_recent or path.with_suffix(TRIGGERED).exists()

    return sorted(spare, key=lambda path: (is_wanted(path), path))


def _is_kept(segment: Path) -> bool:
    return (segment.parent / KEEP).exists() or segment.with_suffix(CUED).exists()


def _must_stay(segment: Path) -> bool:
    return _is_kept(segment) or leftovers.is_held(segment)  # two devices may share the folder


def _tidy(run: Path, is_over: bool) -> None:
    """Delete the marks of segments that are gone, and the folder if that leaves it empty."""
    try:
        for path in [each for each in run.iterdir() if each.suffix in get_args(Mark)]:
            if not path.with_suffix(journal.SUFFIX).exists():
                path.unlink()
        if is_over and not any(run.iterdir()):
            run.rmdir()
    except OSError as error:  # this is no reason to stop recording
        log.debug("Cannot tidy %s: %s.", run, error.strerror)
