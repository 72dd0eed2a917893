"""Tomita's study: one decision for each on and off period, against the length of the epoch."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from actors.decoding import heads
from actors.decoding.fusion import combine
from actors.nirs.onset_flags import OnsetFlagFeatures
from device.study import epochs, statistics
from device.study.epochs import Epoch, Signal
from device.study.results import SENSORS, Cued, Curves, Row
from device.training import binary
from device.training.folds import IDLE, Examples, within
from device.training.methods.tomita import Tomita
from device.training.series import FeatureSeries
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.model.eeg import Peaks
from protocols.model.gate import Joint

TEST = "paired t"
QUESTIONS: dict[str, tuple[tuple[str, str], tuple[str, str]]] = {}

_EPOCHS_S = (1.0, 3.0, 5.0, 9.0, 12.0)
_THRESHOLDS = (2.3, 1.0)
_NOTE = "On and off periods count alike, so always answering idle has an error of 50 %."
_FOLDS = 4
_SIZE_QUANTILES = np.linspace(0, 1, 11)


def study(method: Tomita) -> Cued:
    training_set, classes = method.training_set, len(method.training_set.commands) + 1
    waves = epochs.eeg_signal(training_set, method.eeg_front)
    flags = _flags(method) if training_set.has_nirs else None
    rows: list[Row] = []
    choices: dict[str, list[str]] = defaultdict(list)
    errors = Curves(f"Error among {classes} classes", "Epoch, s", "Error", {})
    rates = Curves("Information transfer rate", "Epoch, s", "Bits a minute", {})
    for length_s in reversed([s for s in _EPOCHS_S if s <= training_set.cue_s + 0.05]):
        periods = sorted(epochs.trials(training_set) + _off_periods(method, length_s))
        labels = epochs.labels_of(periods)
        if (labels == IDLE).sum() < _FOLDS:
            continue
        z, sizes = _held_out(method, waves, flags, periods, length_s, choices)
        for threshold in _THRESHOLDS:
            own = _errors(z, sizes, labels, threshold, length_s)
            rows += own
            for curves, row in ((errors, own[0]), (rates, own[-1])):
                for sensors, words in SENSORS.items():
                    if (value := getattr(row, sensors)) is not None:
                        name = f"{words}, threshold {threshold:g}"
                        x, y = curves.series.setdefault(name, ([], []))
                        x.append(length_s)
                        y.append(value)
        if sizes is not None:
            says = _says(sizes)
            mistaken = ((says > 0) != (labels >= 0))[says != 0]
            shares = {"Periods that NIRS decides": says != 0, "Its errors in those": mistaken}
            rows += [
                Row.of(f"{name}, {length_s:g} s", {"nirs": own.mean()})
                for name, own in shares.items()
                if own.size
            ]
    if not rows:
        raise BadInput("it needs rest cues or pauses, and cues, of at least 1 s")
    return Cued(rows, [errors, rates], dict(choices), [_NOTE])


def _errors(
    z: Array, sizes: Array | None, labels: Array, threshold: float, length_s: float
) -> list[Row]:
    """Return rows that begin with the error, and end with the transfer rate.

    The transfer rate is computed for equally likely classes.
    """
    levels, targets = {"eeg": z}, z.shape[1]
    if sizes is not None:
        levels["both"] = combine(Joint(0.0, 0.0, lift=threshold), z, sizes)
    wrong = {
        sensors: np.where(own.max(axis=1) >= threshold, own.argmax(axis=1), IDLE) != labels
        for sensors, own in levels.items()
    }
    on = {sensors: own[labels >= 0].mean() for sensors, own in wrong.items()}
    off = {sensors: own[labels < 0].mean() for sensors, own in wrong.items()}
    by_class = {s: (targets * on[s] + off[s]) / (targets + 1) for s in wrong}
    rates = {s: statistics.transfer_rate(own, targets + 1, length_s) for s, own in by_class.items()}
    when = f"{length_s:g} s, threshold {threshold:g}"
    return [
        Row.of(f"Error, {when}", {sensors: (on[sensors] + off[sensors]) / 2 for sensors in wrong}),
        Row.of(f"Error in on periods, {when}", on),
        Row.of(f"Error in off periods, {when}", off),
        Row.of(f"Transfer rate, {when}", rates, "bit/min"),
    ]


def _off_periods(method: Tomita, length_s: float) -> list[Epoch]:
    """Return the off periods, which are the rest cues.

    Without rest cues, they are the start of each pause that is long enough, and the idle runs.
    """
    training_set = method.training_set
    rests = epochs.rests(training_set, max(length_s, training_set.cue_s))
    found = [epoch for epoch in rests if not training_set.runs[epoch.run].cues]
    for at, run in enumerate(training_set.runs):
        if not run.has_rest_cues:
            pauses = run.sheet(0.0).idle
            found += [Epoch(at, a, IDLE) for a, b in pauses if a > 0 and b - a >= length_s - 0.05]
    return found + epochs.cued_rests(training_set, length_s)


def _flags(method: Tomita) -> list[FeatureSeries]:
    """Return the size of every flag at each step, for each run."""
    blood, found = epochs.nirs_signal(method.training_set, method.nirs_front), []
    make = OnsetFlagFeatures(method.onset_flags(1 / blood.rate_hz), blood.rate_hz)
    for times_s, levels in blood.runs:
        memory = make.start(levels.shape[2])
        sizes = [make(row[None], memory, True) for row in levels]
        found.append(FeatureSeries(times_s, np.array(sizes)))
    return found


def _held_out(
    method: Tomita,
    waves: Signal,
    flags: list[FeatureSeries] | None,
    periods: Sequence[Epoch],
    length_s: float,
    choices: dict[str, list[str]],
) -> tuple[Array, Array | None]:
    """Return each period's z-scores, and by how much its flags exceed their thresholds."""
    labels, filters = epochs.labels_of(periods), method.eeg_front.filters
    ratios = waves.features(Peaks(length_s, method.training_set.frequencies_hz), periods, length_s)
    z = np.empty((len(labels), len(method.training_set.commands)))
    excess = np.empty((len(labels), 2))
    for test in binary.in_order(labels, _FOLDS):
        head = method.fit_eeg(Examples(ratios[~test], labels[~test]))
        z[test] = heads.scores(head, ratios[test])
        choices[f"Channel, {length_s:g} s"].append(filters.channels[head.weights[:, 0].argmax()])
    if flags is None:
        return z, None
    pairs = method.nirs_front.filters.long
    spans = ((flags[e.run], [(e.onset_s, e.onset_s + length_s)]) for e in periods)
    inside = (own.values[within(own.times_s, span)] for own, span in spans)
    largest = np.array([sizes.max(axis=0, initial=0) for sizes in inside])
    for test in binary.in_order(labels, _FOLDS):
        head = method.fit_nirs(Examples(largest[~test], labels[~test]))
        sizes = heads.scores(head, largest)
        excess[test] = sizes[test] - _least_sizes(sizes[~test], labels[~test] >= 0)
        cut_off, pair = divmod(int(head.weights[:, 0].argmax()), len(pairs))
        chosen = f"{pairs[pair]}, {Tomita.tuning.cut_offs_hz[cut_off]} Hz"
        choices[f"Pair and cut-off, {length_s:g} s"].append(chosen)
    return z, excess


def _least_sizes(sizes: Array, on: Array) -> Array:
    """Return the best thresholds for the flags.

    A wrong flag overrules the EEG, so it costs as much as three right ones gain.
    """

    def merit(least: tuple[float, float]) -> float:
        agreement = _says(sizes - least) * np.where(on, 1, -1)
        return float((agreement > 0).sum() - 3 * (agreement < 0).sum())

    return np.array(max(product(*np.quantile(sizes, _SIZE_QUANTILES, axis=0).T), key=merit))


def _says(excess: Array) -> Array:
    """Return 1 for an onset alone, -1 for an offset alone, and 0 for both or neither."""
    return np.asarray((excess[:, 0] > 0).astype(int) - (excess[:, 1] > 0))
