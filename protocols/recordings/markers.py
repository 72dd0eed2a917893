"""Markers from a column or a trigger channel, and tidying those of any source."""

import logging
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from protocols.arrays import Array
from protocols.messages import Cue
from protocols.recordings.limits import MAX_MARKERS, check_markers
from protocols.recordings.ticks import Times

log = logging.getLogger(__name__)

SAME_EVENT_S = 0.05  # programs often send each marker in two ways
JOINT = "BAD_joint"  # where two stretches meet, and nothing says how long lay between
SHORTEST_CUE_S = 0.5  # a shorter marker gives only an onset

_BAD = re.compile(r"bad[_ ].*", re.IGNORECASE)  # as MNE marks what is to be left out
_NOT_A_CUE = re.compile(rf"{_BAD.pattern}|edge boundary|new segment/.*|", re.IGNORECASE)


def from_levels(levels: Array, times_s: Times) -> list[Cue]:
    """A marker for each run of one number that is not zero, or of one text that is not empty."""
    starts, values = _runs([levels])
    check_markers(len(starts) // 2)
    return _cues(starts, values, times_s)


def from_trigger(path: Path, name: str, blocks: Iterable[Array], times_s: Times) -> list[Cue]:
    """The same for a trigger input, which may idle at some other level than zero."""
    starts, levels = _runs(blocks)
    if len(starts) > 2 * MAX_MARKERS:
        log.warning("%s: leaving out '%s', which changes too often for a trigger.", path, name)
        return []
    if levels.dtype != object and (idle := _idle(levels, np.diff(starts, append=len(times_s)))):
        offset = idle if _is_added(idle, levels[levels != 0]) else 0
        log.info("%s: '%s' idles at %s, which is no marker.", path, name, named(idle))
        above = np.where(levels > idle, levels - offset, levels)
        levels = np.where((levels == idle) | (levels == 0), 0, above)
    return _cues(starts, levels, times_s)


def _runs(blocks: Iterable[Array]) -> tuple[Array, Array]:
    """The first row and the level of each run. It stops when there are too many for markers."""
    starts, levels, rows, count = [], [], 0, 0
    before = None
    for block in blocks:
        own = (
            np.nan_to_num(block.astype(float), posinf=0, neginf=0)
            if block.dtype.kind in "fiu"
            else block
        )
        at = np.flatnonzero(np.append(own[0] != before, own[1:] != own[:-1]))
        starts.append(rows + at)
        levels.append(own[at])
        before, rows, count = own[-1], rows + len(own), count + len(at)
        if count > 2 * MAX_MARKERS:
            break
    return np.concatenate(starts), np.concatenate(levels)


def _idle(levels: Array, lengths: Array) -> float:
    """The level that a trigger rests at. Codes that merely follow one another have none."""
    values, which = np.unique(levels, return_inverse=True)
    shares = np.bincount(which, lengths) / lengths.sum()
    usual = int(shares.argmax())
    returns = np.mean(which[levels != 0] == usual) > 1 / 3 if values[usual] else False
    is_no_code = values[usual] < 0 or _is_high_bits(values[usual])
    rests = returns and shares[usual] > (0.4 if is_no_code else 0.9)
    return float(values[usual]) if rests and shares[values == 0].sum() < 0.1 else 0.0


def _is_high_bits(level: float) -> bool:
    """Whether it is what a port of 8, 16 or 24 bits reads while its upper inputs float."""
    return int(level) | (int(level) - 1) in (0xFF, 0xFFFF, 0xFFFFFF)


def _is_added(idle: float, levels: Array) -> bool:
    """Whether codes come on top of the idle level, and not in its place."""
    return (
        idle < -1
        or _is_high_bits(idle)
        or bool(0 <= (levels - idle).min() <= (levels - idle).max() < idle / 2)
    )


def _cues(starts: Array, levels: Array, times_s: Times) -> list[Cue]:
    step_s = times_s[1] - times_s[0] if len(times_s) > 1 else 0.0
    found = []
    for (first, end), level in zip(pairwise([*starts.tolist(), len(times_s)]), levels, strict=True):
        if (name := named(level)) not in ("0", ""):
            lasts_s = times_s[end - 1] + step_s - times_s[first] if end > first + 1 else 0.0
            found.append(Cue(float(times_s[first]), float(lasts_s), name))
    return found


def beside_notes(path: Path, notes: Sequence[Cue], triggers: Sequence[Cue]) -> list[Cue]:
    """Notes and triggers together. Where most triggers have a note, each such pair is one event."""
    onsets_s = np.array([-np.inf, *(note.time_s for note in tidied(notes, None)), np.inf])
    nearest = np.searchsorted(onsets_s, [cue.time_s - SAME_EVENT_S for cue in triggers])
    pairs = zip(triggers, onsets_s[nearest], strict=True)
    lone = [cue for cue, note_s in pairs if note_s > cue.time_s + SAME_EVENT_S]
    if 2 * len(lone) >= len(triggers):
        return [*notes, *triggers]
    log.info("%s: %d triggers only repeat a note, and count once.", path, len(triggers) - len(lone))
    return [*notes, *lone]


def named(value: object) -> str:
    """A marker's name from its value: `1`, `1.0` and `1,0` are one marker."""
    text = str(value).strip()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)


def spoilt(markers: Iterable[Cue]) -> tuple[Cue, ...]:
    """The markers of bad stretches, which MNE names `BAD_...`."""
    return tuple(marker for marker in markers if _BAD.fullmatch(marker.name))


def tidied(markers: Iterable[Cue], cue_s: float | None) -> tuple[Cue, ...]:
    """The markers sorted, less notes on the file itself, lasting `cue_s` where they do not say."""
    cues = []
    for marker in markers:
        if not _NOT_A_CUE.fullmatch(name := marker.name.strip()) and np.isfinite(marker.time_s):
            duration_s = marker.duration_s if 0 < marker.duration_s < np.inf else 0.0
            lasting_s = cue_s if cue_s and duration_s < SHORTEST_CUE_S else duration_s
            cues.append(Cue(marker.time_s, lasting_s, name))
    return tuple(sorted(cues, key=lambda cue: cue.time_s))
