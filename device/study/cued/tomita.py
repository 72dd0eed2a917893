"""Tomita's study: one decision for each on and off period, against the length of the epoch."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from actors import heads
from actors.arbiter.fusion import combine
from actors.nirs.turns import TurnFeatures
from device.scoring import REST
from device.study import epochs, statistics
from device.study.epochs import Epoch, Signal
from device.study.results import SENSORS, Cued, Curves, Row
from device.training import binary
from device.training.folds import IDLE
from device.training.methods.tomita import CUT_OFFS_HZ, Tomita
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.model.eeg import Peaks
from protocols.model.gate import Joint

TEST = "paired t"
QUESTIONS: dict[str, tuple[tuple[str, str], tuple[str, str]]] = {}

_EPOCHS_S = (1.0, 3.0, 5.0, 9.0, 12.0)
_THRESHOLDS = (2.3, 1.0)
_FOLDS = 4
_SIZE_QUANTILES = np.linspace(0, 1, 11)


def study(method: Tomita) -> Cued:
    lesson, classes = method.lesson, len(method.lesson.commands) + 1
    waves = epochs.eeg_signal(lesson, method.eeg_front)
    flags = _flags(method) if lesson.has_nirs else None
    rows: list[Row] = []
    choices: dict[str, list[str]] = defaultdict(list)
    errors: dict[str, dict[float, float]] = defaultdict(dict)
    for length_s in reversed([s for s in _EPOCHS_S if s <= lesson.cue_s + 0.05]):
        periods = sorted(epochs.trials(lesson) + _off_periods(method, length_s))
        labels = epochs.labels_of(periods)
        if (labels == IDLE).sum() < _FOLDS:
            continue
        z, sizes = _held_out(method, waves, flags, periods, length_s, choices)
        for threshold in _THRESHOLDS:
            levels = {"eeg": z}
            if sizes is not None:
                levels["both"] = combine(Joint(0.0, 0.0, lift=threshold), z, sizes)
            wrong = {
                sensors: np.where(own.max(axis=1) >= threshold, own.argmax(axis=1), IDLE) != labels
                for sensors, own in levels.items()
            }
            on, off = (
                {s: own[side].mean() for s, own in wrong.items()}
                for side in (labels >= 0, labels < 0)
            )
            error = {sensors: (on[sensors] + off[sensors]) / 2 for sensors in wrong}
            rates = {
                s: statistics.transfer_rate(own, classes, length_s) for s, own in error.items()
            }
            when = f"{length_s:g} s, threshold {threshold:g}"
            rows += [Row.of(f"Error, {when}", error), Row.of(f"Error in on periods, {when}", on)]
            rows += [
                Row.of(f"Error in off periods, {when}", off),
                Row.of(f"Transfer rate, {when}", rates, "bit/min"),
            ]
            for sensors in ("eeg", "both") if sizes is not None else ("eeg",):
                errors[f"{SENSORS[sensors]}, threshold {threshold:g}"][length_s] = float(
                    error[sensors]
                )
        if sizes is not None:
            says = _says(sizes)
            rows.append(
                Row.of(f"Periods that NIRS decides, {length_s:g} s", {"nirs": (says != 0).mean()})
            )
            mistaken = ((says > 0) != (labels >= 0))[says != 0]
            rows.append(
                Row.of(
                    f"Its errors in those, {length_s:g} s",
                    {"nirs": mistaken.mean() if mistaken.size else None},
                )
            )
    if not rows:
        raise BadInput("it needs rest cues or pauses, and cues, of at least 1 s")
    error_series = {name: (list(own), list(own.values())) for name, own in errors.items()}
    rate_series = {
        name: (list(own), [statistics.transfer_rate(error, classes, s) for s, error in own.items()])
        for name, own in errors.items()
    }
    curves = [
        Curves(f"Error among {classes} classes", "Epoch, s", "Error", error_series),
        Curves("Information transfer rate", "Epoch, s", "Bits a minute", rate_series),
    ]
    return Cued(rows, curves, dict(choices))


def _off_periods(method: Tomita, length_s: float) -> list[Epoch]:
    """The rest cues; in a run with none, each long enough pause from its very start."""
    found = []
    for at, run in enumerate(method.lesson.runs):
        onsets_s = [cue.time_s for cue in run.cues if cue.name == REST]
        pauses = [(a, b) for a, b in run.sheet(0.0).idle if a > 0 and b - a >= length_s - 0.05]
        found += [Epoch(at, onset_s, IDLE) for onset_s in onsets_s or [a for a, _ in pauses]]
    return found


def _flags(method: Tomita) -> list[Array]:
    """For each run, the size of every flag at each step."""
    blood, found = epochs.nirs_signal(method.lesson, method.nirs_front), []
    make = TurnFeatures(method.turns(1 / blood.rate_hz), blood.rate_hz)
    for at, run in enumerate(method.lesson.runs):
        levels = blood.window(at, run.recording.end_s, run.recording.end_s)
        memory = make.start(levels.shape[2])
        found.append(np.array([make(level[None], memory, True) for level in levels]))
    return found


def _held_out(
    method: Tomita,
    waves: Signal,
    flags: list[Array] | None,
    periods: Sequence[Epoch],
    length_s: float,
    choices: dict[str, list[str]],
) -> tuple[Array, Array | None]:
    """Each period's z-scores, and by how much its flags exceed the least size that counts."""
    labels, filters = epochs.labels_of(periods), method.eeg_front.filters
    ratios = waves.features(Peaks(length_s, method.lesson.frequencies_hz), periods, length_s)
    z, excess = np.empty((len(labels), len(method.lesson.commands))), np.empty((len(labels), 2))
    for test in binary.in_order(labels, _FOLDS):
        head = method.fit_eeg(ratios[~test], labels[~test])
        z[test] = heads.scores(head, ratios[test])
        choices[f"Channel, {length_s:g} s"].append(filters.channels[head.weights[:, 0].argmax()])
    if flags is None:
        return z, None
    blood = method.nirs_front.filters
    pairs = [pair for pair in blood.pairs if pair not in blood.short]
    spans = (
        flags[e.run][round(e.onset_s * blood.rate_hz) :][: round(length_s * blood.rate_hz)]
        for e in periods
    )
    largest = np.array([span.max(axis=0, initial=0) for span in spans])
    for test in binary.in_order(labels, _FOLDS):
        head = method.fit_nirs(largest[~test], labels[~test])
        sizes = heads.scores(head, largest)
        excess[test] = sizes[test] - _least_sizes(sizes[~test], labels[~test] >= 0)
        cut_off, pair = divmod(int(head.weights[:, 0].argmax()), len(pairs))
        choices[f"Pair and cut-off, {length_s:g} s"].append(
            f"{pairs[pair]}, {CUT_OFFS_HZ[cut_off]} Hz"
        )
    return z, excess


def _least_sizes(sizes: Array, on: Array) -> Array:
    """A wrong flag overrules the EEG, so it costs three times what a right one earns."""

    def merit(least: tuple[float, float]) -> float:
        agreement = _says(sizes - least) * np.where(on, 1, -1)
        return float((agreement > 0).sum() - 3 * (agreement < 0).sum())

    return np.array(max(product(*np.quantile(sizes, _SIZE_QUANTILES, axis=0).T), key=merit))


def _says(excess: Array) -> Array:
    """1 for an onset alone, -1 for an offset alone, and 0 for both or none."""
    return np.asarray((excess[:, 0] > 0).astype(int) - (excess[:, 1] > 0))
