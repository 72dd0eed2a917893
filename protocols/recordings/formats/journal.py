"""Our own journal, read as a plain recording: its raw samples and cues."""

import logging
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from protocols.errors import BadInput
from protocols.files import journal
from protocols.messages import Cue, Layout, Modality, Samples
from protocols.recordings import markers
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording, Stream

log = logging.getLogger(__name__)

CUT_OFF = "BAD_cut_off"

_SMALL_BLOCKS = 1000
_SHOWS_AFTER_S = {"eeg": 0.0, "nirs": 6.0}  # from a cue's end until the signal has shown all of it
_SLACK_S = 0.1  # so much of a trial may be missing at either end

_Span = tuple[float, float]


class Outline(NamedTuple):
    """What a journal holds, apart from the values of its samples."""

    layouts: dict[Modality, Layout]
    cues: list[Cue]  # on the host's clock, with a `CUT_OFF` over each that the journal breaks into
    is_damaged: bool


def read(path: Path, hints: Hints) -> Recording:
    """Read a journal's samples and cues. It lacks nothing, so `hints` is unused."""
    blocks: dict[Modality, list[Samples]] = {"eeg": [], "nirs": []}
    cues = outline(path, lambda block: _add(blocks[block.layout.modality], block)).cues
    if not (first := blocks["eeg"] or blocks["nirs"]):
        raise BadInput("it holds no samples")
    origin_s = float(first[0].times_s[0])
    timed = tuple(Cue(cue.time_s - origin_s, cue.duration_s, cue.name) for cue in cues)
    eeg, nirs = (_stream(blocks[modality], origin_s) for modality in blocks)
    return Recording(str(path), eeg, nirs, timed)


def outline(path: Path, take: Callable[[Samples], None] = lambda _: None) -> Outline:
    """Go through a journal once, and pass each block of samples to `take`."""
    layouts, cues, is_damaged = dict[Modality, Layout](), [], False
    breaks: dict[Modality, list[_Span]] = {"eeg": [], "nirs": []}  # the stretches that it lacks
    last_s = dict.fromkeys(breaks, -math.inf)
    broken = set(breaks)  # these have had no sample since the start, or since a loss
    for entry in journal.read(path, needs_header=False):
        if isinstance(entry, Samples):
            if layouts.setdefault(modality := entry.layout.modality, entry.layout) != entry.layout:
                raise BadInput("its channels change part of the way through; name one segment")
            if modality in broken:
                breaks[modality].append((last_s[modality], float(entry.times_s[0])))
                broken.remove(modality)
            last_s[modality] = float(entry.times_s[-1])
            take(entry)
        elif isinstance(entry, Cue):
            cues.append(entry)
        elif isinstance(entry, journal.Dropped):
            log.warning("%s lacks a stretch: %s.", path, entry.reason)
            broken, is_damaged = set(breaks), is_damaged or entry in journal.LOSSES_ON_DISK
    lead: Modality = "eeg" if "eeg" in layouts else "nirs"
    cut = _cut_off(cues, [*breaks[lead], (last_s[lead], math.inf)], _SHOWS_AFTER_S[lead])
    return Outline(layouts, [*cues, *cut], is_damaged)


def _cut_off(cues: list[Cue], breaks: list[_Span], after_s: float) -> Iterator[Cue]:
    """Yield a marker for each trial that a break falls into. A part of a rest is still a rest."""
    for cue in cues:
        is_trial = cue.name.strip().lower() != "rest" and not markers.spoilt([cue])
        begin_s, end_s = cue.time_s + _SLACK_S, cue.time_s + cue.duration_s + after_s - _SLACK_S
        if is_trial and any(a < end_s and begin_s < b for a, b in breaks):
            yield Cue(cue.time_s, cue.duration_s + after_s + _SLACK_S, CUT_OFF)


def _add(blocks: list[Samples], block: Samples) -> None:
    """Small blocks are joined as they come, as each takes more memory than its samples do."""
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
