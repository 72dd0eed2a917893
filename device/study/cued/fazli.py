"""Fazli's study: left against right for each trial, over time and in every combination."""

from collections import defaultdict

import numpy as np

from actors.decoding import heads
from device.study import epochs, statistics
from device.study.results import Cued, Curves, Row
from device.training import binary, csp
from device.training.methods.fazli import Fazli, best_time
from device.training.methods.two_hands import BASELINE_S
from protocols.arrays import Array
from protocols.model.eeg import Spectrum
from protocols.model.heads import Csp

TEST = "paired t"
QUESTIONS = {"HbO beats HbR": (("Accuracy, with HbO", "nirs"), ("Accuracy, with HbR", "nirs"))}

FOLDS = 8
_WINDOWS = 5  # of 1 s in the interval: with few trials, they steady the LDA
_CENTRES_S = np.arange(-6.0, 15.1, 0.5)
_CANDIDATES = np.flatnonzero((_CENTRES_S >= 2) & (_CENTRES_S <= 12))
_COMBINATIONS = {"HbO": ("HbO",), "HbR": ("HbR",), "HbO and HbR": ("HbO", "HbR")}


def study(method: Fazli) -> Cued:
    training_set, trials = method.training_set, epochs.trials(method.training_set)
    truth, channels = epochs.labels_of(trials) == 1, method.eeg_front.filters.channels
    waves, (begin_s, end_s) = epochs.eeg_signal(training_set, method.eeg_front), method.interval_s
    second = Spectrum(1.0, csp.FREQUENCIES_HZ)
    ends_s = np.linspace(min(begin_s + 1, end_s), end_s, _WINDOWS)
    interval = np.stack([waves.features(second, trials, t) for t in ends_s], axis=1)
    moving = [waves.features(second, trials, t + 0.5)[:, None] for t in _CENTRES_S]
    means: dict[str, Array] = {}  # [trial, time, pair]
    if training_set.has_nirs:
        blood = epochs.nirs_signal(training_set, method.nirs_front)
        changes = [blood.change(trials, (t - 0.5, t + 0.5), BASELINE_S) for t in _CENTRES_S]
        means = dict(zip(("HbO", "HbR"), np.transpose(changes, (2, 1, 0, 3)), strict=True))

    combinations = [each for p in _COMBINATIONS.values() if means for each in (p, ("EEG", *p))]
    decided = {parts: np.zeros(len(truth), bool) for parts in [("EEG",), *combinations]}
    over_time = {name: np.zeros((len(_CENTRES_S), len(truth)), bool) for name in ("EEG", *means)}
    choices = defaultdict(list)
    for test in binary.in_order(truth, FOLDS):
        band = csp.choose_band(_examples(interval, truth, ~test), channels)
        choices["Band"].append("{:g}-{:g} Hz".format(*band))
        outputs = {"EEG": _eeg_outputs(interval, truth, test, channels, inner=bool(means))}
        for at, windows in enumerate(moving):
            head = csp.fit_band(_examples(windows, truth, ~test), band)
            over_time["EEG"][at, test] = _outputs(head, windows[test]) > 0
        for name, own in means.items():
            best, outputs[name] = _nirs_outputs(own, truth, test)
            choices[f"Best time of {name}"].append(f"{_CENTRES_S[best]:g} s")
            for at in range(len(_CENTRES_S)):
                linear = binary.lda(own[~test, at], truth[~test])
                over_time[name][at, test] = binary.apply(linear, own[test, at]) > 0
        for parts, said in decided.items():
            inputs, meta = np.column_stack([outputs[part] for part in parts]), binary.picking(1, 0)
            if len(parts) > 1:
                meta = binary.lda(inputs[~test], truth[~test])
            said[test] = binary.apply(meta, inputs[test]) > 0

    x, cue_s = _CENTRES_S.tolist(), training_set.cue_s
    series = {name: (x, (own == truth).mean(axis=1).tolist()) for name, own in over_time.items()}
    curves = Curves("Accuracy over time", "Seconds from the cue", "Accuracy", series, cue_s)
    return Cued(_rows(decided, truth), [curves], dict(choices))


def _examples(windows: Array, truth: Array, chosen: Array) -> csp.Examples:
    """Return CSP examples from the chosen trials of `[trial, window, feature]`."""
    truth, each = truth[chosen], windows.shape[1]
    trials = np.arange(len(truth)).repeat(each)
    return csp.Examples(np.concatenate(windows[chosen]), truth[trials], trials)


def _outputs(head: Csp, windows: Array) -> Array:
    """Return each trial's mean over its windows."""
    scores = heads.scores(head, np.concatenate(windows))
    return np.asarray(scores.reshape(len(windows), -1).mean(axis=1))


def _eeg_outputs(
    windows: Array, truth: Array, test: Array, channels: tuple[str, ...], inner: bool
) -> Array:
    """Return the classifier's output for each trial.

    With `inner`, the training trials also get outputs, from inner folds, for the meta-classifier.
    """
    outputs, taught = np.zeros(len(test)), np.flatnonzero(~test)
    parts = [(taught, np.flatnonzero(test))]
    if inner:
        inner_folds = binary.in_order(truth[taught], binary.INNER_FOLDS)
        parts += [(taught[~held_out], taught[held_out]) for held_out in inner_folds]
    for known, unknown in parts:
        head = csp.fit_heuristic(_examples(windows, truth, known), channels)
        outputs[unknown] = _outputs(head, windows[unknown])
    return outputs


def _nirs_outputs(means: Array, truth: Array, test: Array) -> tuple[int, Array]:
    """Return the time that is best on the training trials, and each trial's output at that time."""
    table, pairs = means.reshape(len(means), -1), means.shape[2]
    candidates = np.arange(table.shape[1]).reshape(-1, pairs)[_CANDIDATES]
    columns = best_time(table[~test], truth[~test], candidates)
    features, outputs = table[:, columns], np.empty(len(truth))
    outputs[~test] = binary.held_out(features[~test], truth[~test], binary.lda)
    outputs[test] = binary.apply(binary.lda(features[~test], truth[~test]), features[test])
    return int(columns[0]) // pairs, outputs


def _rows(decided: dict[tuple[str, ...], Array], truth: Array) -> list[Row]:
    right = {parts: own == truth for parts, own in decided.items()}
    eeg, bound = right["EEG",], statistics.chance_bound(len(truth))
    if len(right) == 1:
        return [Row.of("Accuracy", {"eeg": eeg.mean()}), Row("Chance stays under", eeg=bound)]
    rows = []
    for name, p in _COMBINATIONS.items():
        shares = {"eeg": eeg.mean(), "nirs": right[p].mean(), "both": right["EEG", *p].mean()}
        rows.append(Row.of(f"Accuracy, with {name}", shares))
    rows.append(Row("Chance stays under", "share", bound, bound, bound))
    for name in ("HbO", "HbR"):
        blood = right[name,]
        on_errors = {"eeg": eeg[~blood], "nirs": blood[~eeg]}
        shares = {sensors: own.mean() for sensors, own in on_errors.items() if own.size}
        rows.append(Row.of(f"Accuracy on the other's errors, with {name}", shares))
        bits = statistics.shared_bits(decided["EEG",], decided[name,])
        rows.append(Row(f"Mutual information of the decisions, with {name}", "bit", both=bits))
    return rows
