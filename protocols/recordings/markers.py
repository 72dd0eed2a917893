"""Find markers in a column or a trigger channel, and tidy the markers of any source."""

import logging
import re
from bisect import bisect_left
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
JOINT = "BAD_joint"  # marks where two stretches meet, with an unknown time between them
SHORTEST_CUE_S = 0.5  # a shorter marker gives only an onset

_CODES = 16  # an idle level that is a multiple of this leaves the low bits free for codes
_BYTE = 256  # any level below this may be a code
# A level that cannot be a code is taken as the idle level if it fills this share of the rows.
_SOME_OF_THE_TIME = 0.1
_NEARLY_ALWAYS = 0.9  # the share that is needed for a level that could be a code
_BAD = re.compile(r"bad[_ ].*", re.IGNORECASE)  # MNE's name for a stretch to leave out
_NOT_A_CUE = re.compile(rf"{_BAD.pattern}|edge boundary|new segment/.*|", re.IGNORECASE)


def from_levels(levels: Array, times_s: Times) -> list[Cue]:
    """Return a marker for each run of rows with the same nonzero number or non-empty text."""
    starts, values = _runs([levels])
    check_markers(len(starts) // 2)
    return _cues(starts, values, times_s)


def from_trigger(path: Path, name: str, blocks: Iterable[Array], times_s: Times) -> list[Cue]:
    """Return the markers of a trigger input, whose idle level need not be zero."""
    starts, levels = _runs(blocks)
    if len(starts) > 2 * MAX_MARKERS:
        log.warning("%s: leaving out '%s', which changes too often to be a trigger.", path, name)
        return []
    if levels.dtype != object and (idle := _idle(levels, np.diff(starts, append=len(times_s)))):
        added = _is_unused_inputs(idle) or idle % _CODES == 0
        more = ", and is subtracted from its codes" * added
        log.warning(
            "%s: '%s' idles at %s. That level is not a marker%s.", path, name, named(idle), more
        )
        above = np.where(levels > idle, levels - idle * added, levels)
        levels = np.where((levels == idle) | (levels == 0), 0, above)
    return _cues(starts, levels, times_s)


def _runs(blocks: Iterable[Array]) -> tuple[Array, Array]:
    """Return the first row and the level of each run. Stop early if there are too many."""
    starts, levels, rows, count = [], [], 0, 0
    before = None
    for block in blocks:
        is_numeric = block.dtype.kind in "fiu"
        own = np.where(np.isfinite(block), block, 0).astype(float) if is_numeric else block
        at = np.flatnonzero(np.append(own[0] != before, own[1:] != own[:-1]))
        starts.append(rows + at)
        levels.append(own[at])
        before, rows, count = own[-1], rows + len(own), count + len(at)
        if count > 2 * MAX_MARKERS:
            break
    return np.concatenate(starts), np.concatenate(levels)


def _idle(levels: Array, lengths: Array) -> float:
    """Return the trigger's idle level, or zero if its codes follow each other with no idle."""
    values, which = np.unique(levels, return_inverse=True)
    shares = np.bincount(which, lengths) / lengths.sum()
    if shares[values == 0].sum() >= _SOME_OF_THE_TIME:
        return 0.0
    for at in np.argsort(-shares)[:_CODES]:
        returns = values[at] and np.mean(which[levels != 0] == at) > 1 / 3
        no_code = _is_unused_inputs(values[at]) and not 0 < values[at] < _BYTE
        if returns and shares[at] > (_SOME_OF_THE_TIME if no_code else _NEARLY_ALWAYS):
            return float(values[at])
    return 0.0


def _is_unused_inputs(level: float) -> bool:
    """Return whether a port reads this level when its upper inputs are not connected.

    Such a level is negative, or has all the upper bits of 8, 16 or 24 set.
    """
    return level < -1 or int(level) | (int(level) - 1) in (0xFF, 0xFFFF, 0xFFFFFF)


def _cues(starts: Array, levels: Array, times_s: Times) -> list[Cue]:
    step_s = times_s[1] - times_s[0] if len(times_s) > 1 else 0.0
    found = []
    for (first, end), level in zip(pairwise([*starts.tolist(), len(times_s)]), levels, strict=True):
        if (name := named(level)) not in ("0", ""):
            lasts_s = times_s[end - 1] + step_s - times_s[first] if end > first + 1 else 0.0
            found.append(Cue(float(times_s[first]), float(lasts_s), name))
    return found


def beside_notes(path: Path, notes: Sequence[Cue], triggers: Sequence[Cue]) -> list[Cue]:
    """Merge notes and triggers. If most triggers have a note, count each such pair once."""
    cues = tidied(notes, None)
    onsets_s = [cue.time_s for cue in cues]
    lone, codes = [], set()
    for trigger in triggers:
        at = bisect_left(onsets_s, trigger.time_s - SAME_EVENT_S)
        if at < len(cues) and onsets_s[at] <= trigger.time_s + SAME_EVENT_S:
            codes.add((cues[at].name, trigger.name))
        else:
            lone.append(trigger)
    says_more = len(codes) > len(dict(codes))  # one note goes with several codes
    if says_more or 2 * len(lone) >= len(triggers):
        return [*notes, *triggers]
    log.info("%s: %d triggers only repeat a note, and count once.", path, len(triggers) - len(lone))
    return [*notes, *lone]


def named(value: object) -> str:
    """Return a marker's name for a value. `1`, `1.0` and `1,0` all give the same name."""
    text = str(value).strip()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)


def spoilt(markers: Iterable[Cue]) -> tuple[Cue, ...]:
    """Return the markers of bad stretches, which MNE names `BAD_...`."""
    return tuple(marker for marker in markers if _BAD.fullmatch(marker.name))


def tidied(markers: Iterable[Cue], cue_s: float | None) -> tuple[Cue, ...]:
    """Return the cues in order of time, without markers that only describe the file.

    A marker that gives only an onset is made to last `cue_s`.
    """
    cues = []
    for marker in markers:
        if not _NOT_A_CUE.fullmatch(name := marker.name.strip()) and np.isfinite(marker.time_s):
            duration_s = marker.duration_s if 0 < marker.duration_s < np.inf else 0.0
            lasting_s = cue_s if cue_s and duration_s < SHORTEST_CUE_S else duration_s
            cues.append(Cue(marker.time_s, lasting_s, name))
    return tuple(sorted(cues, key=lambda cue: cue.time_s))
