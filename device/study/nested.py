"""The outer folds of a study.

Each fold repeats all of training, including the threshold, without the stretches on which it is
then tested.
"""

from itertools import compress
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from device.judging.scoring import Span
from device.study.results import SENSORS
from device.training import folds, trainer
from device.training.methods.method import Method
from device.training.pairing import PairedScores, PerRun
from device.training.series import FeatureSeries
from device.training.trainer import Fitted
from device.training.training_set import TrainingSet
from protocols.errors import BadInput
from protocols.messages import Sensors
from protocols.model import Model
from protocols.model.gate import Gate
from protocols.model.heads import Linear

RUN_UP_S = 20.0  # around a held-out stretch, so that the arbiter's history is full

_FOLDS_IF_SHORT = 10

T = TypeVar("T")
Observed: TypeAlias = tuple[list[FeatureSeries], list[FeatureSeries]]  # EEG and NIRS, of each run


class Fold(NamedTuple):
    """One outer fold: what was learnt without its held-out spans, and its scores in them."""

    spans: list[list[Span]]
    taught: TrainingSet
    fitted: tuple[Fitted | None, Fitted | None]
    gates: dict[Sensors, Gate]
    tested: tuple[PerRun, PerRun]


def outer_folds(method: Method, observed: Observed) -> list[Fold]:
    """Return the folds: four, or ten for a calibration that has little rest."""
    try:
        return _fitted(method, observed, folds.OUTER)
    except folds.TooLittleSignal:
        # One fold had nearly all the clean rest of a short calibration. Smaller ones leave some in.
        try:
            return _fitted(method, observed, _FOLDS_IF_SHORT)
        except folds.TooLittleSignal as error:
            raise BadInput(
                "The calibration is long enough to train on, but a report has to set part of it "
                "aside, and needs a longer one. If you want a report, record more trials and more "
                "rest."
            ) from error


def only(sensors: Sensors, eeg: T | None, nirs: T | None) -> tuple[T | None, T | None]:
    return None if sensors == "nirs" else eeg, None if sensors == "eeg" else nirs


def model_of(
    method: Method, eeg: Fitted | None, nirs: Fitted | None, is_tunable: bool = False
) -> Model:
    """Return a model that only supplies thresholds and verdicts.

    It is never saved and never scores a signal. So a classifier that a model cannot store is
    replaced by zero weights.
    """

    def held(fitted: Fitted | None) -> Fitted | None:
        if fitted is None or not isinstance(fitted.head, folds.Opaque):
            return fitted
        shape = fitted.head.shape
        return fitted._replace(head=Linear(np.zeros(shape), np.zeros(shape[1])))

    return trainer.assemble(method, "", held(eeg), held(nirs), is_tunable)


def _fitted(method: Method, observed: Observed, count: int) -> list[Fold]:
    training_set, found = method.training_set, []
    for spans in folds.deal(training_set.runs, count):
        if not any(spans):
            continue
        taught = training_set.holding_out(spans)
        eeg, nirs = trainer.fit(method, taught, *observed)
        gates = {}
        for sensors in compress(SENSORS, (eeg, nirs, eeg and nirs)):
            judged = taught.as_switch() if sensors == "nirs" else taught
            paired = PairedScores(judged, *only(sensors, eeg and eeg.scores, nirs and nirs.scores))
            gates[sensors] = method.gates(paired, [training_set.options.false_per_minute])[0].gate
        tested = _scores(eeg, observed[0], spans), _scores(nirs, observed[1], spans)
        found.append(Fold(spans, taught, (eeg, nirs), gates, tested))
    return found


def _scores(
    fitted: Fitted | None, all_series: list[FeatureSeries], spans: list[list[Span]]
) -> PerRun:
    if fitted is None:
        return None
    pairs = zip(all_series, spans, strict=True)
    near = [each.only(folds.within(each.times_s, own, RUN_UP_S)) for each, own in pairs]
    return [fitted.scored(t) if len(t.times_s) else t for t in near]
