"""Cutting epochs from signals that the live stages have conditioned."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from actors.eeg.conditioning import EegConditioning
from actors.eeg.features import FEATURES
from actors.nirs.conditioning import NirsConditioning
from actors.runtime.stage import Stage
from device.judging.scoring import REST, Span
from device.training import eeg, nirs
from device.training.folds import IDLE
from device.training.training_set import TrainingSet
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Frame
from protocols.model.eeg import EegFeatures
from protocols.recordings import Stream

_AFTER_CUE_S = 1.5  # before which the EEG is not at rest yet
_RECOVERED_S = 20.0  # and the blood flow


class Epoch(NamedTuple):
    """A labelled onset in one run."""

    run: int
    onset_s: float
    label: int  # a position in the list of commands, or IDLE


class Signal:
    """One sensor's conditioned signal in every run.

    A window that reaches beyond its run is padded with the run's first or last sample.
    """

    def __init__(
        self, streams: Sequence[Stream[Any]], stage: Callable[[], Stage[Any]], rate_hz: float
    ) -> None:
        self.rate_hz = rate_hz
        self.runs = [_conditioned(each, stage(), rate_hz) for each in streams]  # times and values

    def window(self, run: int, end_s: float, length_s: float) -> Array:
        times_s, values = self.runs[run]
        end = int(np.searchsorted(times_s, end_s, "right"))
        rows = range(end - round(length_s * self.rate_hz), end)
        return np.asarray(values.take(rows, 0, mode="clip"), float)

    def cut(self, epochs: Iterable[Epoch], begin_s: float, end_s: float) -> Array:
        """Return the epochs as `[epoch, time, ...]`, from `begin_s` to `end_s` after each onset."""
        return np.array([self.window(e.run, e.onset_s + end_s, end_s - begin_s) for e in epochs])

    def change(self, epochs: Sequence[Epoch], span_s: Span, baseline_s: float) -> Array:
        """Return each epoch's mean over a span, minus its mean just before the onset."""
        during, before = self.cut(epochs, *span_s), self.cut(epochs, -baseline_s, 0.0)
        return np.asarray(during.mean(axis=1) - before.mean(axis=1))

    def features(self, settings: EegFeatures, epochs: Iterable[Epoch], end_s: float) -> Array:
        """Return the live EEG features of the window that ends `end_s` after each onset."""
        make = FEATURES[type(settings)](settings, self.rate_hz)
        windows = (self.window(e.run, e.onset_s + end_s, settings.history_s) for e in epochs)
        return np.array([make(window, np.ones(len(window), bool)) for window in windows])


def eeg_signal(training_set: TrainingSet, front: eeg.Front) -> Signal:
    return Signal(training_set.eeg, lambda: EegConditioning(*front, adapting=False), eeg.RATE_HZ)


def nirs_signal(training_set: TrainingSet, front: nirs.Front) -> Signal:
    return Signal(training_set.nirs, lambda: NirsConditioning(*front[:2]), nirs.RATE_HZ)


def trials(training_set: TrainingSet) -> list[Epoch]:
    return [
        Epoch(at, cue.time_s, training_set.commands.index(cue.name))
        for at, run in enumerate(training_set.runs)
        for cue in run.trials
    ]


def rests(training_set: TrainingSet, length_s: float, beyond_s: float = 0.0) -> list[Epoch]:
    """Return epochs of rest, from the rest cues or else from the ends of the pauses.

    An epoch in a pause ends `beyond_s` before the next cue. Only a long pause holds several.
    """
    found = cued_rests(training_set, length_s)
    for at, run in enumerate(training_set.runs):
        if not run.has_rest_cues:
            for begin_s, end_s in run.sheet(_AFTER_CUE_S).idle:
                last_s, step_s = end_s - length_s - beyond_s, length_s + beyond_s
                earlier_s = np.arange(last_s - step_s, begin_s + _RECOVERED_S, -step_s).tolist()
                found += [Epoch(at, t, IDLE) for t in (*earlier_s, last_s) if t >= begin_s]
    return sorted(found)


def cued_rests(training_set: TrainingSet, length_s: float) -> list[Epoch]:
    """Return as many epochs as fit into each rest cue, give or take a tenth of a second."""
    return [
        Epoch(at, cue.time_s + number * length_s, IDLE)
        for at, run in enumerate(training_set.runs)
        for cue in run.cues
        if cue.name == REST
        for number in range(int((cue.duration_s + 0.11) / length_s))
    ]


def labels_of(epochs: Iterable[Epoch]) -> Array:
    return np.array([epoch.label for epoch in epochs], int)


def _conditioned(stream: Stream[Any], stage: Stage[Any], rate_hz: float) -> tuple[Array, Array]:
    times_s, values = [], []
    for _, message in stream.messages(5.0):
        for frame in stage.handle(message):
            if isinstance(frame, Frame):
                times_s.append(frame.time_s - np.arange(len(frame.values))[::-1] / rate_hz)
                values.append(frame.values.astype(np.float32))
    if not values:
        raise BadInput("One of the recordings is too short to use. Leave it out.")
    return np.maximum.accumulate(np.concatenate(times_s)), np.concatenate(values)
