"""Fitting a classifier, and scoring every step with one that has not seen it."""

from collections.abc import Callable, Sequence

import numpy as np

from device.training.lesson import Run
from device.training.track import Track
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.model import Linear

IDLE, UNKNOWN = -1, -2  # other labels are positions in the list of commands

_FOLDS = 5
_BEFORE_CUE_S = 0.5

Fit = Callable[[Array, Array], Linear]  # from features and labels


def label(
    run: Run, times_s: Array, commands: Sequence[str], late_s: tuple[float, float], tail_s: float
) -> Array:
    """A step shows a command from `late_s[0]` after its cue's onset to `late_s[1]` after its end.

    It shows idleness in idle time, once `tail_s` has passed since the last cue.
    """
    labels = np.full(len(times_s), UNKNOWN)
    for begin_s, end_s in run.sheet(tail_s).idle:
        labels[(times_s >= begin_s) & (times_s < end_s)] = IDLE
    for cue in run.trials:
        end_s = cue.time_s + cue.duration_s + late_s[1]
        begin_s = min(cue.time_s + late_s[0], end_s - cue.duration_s / 2)
        labels[(times_s >= begin_s) & (times_s < end_s)] = commands.index(cue.name)
    return labels


def cross_validate(
    runs: Sequence[Run], tracks: Sequence[Track], labels: Sequence[Array], fit: Fit, window_s: float
) -> tuple[Linear, list[Track]]:
    """The classifier fitted on everything, and each run's out-of-fold scores.

    Folds are stretches of time that keep each trial whole with the rest after it. Steps whose
    windows overlap the held-out stretch are not trained on.
    """
    offsets_s = np.cumsum([0.0, *(run.recording.end_s + 2 * window_s for run in runs)])
    times_s = np.concatenate([t.times_s + at for t, at in zip(tracks, offsets_s, strict=False)])
    onsets_s = [c.time_s + at for r, at in zip(runs, offsets_s, strict=False) for c in r.trials]
    values = np.concatenate(
        [track.values for track in tracks if len(track.values)] or [np.empty(0)]
    )
    truth = np.concatenate(labels)

    def fitted(chosen: Array) -> Linear:
        chosen = chosen & (truth != UNKNOWN)
        if (truth[chosen] == IDLE).sum() < 10 or (truth[chosen] >= 0).sum() < 10:
            raise BadInput(
                "Too little of the signal is clean, or all of the rest lies in one place. "
                "Check the cap, and record again with rests between the trials."
            )
        return fit(values[chosen], truth[chosen])

    whole = fitted(np.ones(len(truth), bool))
    cuts_s = [part[0] - _BEFORE_CUE_S for part in np.array_split(onsets_s, _FOLDS)[1:]]
    scores = np.empty((len(values), len(whole.bias)))
    for begin_s, end_s in zip([-np.inf, *cuts_s], [*cuts_s, np.inf], strict=True):
        linear = fitted((times_s < begin_s - window_s) | (times_s >= end_s + window_s))
        held_out = (times_s >= begin_s) & (times_s < end_s)
        scores[held_out] = values[held_out] @ linear.weights + linear.bias
    parts = np.split(scores, np.cumsum([len(track.times_s) for track in tracks])[:-1])
    return whole, [Track(t.times_s, part) for t, part in zip(tracks, parts, strict=True)]
