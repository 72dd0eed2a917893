"""Put the EEG file and the NIRS file of one run on the EEG's clock."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings.recording import Recording

log = logging.getLogger(__name__)

_LEAST_NAMELESS = 4
_SAME_EVENT_S = 0.5
_MAX_DRIFT = 0.01
_ANCHORS = 10  # how many early markers of one file are tried against every one of the other


def pair(name: str, first: Recording, second: Recording) -> Recording:
    """Align two recordings by their common markers, or by their starts if they have none."""
    eeg, nirs = (first, second) if first.eeg and second.nirs else (second, first)
    if eeg.eeg is None or nirs.nirs is None:
        raise BadInput(f"{name} is not one EEG and one NIRS file. Write EEG_FILE+NIRS_FILE.")
    slope, offset_s = 1.0, 0.0
    if eeg.markers and nirs.markers and (matches := _matches(eeg, nirs)) is not None:
        slope, offset_s = _clock(matches, resolution_s=1 / nirs.nirs.layout.rate_hz)
    stream = replace(nirs.nirs, times_s=slope * nirs.nirs.times_s[:] + offset_s)
    moved = tuple(Cue(slope * m.time_s + offset_s, m.duration_s, m.name) for m in nirs.markers)
    return replace(eeg, name=name, nirs=stream, markers=eeg.markers or moved, places=nirs.places)


def _matches(eeg: Recording, nirs: Recording) -> Array | None:
    """Return `(NIRS time, EEG time)` rows for the markers that both files have, or None.

    Two programs may give the same events different names. Then their times alone must agree.
    """
    if common := _common_count(eeg.markers, nirs.markers):
        matches = _best_matches(eeg.markers, nirs.markers)
        if 2 * len(matches) <= common:
            raise BadInput(
                f"The markers of {eeg.name} and {nirs.name} do not line up. "
                "Check that the two files are from the same run."
            )
        return matches
    ours, theirs = ([Cue(m.time_s, 0.0, "") for m in each.markers] for each in (eeg, nirs))
    matches = _best_matches(ours, theirs)
    if len(matches) >= max(_LEAST_NAMELESS, 0.9 * min(len(ours), len(theirs))):
        return matches
    log.warning(
        "%s and %s share no marker; assuming that they start together.", eeg.name, nirs.name
    )
    return None


def _common_count(ours: Sequence[Cue], theirs: Sequence[Cue]) -> int:
    names = [marker.name for marker in ours], [marker.name for marker in theirs]
    return sum(min(side.count(name) for side in names) for name in set(names[0]))


def _best_matches(eeg: Sequence[Cue], nirs: Sequence[Cue]) -> Array:
    """Return the most `(NIRS time, EEG time)` rows that one slowly drifting offset explains."""
    names = {marker.name for marker in eeg}
    onsets = {name: np.array([m.time_s for m in eeg if m.name == name]) for name in names}
    shared = [marker for marker in nirs if marker.name in onsets]

    def follow(offset_s: float) -> list[tuple[float, float]]:
        rows = []
        for marker in shared:
            errors = onsets[marker.name] - marker.time_s - offset_s
            error = errors[np.abs(errors).argmin()]
            if abs(error) <= _SAME_EVENT_S:
                rows.append((marker.time_s, marker.time_s + offset_s + error))
                offset_s += error / 2
        return rows

    offsets = {t - m.time_s for m in shared[:_ANCHORS] for t in onsets[m.name][:_ANCHORS]}
    offsets |= {t - shared[0].time_s for t in onsets[shared[0].name]}
    return np.array(max((follow(offset) for offset in sorted(offsets, key=abs)), key=len))


def _clock(matches: Array, resolution_s: float) -> tuple[float, float]:
    """Return the slope and offset that turn NIRS time into EEG time.

    Differences smaller than one sample (`resolution_s`) are ignored, as markers cannot show them.
    """
    nirs_s, eeg_s = matches.T
    differences = eeg_s - nirs_s
    if np.abs(differences).max() <= resolution_s / 2:
        return 1.0, 0.0
    if np.ptp(differences) > resolution_s and len(np.unique(nirs_s)) > 2:
        slope, offset_s = np.polyfit(nirs_s, eeg_s, 1)
        if abs(slope - 1) <= _MAX_DRIFT:
            return float(slope), float(offset_s)
    return 1.0, float(np.median(differences))
