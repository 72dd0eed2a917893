"""The functions of `import brainswitch` that return arrays, for a researcher's own analysis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from actors.decoding.covariances import matrices_of
from device.library import arguments
from device.library.functions import LearningOptions, Readable, loaded, several
from device.offline import scores as scoring
from device.offline.scores import Scores
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Modality
from protocols.model import Model
from protocols.paradigms import ParadigmName


@dataclass(frozen=True)
class Features:
    """One sensor's features, with one row for each step of 0.1 s, and their labels and folds.

    Attributes:
        values: `[step, feature]`. Each row comes from the signal up to its time, and from no label.
        labels: `[step]`. A position in `classes`, or -1 between an attempt and rest.
        classes: "rest", and then the commands.
        runs: `[step]`. The position of the step's recording.
        times_s: `[step]`. The time in that recording.
        folds: `[step]`. Which of the study's outer folds holds the step out.
        splits: Each fold's training rows and test rows, to give to scikit-learn as `cv=`. They
            keep trials whole, and no training row's window overlaps a test row's.
    """

    values: Array
    labels: Array
    classes: tuple[str, ...]
    runs: Array
    times_s: Array
    folds: Array
    splits: list[tuple[Array, Array]]


def features(
    recordings: "Iterable[Readable] | Readable",
    paradigm: ParadigmName,
    *,
    every_step: bool = False,
    **options: Unpack[LearningOptions],
) -> Features:
    """Return the features that a `classifier` is given, with their labels and the study's folds.

    Args:
        recordings: One person's recordings, as for `train`.
        paradigm: As for `train`. The other options of `train` can be given too.
        every_step: Keep the steps that have no label as well. They are in none of the `splits`.
        sensors: "eeg" or "nirs". By default, the EEG if there is any.
    """
    from device.training import folds, trainer
    from device.training.methods.own import Own
    from device.training.training_set import TrainingSet

    settings, given = arguments.options(paradigm, options), [*map(loaded, several(recordings))]
    arguments.check_choice("sensors", settings.sensors, ("eeg", "nirs", None))
    arguments.check_distinct(given)
    modality: Modality = "nirs" if settings.sensors == "nirs" or not given[0].eeg else "eeg"
    method = Own(TrainingSet(given, replace(settings, sensors=modality)), {})
    training_set, is_eeg = method.training_set, modality == "eeg"
    observed = trainer.observe(method)[0 if is_eeg else 1]
    kept, labels = trainer.labelled(method, training_set, observed, is_eeg)
    if not (filled := [each.values for each in kept if len(each.values)]):
        raise folds.TooLittleSignal
    times_s, truth = [each.times_s for each in kept], np.concatenate(labels) - folds.IDLE
    rows = (truth >= 0) | every_step
    numbers, splits, known = np.full(len(truth), -1), [], truth[rows] >= 0
    for number, spans in enumerate(folds.deal(training_set.runs, folds.OUTER)):
        numbers[held_out := folds.all_within(times_s, spans)] = number
        near = folds.all_within(times_s, spans, method.window_s(is_eeg))
        splits.append((np.flatnonzero(~near[rows] & known), np.flatnonzero(held_out[rows] & known)))
    return Features(
        method.shown(np.concatenate(filled)[rows], modality),
        truth[rows],
        ("rest", *training_set.commands),
        np.repeat(np.arange(len(times_s)), [*map(len, times_s)])[rows],
        np.concatenate(times_s)[rows],
        numbers[rows],
        splits,
    )


def covariances(values: Array, band: int | None = None) -> Array:
    """Turn the EEG features of a movement into covariance matrices, as pyRiemann takes them.

    Each is that of one second of EEG, re-centred so that the running mean is the identity.

    Args:
        values: `[step, feature]`, as `features` returns them and a `classifier` is given them.
        band: 0 for 8 to 13 Hz, 1 for 13 to 20 Hz, or 2 for 20 to 30 Hz.

    Returns:
        `[step, channel, channel]` for one band. By default, all three bands as the blocks on the
        diagonal of `[step, 3 * channel, 3 * channel]`.
    """
    from device.training.methods.auto.method import Auto

    values, bands = np.asarray(values, float), len(Auto.tuning.rhythms_hz)
    arguments.check_choice("band", band, (*range(bands), None))
    width = values.shape[1] if values.ndim == 2 else 0
    channels = math.isqrt(2 * width // bands)
    if not width or 2 * width != bands * channels * (channels + 1):
        raise BadInput(
            f"An array of the shape {values.shape} is not the EEG features of a movement, so it "
            "holds no covariances. If there is NIRS too, give classifier={'eeg': ...}."
        )
    chosen = range(bands) if band is None else [band]
    found = np.zeros((len(values), len(chosen) * channels, len(chosen) * channels))
    for at, each in enumerate(chosen):
        own, block = (
            values.reshape(len(values), bands, -1)[:, each],
            slice(at * channels, (at + 1) * channels),
        )
        logs, axes = np.linalg.eigh([matrices_of(row[None])[0] for row in own])
        found[:, block, block] = (axes * np.exp(logs)[:, None]) @ axes.swapaxes(1, 2)
    return found


def scores(
    recording: Readable,
    model: Model,
    *,
    deliberate: bool = False,
    beats_s: Iterable[float] | None = None,
) -> Scores:
    """Replay a recording, and return the continuous scores behind each decision.

    It takes the arguments of `replay`. A journal is read as a plain recording, armed throughout.
    """
    beats = arguments.beats(model, beats_s, deliberate)
    return scoring.scores(loaded(recording), model, deliberate, beats)
