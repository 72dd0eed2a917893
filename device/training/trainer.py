"""Training, which goes the same way for every method: observe, fit, and set the gates."""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from actors.eeg.conditioning import EegConditioning
from actors.eeg.features import EegFeatureExtractor
from actors.nirs.conditioning import NirsConditioning
from actors.nirs.features import NirsFeatureExtractor
from device.judging import scoring
from device.judging.scoring import grace_s
from device.training import (
    answers,
    beats,
    folds,
    looks,
    methods,
    response,
    series,
    streaks,
    threshold,
    verdict,
)
from device.training.estimators import Estimators, name_of
from device.training.methods.method import Method
from device.training.methods.own import Own
from device.training.pairing import PairedScores
from device.training.series import Details, FeatureSeries
from device.training.training_set import Options, TrainingSet
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Modality
from protocols.model import Model
from protocols.model.eeg import EegDecoder
from protocols.model.heads import Head
from protocols.model.model import Setting
from protocols.model.nirs import NirsDecoder
from protocols.model.response import Response
from protocols.recordings import Recording

log = logging.getLogger(__name__)

Progress = Callable[[float], None]

BUDGETS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 4.0)  # false activations a minute
HOURLY_BUDGETS = (0.02, 0.1, 0.3, 1.0, 3.0, 10.0)  # false deliberate acts an hour


class Fitted(NamedTuple):
    """One modality's head, and each run's scores."""

    head: folds.Classifier
    scores: list[FeatureSeries]  # out of fold
    usual_swing: float | None = None
    details: Sequence[Details] = ()  # of each run

    def scored(self, features: FeatureSeries) -> FeatureSeries:
        """Return the classifier's scores for other steps."""
        scores = features._replace(values=folds.scored(self.head, features.values))
        return series.steadied(scores, self.usual_swing)


def train(
    recordings: Sequence[Recording],
    options: Options,
    name: str = "auto",
    progress: Progress = lambda _: None,
    earlier: Sequence[Recording] = (),
    own: Estimators | None = None,
) -> Model:
    """Learn a model by the method `name`. `progress` is called with the share that is done.

    `earlier` are the same person's calibrations of other days, which `recordings` top up.
    `own` are classifiers that take the place of the default method's.
    """
    kind = methods.serving(name, options.paradigm)
    training_set = TrainingSet(recordings, options, earlier)
    method = Own(training_set, own) if own else kind(training_set)
    if name != "auto" and not training_set.has_nirs:
        log.warning("There is no NIRS, so %s runs in its EEG-only form.", name)
    observed = observe(method, lambda share: progress(0.6 * share))
    fitted = fit(method, training_set, *observed, is_for_device=True)
    progress(0.8)
    return assemble(method, name_of(own) if own else name, *fitted)


def assemble(
    method: Method, name: str, eeg: Fitted | None, nirs: Fitted | None, is_tunable: bool = True
) -> Model:
    """Build a model from these heads, and set both ways to act from their out-of-fold scores.

    Unless it `is_tunable`, it has only the sensitivity that was asked for.
    """
    training_set, options = method.training_set, method.training_set.options
    paired = PairedScores(training_set, eeg and eeg.scores, nirs and nirs.scores)
    alone = PairedScores(training_set, eeg.scores, None) if eeg and nirs else None
    budgets = sorted({*BUDGETS * is_tunable, options.false_per_minute})
    hourly = sorted({*HOURLY_BUDGETS * is_tunable, options.false_per_hour})
    settings = settings_of(method, paired, alone, budgets)
    blood = told = None
    if training_set.frequencies_hz:
        deliberate = looks.fit(method, alone or paired, hourly)
    else:
        runs, attempt_s, tuning = training_set.runs, method.rhythm.attempt_s, method.tuning
        trials = beats.Trials(method, paired, alone)
        if nirs and method.reads_details:
            blood = response.fit(runs, nirs.details, attempt_s, tuning)
            deliberate = streaks.fit(trials, blood, nirs.details, hourly)
        else:
            deliberate = beats.fit(trials, hourly)
        if method.learns_answers:
            told = answers.fit(runs, eeg.details if eeg else (), blood, attempt_s, tuning)
    decoders = eeg and _eeg_decoder(method, eeg), nirs and _nirs_decoder(method, nirs, blood)
    chosen = budgets.index(options.false_per_minute)
    named = options.paradigm, name, paired.commands
    return verdict.held_to_today(Model(*named, *decoders, settings, chosen, deliberate, told))


def _eeg_decoder(method: Method, fitted: Fitted) -> EegDecoder:
    (filters, norms, reference), features = method.eeg_front, method.eeg_features
    return EegDecoder(filters, reference, norms, features, _live(fitted.head), fitted.usual_swing)


def _nirs_decoder(method: Method, fitted: Fitted, blood: Response | None) -> NirsDecoder:
    filters, norms, _ = method.nirs_front
    return NirsDecoder(filters, norms, method.nirs_features, _live(fitted.head), blood)


def _live(head: folds.Classifier) -> Head:
    if isinstance(head, folds.Opaque):
        raise BadInput(
            "This classifier cannot run on the device, as its scores are not a linear function of "
            "the features. A model holds plain weights, and no code. Train a linear one, such as "
            "LinearSVC, LogisticRegression or LinearDiscriminantAnalysis. With several commands, "
            "SVC(kernel='linear') votes, which is not linear. brainswitch.study takes any "
            "classifier."
        )
    return head


def settings_of(
    method: Method, paired: PairedScores, alone: PairedScores | None, budgets: Sequence[float]
) -> tuple[Setting, ...]:
    """Return a gate and a verdict for each budget, so that the sensitivity can be changed later."""
    settings, fallbacks = [], method.gates(alone, budgets) if alone else None
    for at, (gate, false_per_minute) in enumerate(method.gates(paired, budgets)):
        found = threshold.OfflineTrigger(paired, gate).activations(gate)
        expected = verdict.judge(paired.sheets, found)
        if earlier := paired.training_set.runs[paired.training_set.today :]:
            own = sum(all(each.run is not run for run in earlier) for each in paired.runs)
            today = scoring.count(paired.sheets[:own], found[:own])
            expected = structs.replace(expected, today=(today.hits, today.cues))
        # The pauses between cues are quieter than a long rest, so they cannot lower its bound.
        bound = max(expected.false_bound, verdict.bound(false_per_minute, expected.idle_minutes))
        expected = structs.replace(expected, false_per_minute=false_per_minute, false_bound=bound)
        fallback = fallbacks[at].gate if fallbacks else None
        settings.append(Setting(budgets[at], gate, fallback, expected))
    return tuple(settings)


def observe(
    method: Method, progress: Progress = lambda _: None
) -> tuple[list[FeatureSeries], list[FeatureSeries]]:
    """Return each run's EEG features and NIRS features, from the live stages.

    No labels are used.
    """
    training_set, done_s = method.training_set, 0.0
    total_s = sum(each.seconds for own in (training_set.eeg, training_set.nirs) for each in own)

    def done(seconds: float) -> None:
        nonlocal done_s
        done_s += seconds
        progress(0.8 * done_s / total_s)

    eeg, nirs = [], []
    for at, eeg_stream in enumerate(training_set.eeg):
        # Another day's EEG is made to look like today's, unless its features already do that.
        front, adapting = method.eeg_front, at >= training_set.today and not method.is_recentred
        steps = training_set.front_pass(eeg_stream, front.filters)
        of_eeg = EegFeatureExtractor(front.filters, method.eeg_features)
        stage = EegConditioning(*front, adapting)
        eeg.append(series.features(steps, stage, of_eeg, done, method.learns_answers))
    for nirs_stream in training_set.nirs:
        filters, norms, _ = method.nirs_front
        steps = training_set.front_pass(nirs_stream, filters)
        of_nirs = NirsFeatureExtractor(filters, method.nirs_features)
        light = NirsConditioning(filters, norms)
        nirs.append(series.features(steps, light, of_nirs, done, method.reads_details))
    return eeg, nirs


def labelled(
    method: Method, training_set: TrainingSet, all_series: Sequence[FeatureSeries], is_eeg: bool
) -> tuple[list[FeatureSeries], list[Array]]:
    """Return each run's steps whose windows touch no hole, and the labels of those steps."""
    late_s = method.eeg_late_s if is_eeg else method.nirs_late_s
    tail_s, kept, labels = grace_s(is_eeg, not is_eeg), [], []
    for each, run in zip(all_series, training_set.runs, strict=True):
        clear = each.only(~folds.within(each.times_s, run.holes, method.window_s(is_eeg)))
        kept.append(clear)
        labels.append(folds.label(run, clear.times_s, training_set.commands, late_s, tail_s))
    return kept, labels


def fit(
    method: Method,
    training_set: TrainingSet,
    eeg: Sequence[FeatureSeries],
    nirs: Sequence[FeatureSeries],
    is_for_device: bool = False,
) -> tuple[Fitted | None, Fitted | None]:
    """Fit each modality's head. Nothing that is held out, or that overlaps it, is used.

    If it `is_for_device`, a head that cannot run there is refused before the folds are fitted.
    """

    def fitted(all_series: Sequence[FeatureSeries], is_eeg: bool) -> Fitted:
        kept, labels = labelled(method, training_set, all_series, is_eeg)
        fit_head, stride = (method.fit_eeg, method.eeg_stride) if is_eeg else (method.fit_nirs, 2)

        def learn(examples: folds.Examples) -> folds.Classifier:
            return _live(fit_head(examples)) if is_for_device else fit_head(examples)

        window_s = method.window_s(is_eeg)
        baseline_s = method.rhythm.baseline_s if is_eeg and method.is_recentred else None
        head, scores = folds.cross_validate(
            training_set.runs, kept, labels, learn, window_s, stride, baseline_s or (0.0, 0.0)
        )
        modality: Modality = "eeg" if is_eeg else "nirs"
        head, scores = method.standardised(modality, head, scores, np.concatenate(labels))
        swing = method.usual_swing(scores) if is_eeg else None
        scores = [series.steadied(each, swing) for each in scores]
        scores = scores if is_eeg else folds.each_by_itself(training_set.runs, scores)
        return Fitted(head, scores, swing, [each.details for each in all_series])

    return fitted(eeg, True) if eeg else None, fitted(nirs, False) if nirs else None
