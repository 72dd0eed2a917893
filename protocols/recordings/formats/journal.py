"""Read our own journal as a plain recording, with only its raw samples and cues."""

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
from protocols.recordings.spool import Spool
from protocols.recordings.values import OnDisk

log = logging.getLogger(__name__)

CUT_OFF = "BAD_cut_off"

_VALUES_AT_ONCE = 50_000
_SHOWS_AFTER_S = {"eeg": 0.0, "nirs": 6.0}  # from a cue's end until the signal has shown all of it
_SLACK_S = 0.1  # this much of a trial may be missing at either end

_Span = tuple[float, float]


class Outline(NamedTuple):
    """What a journal holds, apart from the values of its samples."""

    layouts: dict[Modality, Layout]
    cues: list[Cue]  # on the host's clock, with a `CUT_OFF` over each trial that is incomplete
    is_damaged: bool


def read(path: Path, hints: Hints) -> Recording:
    """Read a journal's samples and cues. A journal describes itself, so `hints` is unused."""
    signals: dict[str, _Signal] = {}

    def take(block: Samples) -> None:
        if (modality := block.layout.modality) not in signals:
            signals[modality] = _Signal(block)
        signals[modality].add(block)

    cues = outline(path, take).cues
    if not (lead := signals.get("eeg") or signals.get("nirs")):
        raise BadInput("it holds no samples")
    origin_s = lead.first_s
    timed = tuple(Cue(cue.time_s - origin_s, cue.duration_s, cue.name) for cue in cues)
    eeg, nirs = (signals[m].stream(origin_s) if m in signals else None for m in ("eeg", "nirs"))
    return Recording(str(path), eeg, nirs, timed)


def outline(path: Path, take: Callable[[Samples], None] = lambda _: None) -> Outline:
    """Go through a journal once, and pass each block of samples to `take`."""
    layouts, cues, is_damaged = dict[Modality, Layout](), [], False
    breaks: dict[Modality, list[_Span]] = {"eeg": [], "nirs": []}  # the stretches that are missing
    last_s = dict.fromkeys(breaks, -math.inf)
    broken = set(breaks)  # the modalities with no sample since the start, or since a loss
    for entry in journal.read(path, needs_header=False, kinds=(Samples, Cue)):
        if isinstance(entry, Samples):
            if layouts.setdefault(modality := entry.layout.modality, entry.layout) != entry.layout:
                raise BadInput(
                    "its channels change part of the way through; give just one of its segments"
                )
            if modality in broken:
                breaks[modality].append((last_s[modality], float(entry.times_s[0])))
                broken.remove(modality)
            last_s[modality] = float(entry.times_s[-1])
            take(entry)
        elif isinstance(entry, Cue):
            cues.append(entry)
        elif isinstance(entry, journal.Dropped):
            log.warning("A part of %s is missing: %s.", path, entry.reason)
            broken, is_damaged = set(breaks), is_damaged or entry in journal.LOSSES_ON_DISK
    lead: Modality = "eeg" if "eeg" in layouts else "nirs"
    cut = _cut_off(cues, [*breaks[lead], (last_s[lead], math.inf)], _SHOWS_AFTER_S[lead])
    return Outline(layouts, [*cues, *cut], is_damaged)


def _cut_off(cues: list[Cue], breaks: list[_Span], after_s: float) -> Iterator[Cue]:
    """Yield a marker for each trial that a break interrupts. A broken rest is still usable."""
    for cue in cues:
        is_trial = cue.name.strip().lower() != "rest" and not markers.spoilt([cue])
        begin_s, end_s = cue.time_s + _SLACK_S, cue.time_s + cue.duration_s + after_s - _SLACK_S
        if is_trial and any(a < end_s and begin_s < b for a, b in breaks):
            yield Cue(cue.time_s, cue.duration_s + after_s + _SLACK_S, CUT_OFF)


class _Signal:
    """The samples of one modality, gathered as they are read."""

    def __init__(self, first: Samples) -> None:
        self.first_s, self._last_s = float(first.times_s[0]), -math.inf
        self._layout: Any = first.layout
        self._times_s, self._values = Spool(np.float64), Spool(np.float32, first.layout.width)
        self._waiting: list[Samples] = []
        self._waiting_values = 0

    def add(self, block: Samples) -> None:
        if self._waiting_values >= _VALUES_AT_ONCE:
            self._flush()
        self._waiting.append(block)
        self._waiting_values += block.values.size

    def stream(self, origin_s: float) -> Stream[Any]:
        self._flush()
        times_s, values = self._times_s, self._values
        times_s.offset = -origin_s
        lazy = OnDisk(len(values), self._layout.width, lambda first, end: values[first:end])
        return Stream(
            self._layout,
            times_s[:] if times_s.is_small else times_s,
            values[:] if values.is_small else lazy,
        )

    def _flush(self) -> None:
        blocks, self._waiting, self._waiting_values = self._waiting, [], 0
        times_s = np.concatenate([block.times_s for block in blocks])
        if not np.isfinite(times_s).all() or (np.diff(times_s, prepend=self._last_s) <= 0).any():
            raise BadInput("its times do not increase, so its segments are not from the same run")
        self._last_s = times_s[-1]
        self._times_s.append(times_s)
        self._values.append(np.concatenate([block.values for block in blocks]))
