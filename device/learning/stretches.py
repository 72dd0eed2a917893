"""Turning lessons into recordings. Lessons that follow each other closely are joined."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from device.judging.scoring import without
from protocols import recordings
from protocols.errors import BadInput
from protocols.files.lessons import Lesson
from protocols.messages import Cue, Modality
from protocols.recordings import Recording, Stream

log = logging.getLogger(__name__)

_BEFORE_BEAT_S, _AFTER_ATTEMPT_S = 3.0, 2.0  # so far around a choice's beats, nothing else happened
_NO_ROOM_S = 3.0  # a shorter time between two choices cannot hide a beat


def of(found: Sequence[Lesson], modalities: Collection[Modality]) -> list[Recording]:
    """Return the lessons' recordings, with only the given modalities.

    The time around a choice is not idle, because the wearer was waking the device or making a
    choice that does not count. So that time is marked as spoilt, and is only used to let the
    filters settle.
    """
    groups: list[list[tuple[Lesson, Recording]]] = []
    for lesson in found:
        if recording := _read(lesson, modalities):
            if not (groups and _continues(*groups[-1][-1], lesson, recording)):
                groups.append([])
            groups[-1].append((lesson, recording))
    return [*map(_joined, groups)]


def _read(lesson: Lesson, modalities: Collection[Modality]) -> Recording | None:
    try:
        whole = recordings.load(str(lesson.path))
    except BadInput as error:
        log.warning("Leaving out a lesson. %s", error)
        return None
    is_whole = len(whole.markers) == len(lesson.cues) and not whole.spoilt
    if not (is_whole and all(getattr(whole, each) for each in modalities)):
        log.info("Leaving out %s, which lacks some of its signals.", lesson.path)
        return None
    eeg, nirs = "eeg" in modalities, "nirs" in modalities
    return replace(whole, eeg=whole.eeg if eeg else None, nirs=whole.nirs if nirs else None)


def _origin_s(lesson: Lesson, recording: Recording) -> float:
    """Return the time on the device's clock at which the recording's own clock starts."""
    return lesson.cues[0].time_s - recording.markers[0].time_s


def _continues(first: Lesson, before: Recording, second: Lesson, after: Recording) -> bool:
    layouts = [[each and each.layout for each in (r.eeg, r.nirs)] for r in (before, after)]
    later_s = _origin_s(second, after) - _origin_s(first, before)
    return first.run == second.run and layouts[0] == layouts[1] and 0 <= later_s <= before.end_s


def _joined(group: Sequence[tuple[Lesson, Recording]]) -> Recording:
    origin_s, first = _origin_s(*group[0]), group[0][1]
    shifts_s = [_origin_s(*each) - origin_s for each in group]
    eeg = first.eeg and _stream([recording.eeg for _, recording in group], shifts_s)
    nirs = first.nirs and _stream([recording.nirs for _, recording in group], shifts_s)
    choices = [
        [Cue(cue.time_s - origin_s, cue.duration_s, cue.name) for cue in lesson.cues]
        for lesson, _ in group
    ]
    known = [
        (own[0].time_s - _BEFORE_BEAT_S, own[-1].time_s + own[-1].duration_s + _AFTER_ATTEMPT_S)
        for own in choices
    ]
    whole = Recording(first.name, eeg, nirs, tuple(cue for own in choices for cue in own))
    unknown = without([(0.0, whole.end_s)], known)
    spoilt = (Cue(a, b - a, "BAD_unknown") for a, b in unknown if b - a >= _NO_ROOM_S)
    return replace(whole, spoilt=tuple(spoilt))


def _stream(parts: Sequence[Any], shifts_s: Sequence[float]) -> Stream[Any]:
    """Join overlapping streams into one, without repeating any sample."""
    times_s, values, end_s = [], [], -np.inf
    for part, shift_s in zip(parts, shifts_s, strict=True):
        is_new = (own_s := part.times_s + shift_s) > end_s + 0.1 / part.layout.rate_hz
        times_s.append(own_s[is_new])
        values.append(part.values[is_new])
        end_s = max(end_s, own_s[-1])
    return Stream(parts[0].layout, np.concatenate(times_s), np.concatenate(values))
