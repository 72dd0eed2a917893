"""Fitting a classifier, and scoring every step with one that has not seen it."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from actors.decoding import heads
from device.judging.scoring import REST, Span, without
from device.training.series import FeatureSeries
from device.training.training_set import Run
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.model.heads import Head

IDLE, UNKNOWN = -1, -2  # other labels are positions in the list of commands
BUSY, QUIET, BASELINE = 0, 1, 2  # see `roles`

OUTER = 4  # folds, in a study

_FOLDS = 6
_IDLE_PIECE_S = 15.0
_SHORTEST_S = 2.0  # of a short cue's labelled stretch, which begins earlier if it must
_LEAST_STEPS = 8
_FADES_S = 1.0  # after a cue, until the EEG no longer shows it

_PHASE_S, _RESPONSE_S = 0.5, 16.0  # after a cue's end, blood flow is back at rest
_OVERLAPS_S = 17.5  # after a cue's onset, too little is left of its response to disturb the next


class TooLittleSignal(BadInput):
    def __str__(self) -> str:
        return (
            "Too little clean signal lies in the cues, or in the rests. Record more trials, with "
            "longer rests between them or more free time, and check the cap."
        )


class Examples(NamedTuple):
    """Steps to learn from, including those whose label is `UNKNOWN`."""

    features: Array
    labels: Array  # positions in the list of commands, or IDLE
    phases: Array = np.empty(0, int)  # see `phases`
    roles: Array = np.empty(0, int)  # see `roles`
    earlier: Array = np.empty((0, 0))  # see `earlier`

    @property
    def known(self) -> tuple[Array, Array]:
        return self.features[self.labels != UNKNOWN], self.labels[self.labels != UNKNOWN]


class Opaque(NamedTuple):
    """A classifier that no model file can hold. It can be studied, and cannot run on the device."""

    scoring: Callable[[Array], Array]  # from `[step, feature]` to `[step, score]`
    shape: tuple[int, int]  # the number of features, and of scores

    def scores(self, features: int) -> int:
        return self.shape[1]


Classifier = Head | Opaque
Fit = Callable[[Examples], Classifier]


def phases(
    run: Run, times_s: Array, lasts_s: float = _RESPONSE_S, commands: Sequence[str] = ()
) -> Array:
    """Return each step's phase: how many half seconds ago the last trial began.

    The phase is -1 before the first trial, and from `lasts_s` after a trial's end.

    With `commands`, the trials of each command get numbers of their own.
    """
    found = np.full(len(times_s), -1)
    for cue in run.trials:
        since_s = times_s - cue.time_s
        lasting = (since_s >= 0) & (since_s < cue.duration_s + lasts_s)
        phase = since_s[lasting] // _PHASE_S
        found[lasting] = phase * len(commands) + commands.index(cue.name) if commands else phase
    return found


def earlier(run: Run, times_s: Array) -> Array:
    """Return `[step, phase]`: how many trials before the last one are in each phase."""
    found = np.zeros((len(times_s), round(_OVERLAPS_S / _PHASE_S)), np.int8)
    onsets_s = sorted(cue.time_s for cue in run.trials)
    for onset_s, next_s in pairwise(onsets_s):
        steps = np.flatnonzero((times_s >= next_s) & (times_s < onset_s + _OVERLAPS_S))
        found[steps, ((times_s[steps] - onset_s) // _PHASE_S).astype(int)] += 1
    return found


def without_earlier(values: Array, phases: Array, earlier: Array) -> Array:
    """Subtract the mean responses to all trials but the last, as if the trials were far apart."""
    design = earlier + (phases[:, None] == np.arange(earlier.shape[1])).astype(float)
    return np.asarray(values - earlier @ np.linalg.lstsq(design, values, rcond=None)[0])


def each_by_itself(runs: Sequence[Run], all_series: Sequence[FeatureSeries]) -> list[FeatureSeries]:
    """Apply `without_earlier` to each run's values."""
    times_s = [each.times_s for each in all_series]
    values = np.concatenate([each.values for each in all_series])
    counts = (np.concatenate([*map(count, runs, times_s)]) for count in (phases, earlier))
    return [*map(FeatureSeries, times_s, by_run(without_earlier(values, *counts), times_s))]


def roles(run: Run, times_s: Array, baseline_s: Span) -> Array:
    """Return each step's role.

    It is `BUSY` in and just after a trial, `BASELINE` at a trial's onset, and otherwise `QUIET`.
    """
    busy = [(cue.time_s, cue.time_s + cue.duration_s + _FADES_S) for cue in run.trials]
    before = [(cue.time_s + baseline_s[0], cue.time_s + baseline_s[1]) for cue in run.trials]
    return np.where(within(times_s, before), BASELINE, np.where(within(times_s, busy), BUSY, QUIET))


def without_response(values: Array, phases: Array) -> Array:
    """Subtract from each step the mean of its phase. The result approximates a long rest."""
    rest = values.copy()
    for phase in np.unique(phases[phases >= 0]):
        rest[phases == phase] -= values[phases == phase].mean(axis=0)
    return rest


def label(
    run: Run, times_s: Array, commands: Sequence[str], late_s: tuple[float, float], tail_s: float
) -> Array:
    """Return each step's label: a command's position, `IDLE` or `UNKNOWN`.

    A step shows a command from `late_s[0]` after its cue's onset to `late_s[1]` after its end. It
    is labelled `IDLE` in idle time, once `tail_s` has passed since the last cue.
    """
    labels = np.where(within(times_s, run.sheet(tail_s).idle), IDLE, UNKNOWN)
    for cue in run.trials:
        end_s = cue.time_s + cue.duration_s + late_s[1]
        begin_s = min(cue.time_s + late_s[0], end_s - min(cue.duration_s / 2, _SHORTEST_S))
        labels[(times_s >= begin_s) & (times_s < end_s)] = commands.index(cue.name)
    return labels


def cross_validate(
    runs: Sequence[Run],
    all_series: Sequence[FeatureSeries],
    labels: Sequence[Array],
    fit: Fit,
    window_s: float,
    stride: int = 1,
    baseline_s: Span = (0.0, 0.0),
) -> tuple[Classifier, list[FeatureSeries]]:
    """Return the classifier fitted on everything, and each run's out-of-fold scores.

    Steps whose windows overlap the held-out ones are not trained on. Neighbouring windows are
    nearly the same, so training uses only one step in every `stride`.
    """
    filled = [each.values for each in all_series if len(each.values)]
    values, truth = np.concatenate(filled or [np.empty(0)]), np.concatenate(labels)
    times_s = [each.times_s for each in all_series]
    counts = phases, partial(roles, baseline_s=baseline_s), earlier
    context = [np.concatenate([*map(count, runs, times_s)]) for count in counts]
    taught = np.arange(len(truth)) % stride == 0

    def fitted(chosen: Array) -> Classifier:
        if min((truth[chosen] == IDLE).sum(), (truth[chosen] >= 0).sum()) < _LEAST_STEPS:
            raise TooLittleSignal
        features = values[chosen].astype(float)
        return fit(Examples(features, truth[chosen], *(each[chosen] for each in context)))

    whole = fitted(taught)
    scores = np.zeros((len(values), whole.scores(values.shape[1])))
    for spans in deal(runs, _FOLDS):
        if (held_out := all_within(times_s, spans)).any():
            near = all_within(times_s, spans, window_s)
            scores[held_out] = scored(fitted(taught & ~near), values[held_out])
    return whole, [*map(FeatureSeries, times_s, by_run(scores, times_s))]


def scored(head: Classifier, features: Array) -> Array:
    """Return a head's scores, worked out a part at a time to bound the memory."""
    parts = np.array_split(features, 1 + len(features) // 1000)
    scoring = head.scoring if isinstance(head, Opaque) else partial(heads.scores, head)
    return np.concatenate([scoring(part.astype(float)) for part in parts])


def within(times_s: Array, spans: Iterable[Span], margin_s: float = 0.0) -> Array:
    inside = np.zeros(len(times_s), bool)
    for begin_s, end_s in spans:
        inside |= (times_s >= begin_s - margin_s) & (times_s < end_s + margin_s)
    return inside


def all_within(times_s: Sequence[Array], spans: Sequence[list[Span]], margin_s: float = 0) -> Array:
    """Apply `within` to each run's times and spans, and join the results end to end."""
    return np.concatenate([within(*own, margin_s) for own in zip(times_s, spans, strict=True)])


def by_run(values: Array, times_s: Sequence[Array]) -> list[Array]:
    """Split values that have the runs end to end, given each run's times."""
    return np.split(values, np.cumsum([len(own) for own in times_s])[:-1])


def deal(runs: Sequence[Run], count: int) -> list[list[list[Span]]]:
    """Divide the runs into `count` folds, and return each fold's spans of each run.

    Runs are cut into trials, each whole and with the pause after it, and stretches of idleness.
    The pieces of each kind are dealt out in order of time. So every fold has its share of each,
    even where all the rest was recorded first. scikit-learn's splitters deal rows, and none keeps
    trials whole, in order of time, and with a margin for overlapping windows.
    """
    pieces = []
    for at, run in enumerate(runs):
        starts = {-math.inf: REST} | {cue.time_s: cue.name for cue in run.cues}
        attempts = [cue for cue in run.cues if cue.name != REST]
        busy = [(cue.time_s, cue.time_s + cue.duration_s + _IDLE_PIECE_S) for cue in attempts]
        for begin_s, end_s in without([(0.0, run.recording.end_s)], busy):
            idle_s = np.arange(begin_s, end_s - _IDLE_PIECE_S, _IDLE_PIECE_S)
            starts = dict.fromkeys(idle_s.tolist(), REST) | starts
        edges_s = [*sorted(starts), math.inf]
        pieces += [(starts[a], at, (a, b)) for a, b in pairwise(edges_s) if run.counts(a)]
    total, dealt = Counter(kind for kind, _, _ in pieces), Counter[str]()
    folds: list[list[list[Span]]] = [[[] for _ in runs] for _ in range(count)]
    for kind, at, span in pieces:
        folds[dealt[kind] * count // total[kind]][at].append(span)
        dealt[kind] += 1
    return folds
