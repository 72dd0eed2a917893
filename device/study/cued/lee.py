"""Lee's study: left, right or idle twice a second, with the rule chosen on validation data."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from actors.nirs.shapes import MeanFeatures
from device.study import epochs
from device.study.epochs import Epoch
from device.study.results import Cued, Curves, Row
from device.training import csp, folds
from device.training.folds import IDLE, UNKNOWN, Examples
from device.training.methods import lee
from device.training.methods.lee import Lee
from protocols.arrays import Array
from protocols.model.heads import Csp

TEST = "Wilcoxon signed-rank"
_ONSET, _SOONER = "Onset delay, {}", "Onset sooner than by chance, {}"
_PLAIN, _FUNCTION = "plain classifiers", "activation function"
QUESTIONS = {
    "The plain NIRS classifier is later than the activation function": (
        (_ONSET.format(_PLAIN), "nirs"),
        (_ONSET.format(_FUNCTION), "nirs"),
    ),
    "The activation function is further ahead of chance than the plain NIRS classifier": (
        (_SOONER.format(_FUNCTION), "nirs"),
        (_SOONER.format(_PLAIN), "nirs"),
    ),
}
_NOTE = (
    "NIRS alone is judged on active against idle, and the others on three classes. A detector that "
    "often switches has a short delay by chance alone, so read it beside its lead on chance."
)

_STEP_S = 0.5
_CENTRE_S = (0.5, 0.5)  # a window counts by its middle
_LONGEST_DELAY_S = 12.0
_HALVES = ((3, 2), (1, 0))  # of two quarters, which take turns as test and validation data
MEASURES: dict[str, Callable[[Array, Array], float]] = {
    "AUC": lee.auc,
    "Accuracy": lambda got, meant: float((got == meant).mean()),
    "Sensitivity": lambda got, meant: float((got == meant)[meant != IDLE].mean()),
    "Specificity": lambda got, meant: float((got == meant)[meant == IDLE].mean()),
}


class Fold(NamedTuple):
    """Every window's scores, and which of the windows are test data and validation data."""

    eeg: Array
    nirs: Array
    test: Array
    validation: Array


class Steps:
    """Every run's windows, in one table."""

    def __init__(self, method: Lee) -> None:
        self.method, training_set = method, method.training_set
        self.each = [np.arange(1.0, run.recording.end_s, _STEP_S) for run in training_set.runs]
        windows = [Epoch(at, t, UNKNOWN) for at, own in enumerate(self.each) for t in own.tolist()]
        self.waves = epochs.eeg_signal(training_set, method.eeg_front)
        self.eeg, self.nirs = self.waves.features(method.eeg_features, windows, 0.0), None
        if training_set.has_nirs:
            self.blood = blood = epochs.nirs_signal(training_set, method.nirs_front)
            make = MeanFeatures(method.nirs_features, blood.rate_hz)
            length_s = method.nirs_features.history_s + 1
            cut = (blood.window(w.run, w.onset_s, length_s) for w in windows)
            self.nirs = np.array([make(window, [], True) for window in cut])
        self.quarters = folds.deal(training_set.runs, 4)
        self.truth = self.labels(_CENTRE_S, _CENTRE_S[1])

    def labels(self, late_s: tuple[float, float], tail_s: float) -> Array:
        runs, commands = self.method.training_set.runs, self.method.training_set.commands
        pairs = zip(runs, self.each, strict=True)
        return np.concatenate([folds.label(*pair, commands, late_s, tail_s) for pair in pairs])

    def within(self, quarter: int, margin_s: float = 0.0) -> Array:
        return folds.all_within(self.each, self.quarters[quarter], margin_s)

    def in_folds(self, fit: Callable[[csp.Examples], Csp]) -> Iterator[Fold]:
        """Yield the paper's four folds, in which each quarter is the test data once."""
        for half in _HALVES:
            scores = self.scores(half, partial(self.method.fit_eeg, fit=fit))
            for test, validation in permutations(map(self.within, half)):
                yield Fold(*scores, test, validation)

    def scores(self, half: Sequence[int], fit_eeg: folds.Fit) -> tuple[Array, Array]:
        """Return every window's EEG and NIRS scores, from classifiers that never saw this half."""

        def scored(features: Array, fit: folds.Fit, labels: Array, margin_s: float) -> Array:
            taught = (labels != UNKNOWN) & ~np.any([self.within(q, margin_s) for q in half], axis=0)
            return folds.scored(fit(Examples(features[taught], labels[taught])), features)

        method = self.method
        labels = self.labels(method.eeg_late_s, 1.5)
        eeg = scored(self.eeg, fit_eeg, labels, method.eeg_features.history_s)
        if self.nirs is None:
            return eeg, eeg[:, :0]
        labels = self.labels(method.nirs_late_s, 6.0)
        return eeg, scored(self.nirs, method.fit_nirs, labels, method.nirs_features.history_s)


def study(method: Lee) -> Cued:
    steps, channels = Steps(method), method.eeg_front.filters.channels
    fits: dict[str, Callable[[csp.Examples], Csp]] = {
        "BSSFO": csp.fit_bssfo,
        "CSP": partial(csp.fit_heuristic, channels=channels),
    }
    truth = steps.truth
    decided: dict[str, dict[str, Array]] = {  # by fit, and then by sensors
        name: defaultdict(partial(np.full, len(truth), IDLE)) for name in fits
    }
    active: dict[str, Array] = defaultdict(partial(np.zeros, len(truth), bool))
    choices, thetas = defaultdict(list), defaultdict(list)
    for name, fit in fits.items():
        for eeg, nirs, test, validation in steps.in_folds(fit):
            decided[name]["eeg"][test] = lee.decide(lee.EEG_ALONE, eeg[test], nirs[test])
            if steps.nirs is None:
                continue
            rule, merits = lee.choose(eeg[validation], nirs[validation], truth[validation])
            decided[name]["both"][test] = lee.decide(rule, eeg[test], nirs[test])
            kind, function, theta = max(merits, key=merits.__getitem__)
            boost = f", theta {theta}" if theta else ""
            choices[f"Rule, {name}"].append(f"type {kind}, {function}{boost}")
            for each in lee.FUNCTIONS:
                thetas[f"{name}, {each}"].append([merits["II", each, t] for t in lee.THETAS])
            if name == "BSSFO":
                active["plain"][test] = nirs[test, lee.PLAIN] > 0
                active["function"][test] = nirs[test, lee.FUNCTIONS[function]] > 0

    rows = [row for name, own in decided.items() for row in _measures(name, own, active, truth)]
    moving = {sensors: own != IDLE for sensors, own in decided["BSSFO"].items()}
    detectors = {_PLAIN: {"eeg": moving["eeg"]}}
    if active:
        detectors[_PLAIN]["nirs"] = active["plain"]
        detectors[_FUNCTION] = {"nirs": active["function"], "both": moving["both"]}
    for words, own in detectors.items():
        delays_s = {sensors: _delays_s(steps, on) for sensors, on in own.items()}
        for at, measure in enumerate((_ONSET, _SOONER, "Offset delay, {}")):
            rows.append(Row.of(measure.format(words), {s: d[at] for s, d in delays_s.items()}, "s"))
    series = {name: ([*lee.THETAS], np.mean(own, axis=0).tolist()) for name, own in thetas.items()}
    curves = [Curves("Type II on validation data", "Theta", "AUC", series)] if series else []
    return Cued(rows, curves, dict(choices), [_NOTE] if active else [])


def _measures(
    name: str, decided: dict[str, Array], active: dict[str, Array], truth: Array
) -> Iterator[Row]:
    """Yield one fit's rows.

    NIRS alone cannot name the command, so it is judged on active or idle.
    """
    known = truth != UNKNOWN
    pairs = {sensors: (own[known], truth[known]) for sensors, own in decided.items()}
    if active:
        pairs["nirs"] = np.where(active["function"], 0, IDLE)[known], truth[known].clip(max=0)
    for measure, of in MEASURES.items():
        values = {sensors: of(*pair) for sensors, pair in pairs.items()}
        yield Row.of(f"{measure}, {name}", values, "AUC" if measure == "AUC" else "share")


def _delays_s(steps: Steps, active: Array) -> tuple[float, float, float]:
    """Return the median onset delay, its lead over chance, and the median offset delay.

    The onset delay runs from a cue's start until the detector next turns on. A detector that is
    already on gets no credit, because it has not seen the onset. The delay by chance is measured
    from arbitrary moments. The offset delay runs from the cue's end until the detector turns off.
    """
    onsets_s: list[float] = []
    by_chance_s: list[float] = []
    offsets_s: list[float] = []
    parts = folds.by_run(active, steps.each)
    for run, times_s, on in zip(steps.method.training_set.runs, steps.each, parts, strict=True):
        rises_s, falls_s = times_s[1:][on[1:] > on[:-1]], times_s[1:][on[1:] < on[:-1]]
        starts_s = [cue.time_s for cue in run.trials]
        ends_s = [cue.time_s + cue.duration_s for cue in run.trials]
        waits_s = _waits_s(rises_s, np.array(starts_s))
        onsets_s += waits_s.tolist()
        by_chance_s += _waits_s(rises_s, times_s + _STEP_S / 2).tolist() if starts_s else []
        risen_s = np.maximum(starts_s + waits_s, ends_s)
        fall_delays_s = risen_s - ends_s + _waits_s(falls_s, risen_s)
        offsets_s += fall_delays_s[waits_s < _LONGEST_DELAY_S].tolist()
    onset_s, chance_s, offset_s = (
        float(np.median(own or np.nan)) for own in (onsets_s, by_chance_s, offsets_s)
    )
    return onset_s, chance_s - onset_s, offset_s


def _waits_s(events_s: Array, times_s: Array) -> Array:
    """Return the wait from each time to the next event, up to the longest delay that counts."""
    following_s = np.append(events_s, np.inf)[np.searchsorted(events_s, times_s, "right")]
    return np.asarray(np.minimum(following_s - times_s, _LONGEST_DELAY_S))
