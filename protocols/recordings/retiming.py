"""Retime a whole recording so that its samples come at an exact rate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import structs

from protocols.messages import Cue
from protocols.recordings.recording import Recording
from protocols.recordings.ticks import ticks


def at_rate(recording: Recording, rate_hz: float) -> Recording:
    """Return the recording with its EEG, or else its NIRS, at exactly `rate_hz`.

    The other signal and the markers are moved to match.
    """
    lead = recording.lead
    length, (firsts, numbers) = len(lead.times_s), lead.stretches()
    even_s = ticks(length, rate_hz, firsts, numbers / rate_hz)
    rows = np.union1d(np.arange(0, length, 1 + length // 100_000), np.append(firsts, firsts - 1))
    rows = np.unique(rows % length)
    old_s = lead.times_s[rows]
    shifts_s, longer = even_s[rows] - old_s, lead.layout.rate_hz / rate_hz

    def moved(times_s: Any) -> Any:
        return times_s + np.interp(times_s, old_s, shifts_s)

    def cues(own: Sequence[Cue]) -> tuple[Cue, ...]:
        return tuple(Cue(float(moved(c.time_s)), c.duration_s * longer, c.name) for c in own)

    def changed(stream: Any) -> Any:
        own_hz = rate_hz if stream is lead else stream.layout.rate_hz / longer
        times_s = even_s if stream is lead else moved(stream.times_s[:])
        layout = structs.replace(stream.layout, rate_hz=own_hz)
        return replace(stream, layout=layout, times_s=times_s)

    eeg = recording.eeg and changed(recording.eeg)
    nirs = recording.nirs and changed(recording.nirs)
    markers, spoilt = cues(recording.markers), cues(recording.spoilt)
    return replace(recording, eeg=eeg, nirs=nirs, markers=markers, spoilt=spoilt)


def across_pauses(cues: Sequence[Cue], pauses_s: Sequence[tuple[float, float]]) -> list[Cue]:
    """Move cues from a clock that stood still during the pauses to one that kept running."""
    at_s, lengths_s = np.reshape(pauses_s, (-1, 2)).T
    passed = np.searchsorted(at_s, [cue.time_s + 1e-6 for cue in cues], "right")
    shifts_s = np.append(0.0, lengths_s.cumsum())[passed].tolist()
    return [Cue(c.time_s + s, c.duration_s, c.name) for c, s in zip(cues, shifts_s, strict=True)]
