"""Blokland's study: movement against rest, by segment and by whole trial."""

import numpy as np

from device.study import epochs, statistics
from device.study.results import SENSORS, Cued, Curves, Row
from device.training import binary
from device.training.methods.blokland import BASELINE_S, CHROMOPHORES, NIRS_LATER_S, Blokland
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Sensors

TEST = "one-tailed paired t"
_SEGMENT, _TRIAL = "Accuracy of one segment", "Accuracy of a whole trial"
QUESTIONS = {
    f"Whole trials beat segments, with {words}": ((_TRIAL, sensors), (_SEGMENT, sensors))
    for sensors, words in SENSORS.items()
}

_FOLDS = 12
_NOTE = (
    "Without rest cues, the ends of the pauses serve as rest. If the pauses are under 30 s, the "
    "last response is still fading there, which flatters NIRS."
)
_NAMES = {"hbo": "HbO", "hbr": "HbR"}


def study(method: Blokland) -> Cued:
    training_set, length_s = method.training_set, method.segment_s
    segments = max(1, int(training_set.cue_s / length_s + 0.05))
    moves = epochs.trials(training_set)
    rests = epochs.rests(training_set, segments * length_s, NIRS_LATER_S)
    count = min(len(moves), len(rests))
    if count < 4:
        raise BadInput("it needs rest cues as long as the others, or pauses 4.5 s longer")
    # As many of each, spread over the whole recording, so that guessing scores a half.
    blocks = sorted(side[at * len(side) // count] for side in (moves, rests) for at in range(count))
    truth, ends_s = epochs.labels_of(blocks) >= 0, length_s * np.arange(1, segments + 1)

    odds: dict[Sensors, Array] = {}
    by_chromophore = {}
    if training_set.has_eeg:
        waves = epochs.eeg_signal(training_set, method.eeg_front)
        features = [waves.features(method.eeg_features, blocks, end_s) for end_s in ends_s]
        odds["eeg"] = _log_odds(np.stack(features, axis=1), truth)
    if training_set.has_nirs:
        blood = epochs.nirs_signal(training_set, method.nirs_front)
        spans_s = [(end_s - length_s + NIRS_LATER_S, end_s + NIRS_LATER_S) for end_s in ends_s]
        means = np.stack([blood.change(blocks, span_s, BASELINE_S) for span_s in spans_s], axis=1)
        by_chromophore = {n: _log_odds(means[:, :, p], truth) for n, p in CHROMOPHORES.items()}
        odds["nirs"] = by_chromophore["hbo+hbr"]
    if len(odds) == 2:
        odds["both"] = odds["eeg"] + odds["nirs"]

    def right(scores: Array) -> Array:
        return np.asarray((truth == (scores > 0).T).T)

    rows = [
        Row.of(_SEGMENT, {s: right(own).mean() for s, own in odds.items()}),
        Row.of(_TRIAL, {s: right(own.sum(axis=1)).mean() for s, own in odds.items()}),
    ]
    for key, name in _NAMES.items() if by_chromophore else ():
        own = by_chromophore[key]
        both = right(own + odds["eeg"]).mean() if "eeg" in odds else None
        shares = {"eeg": rows[0].eeg, "nirs": right(own).mean(), "both": both}
        rows.append(Row.of(f"{_SEGMENT}, {name} only", shares))
    for name, examples in (("segments", truth.size * segments), ("trials", truth.size)):
        bounds = dict.fromkeys(odds, statistics.chance_bound(examples))
        rows.append(Row.of(f"Chance stays under, for {name}", bounds))
    if "both" in odds:
        r = statistics.correlation(odds["eeg"].ravel(), odds["nirs"].ravel())
        rows.append(Row("Correlation of the two modalities' scores", "r", both=r))
    x = ends_s.tolist()
    series = {SENSORS[s]: (x, right(own).mean(axis=0).tolist()) for s, own in odds.items()}
    curves = Curves("Accuracy over time", "End of the EEG segment, s", "Accuracy", series)
    cued_rest = any(run.has_rest_cues for run in training_set.runs)
    return Cued(rows, [curves], notes=[_NOTE] if training_set.has_nirs and not cued_rest else [])


def _log_odds(features: Array, truth: Array) -> Array:
    """Return log odds as `[block, segment]`, each from a classifier that never saw that block."""
    blocks, segments = features.shape[:2]
    rows, odds = features.reshape(blocks, segments, -1), np.empty((blocks, segments))
    for test in binary.in_order(truth, _FOLDS):
        taught = np.concatenate(rows[~test]), truth[~test].repeat(segments)
        linear, _ = binary.calibrated_logistic(*taught)
        odds[test] = binary.apply(linear, np.concatenate(rows[test])).reshape(-1, segments)
    return odds
