"""Co-adaptive feedback (Fazli et al. 2012, after Vidaurre et al. 2011).

From the first trial, an LDA on the band power of Laplacians over the hand areas moves the bar. It
starts from what holds for most people, and learns from each trial. Once there are enough, the
person's own bands and spatial filters join it. It only gives the wearer feedback, and is no part of
the trained model.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from device.judging.scoring import REST
from protocols.arrays import Array
from protocols.messages import EegLayout
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.sensors import montage
from protocols.tasks import HAND_AREAS, Task

_WINDOW_S = 0.75
_EDGES_HZ = (8, 11, 15, 20, 30)
_MU_AND_BETA = np.array([[1.0, 1, 0, 0], [0, 0, 1, 1]])
_NEIGHBOURHOOD, _MAX_CHANNELS = 0.36, 16
_SMOOTH_S = 0.6

# What holds for most people: how far log power falls opposite the hand and on its own side,
# how much it varies, and how many trials that knowledge is worth.
_FALL, _SAME_SIDE_FALL, _VARIANCE, _PRIOR_TRIALS = 0.5, 0.15, 0.35, 2.0
_TRIALS_KEPT, _TRIALS_FOR_OWN_FILTERS, _OWN_FILTERS = 20, 6, 4
_SHRINKAGE = 0.2


class _Filter(NamedTuple):
    bands: Array  # how much each counts
    channels: Array


class _Classifier(NamedTuple):
    filters: Sequence[_Filter]
    weights: Array
    bias: float


def has_feedback(paradigm: ParadigmName, tasks: Sequence[Task]) -> bool:
    """Return whether the bar suits these tasks.

    It would mislead for a task that does not show at the brain's hand areas.
    """
    at_hands = (each.kind.areas and {*each.kind.areas} <= {*HAND_AREAS} for each in tasks)
    return not PARADIGMS[paradigm].flickers and all(at_hands)


class Feedback:
    """The online classifier behind the feedback bar. It is refitted at each cue."""

    def __init__(
        self, layout: EegLayout, commands: Sequence[str], tasks: Sequence[Task] = ()
    ) -> None:
        self.layout = layout
        self.bar = 0.0  # from -1 to 1, positive while it looks like what is asked for
        self._sides = {name: _side(name) for name in (*commands, REST)}
        self._sides |= {each.command: each.kind.side for each in tasks if each.kind.side}
        self._columns, laplacians = _laplacians(layout.channels)
        self._common = [_Filter(bands, each) for each in laplacians for bands in _MU_AND_BETA]
        self._window = np.empty((0, len(self._columns)))
        self._length = round(_WINDOW_S * layout.rate_hz)
        self._seen = {name: deque[Array](maxlen=_TRIALS_KEPT) for name in (*commands, REST)}
        self._doing: str | None = None
        self._trial: list[Array] = []
        self._classifier: _Classifier | None = None

    def begin(self, doing: str | None, keep: bool = True) -> None:
        """Begin a phase that asks for a command, for REST, or for nothing to learn from (None)."""
        if self._doing and keep and (settled := self._trial[len(self._trial) // 5 :]):
            self._seen[self._doing].append(np.array(settled[:: 1 + len(settled) // 20]))
        self._doing, self._trial, self.bar = doing, [], 0.0
        has_rest = bool(self._seen[REST])
        self._classifier = self._fit(doing) if doing and doing != REST and has_rest else None

    def forget(self, command: str) -> None:
        """Forget the command's last trial, which has been dropped."""
        if self._seen[command]:
            self._seen[command].pop()

    def feed(self, values: Array) -> None:
        self._window = np.concatenate([self._window, values[:, self._columns]])[-self._length :]
        if self._doing is None or len(self._window) < self._length:
            return
        self._trial.append(covariances := self._covariances())
        if classifier := self._classifier:
            odds = _features(classifier.filters, covariances[None])[0] @ classifier.weights
            share = min(1.0, len(values) / self.layout.rate_hz / _SMOOTH_S)
            self.bar += share * (math.tanh(odds + classifier.bias) - self.bar)

    def _covariances(self) -> Array:
        """Return the window's covariances as `[band, channel, channel]`.

        They are taken of differences between samples, because raw EEG drifts by millivolts.
        """
        changes = np.diff(self._window, axis=0)
        spectrum = np.fft.rfft(changes * np.hanning(len(changes))[:, None], axis=0)
        edges = np.searchsorted(np.fft.rfftfreq(len(changes), 1 / self.layout.rate_hz), _EDGES_HZ)
        return np.array([(band.conj().T @ band).real for band in np.split(spectrum, edges)[1:-1]])

    def _fit(self, command: str) -> _Classifier:
        """Fit an LDA of this command against the others, or against rest at first."""
        rivals = [name for name in self._seen if name not in (command, REST)]
        has_tried_all = all(self._seen[name] for name in (command, *rivals))
        if not rivals or not (self._sides[command] or has_tried_all):
            rivals = [REST]
        filters = [*self._common, *self._own_filters(command, rivals)]
        trials = {n: [_features(filters, each) for each in own] for n, own in self._seen.items()}
        resting = np.mean([each.mean(axis=0) for each in trials[REST][-4:]], axis=0)

        def mean(name: str) -> Array:
            """Return a class's mean.

            Only the common features have a prior, which the trials soon outweigh.
            """
            side, worth = self._sides[name], np.zeros(len(filters))
            worth[: len(self._common)] = _PRIOR_TRIALS
            falls = [_SAME_SIDE_FALL if side == area else _FALL for area in (-1, -1, 1, 1)]
            prior = resting - np.resize(falls, len(filters))
            total = sum((each.mean(axis=0) for each in trials[name]), worth * prior)
            return resting if name == REST else np.asarray(total / (worth + len(trials[name])))

        centred = [each - each.mean(axis=0) for own in trials.values() for each in own]
        within = np.concatenate(centred)
        covariance = (1 - _SHRINKAGE) * within.T @ within / len(within)
        covariance += _SHRINKAGE * _VARIANCE * np.eye(len(filters))
        wanted, other = mean(command), np.mean([mean(name) for name in rivals], axis=0)
        weights = np.linalg.solve(covariance, wanted - other)
        return _Classifier(filters, weights, float(-weights @ (wanted + other) / 2))

    def _own_filters(self, command: str, rivals: Sequence[str]) -> list[_Filter]:
        """Find each band's common spatial patterns, and return those that separate best."""
        if any(len(self._seen[name]) < _TRIALS_FOR_OWN_FILTERS for name in (command, *rivals)):
            return []
        ours, theirs = (
            np.median([each.mean(axis=0) for name in names for each in self._seen[name]], axis=0)
            for names in ([command], rivals)
        )
        both, size = ours + theirs, len(self._columns)
        ridge = 0.02 * np.trace(both, axis1=1, axis2=2)[:, None, None] / size + 1e-12
        powers, axes = np.linalg.eigh(both)
        whiteners = axes / np.sqrt(powers.clip(0)[:, None] + ridge)
        contrasts, turns = np.linalg.eigh(whiteners.swapaxes(1, 2) @ (ours - theirs) @ whiteners)
        best = np.argsort(-np.abs(contrasts), axis=None)[:_OWN_FILTERS]
        patterns, bands = whiteners @ turns, np.eye(len(both))
        return [_Filter(bands[at // size], patterns[at // size, :, at % size]) for at in best]


def _features(filters: Sequence[_Filter], covariances: Array) -> Array:
    """Turn `[window, band, channel, channel]` covariances into `[window, filter]` log powers."""
    powers = [covariances @ each.channels @ each.channels @ each.bands for each in filters]
    return np.asarray(np.log(np.column_stack(powers).clip(1e-12)))


def _side(command: str) -> int:
    """Return -1 if the command's name says left, 1 if it says right, and otherwise 0."""
    return ("right" in command.lower()) - ("left" in command.lower())


def _laplacians(names: Sequence[str]) -> tuple[list[int], list[Array]]:
    """Return the channels nearest the hand areas, and a Laplacian for each area.

    A Laplacian is the nearest channel minus the mean of its neighbours.
    """
    places = np.array([montage.position(name) or (9.0, 9.0) for name in names])
    distances = np.linalg.norm(places[:, None] - np.array(HAND_AREAS), axis=2)
    columns = sorted(np.argsort(distances.min(axis=1), kind="stable")[:_MAX_CHANNELS].tolist())
    laplacians = []
    for own in distances[columns].T:
        centre = np.arange(len(columns)) == own.argmin()
        apart = np.linalg.norm(places[columns] - places[columns][centre], axis=1)
        around = ~centre & (apart < _NEIGHBOURHOOD)
        laplacians.append(centre - around / max(1, around.sum()))
    return columns, laplacians
