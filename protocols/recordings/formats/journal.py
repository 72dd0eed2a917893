"""Our own journal, read as a plain recording: its raw samples and cues."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from protocols.errors import BadInput
from protocols.files import journal
from protocols.messages import Cue, Modality, Samples
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording, Stream

log = logging.getLogger(__name__)

_SMALL_BLOCKS = 1000


def read(path: Path, hints: Hints) -> Recording:
    """Read a journal's samples and cues. It lacks nothing, so `hints` is unused."""
    blocks: dict[Modality, list[Samples]] = {"eeg": [], "nirs": []}
    cues = []
    for entry in journal.read(path):
        if isinstance(entry, Samples):
            _add(blocks[entry.layout.modality], entry)
        elif isinstance(entry, Cue):
            cues.append(entry)
        elif isinstance(entry, journal.Dropped):
            log.warning("%s lacks a stretch: %s.", path, entry.reason)
    if not (first := blocks["eeg"] or blocks["nirs"]):
        raise BadInput("it holds no samples")
    origin_s = float(first[0].times_s[0])
    markers = tuple(Cue(cue.time_s - origin_s, cue.duration_s, cue.name) for cue in cues)
    eeg, nirs = (_stream(blocks[modality], origin_s) for modality in blocks)
    return Recording(str(path), eeg, nirs, markers)


def _add(blocks: list[Samples], block: Samples) -> None:
    """Small blocks are joined as they come, as each takes more memory than its samples do."""
    if blocks and block.layout != blocks[0].layout:
        raise BadInput("its channels change part of the way through; name one segment")
    blocks.append(block)
    if len(blocks) >= _SMALL_BLOCKS and len(blocks[-_SMALL_BLOCKS].times_s) < _SMALL_BLOCKS:
        blocks[-_SMALL_BLOCKS:] = [_joined(blocks[-_SMALL_BLOCKS:])]


def _joined(blocks: list[Samples]) -> Samples:
    times_s = np.concatenate([block.times_s for block in blocks])
    return Samples(blocks[0].layout, times_s, np.concatenate([block.values for block in blocks]))


def _stream(blocks: list[Samples], origin_s: float) -> Stream[Any] | None:
    if not blocks:
        return None
    whole = _joined(blocks)
    layout: Any = whole.layout
    times_s = whole.times_s - origin_s
    if not np.isfinite(times_s).all() or (np.diff(times_s) <= 0).any():
        raise BadInput("its times do not rise, so its segments are not of one run")
    return Stream(layout, times_s, whole.values)
