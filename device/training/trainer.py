"""Training, which goes the same way for every method: observe, fit, and set the gates."""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec import structs

from actors.eeg.classifier import EegObserver
from actors.eeg.conditioning import EegConditioning
from actors.nirs.conditioning import NirsConditioning
from actors.nirs.detector import NirsObserver
from device.scoring import grace_s
from device.training import folds, methods, threshold, track, verdict
from device.training.lesson import Lesson, Options
from device.training.merging import Merged, Tracks
from device.training.methods.method import Method
from device.training.track import Track
from protocols.model import Model
from protocols.model.eeg import EegDecoder
from protocols.model.heads import Head
from protocols.model.model import Setting
from protocols.model.nirs import NirsDecoder
from protocols.recordings import Recording

log = logging.getLogger(__name__)

Progress = Callable[[float], None]

BUDGETS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 4.0)  # false activations a minute


class Fitted(NamedTuple):
    head: Head
    scores: list[Track]  # out of fold


def train(
    recordings: Sequence[Recording],
    options: Options,
    name: str = "auto",
    progress: Progress = lambda _: None,
) -> Model:
    """Learn a model by the method `name`. `progress` is told the share that is done."""
    kind = methods.serving(name, options.paradigm)
    lesson = Lesson(recordings, options)
    method = kind(lesson)
    if name != "auto" and not lesson.has_nirs:
        log.warning("There is no NIRS, so %s runs in its EEG-only form.", name)
    eeg, nirs = fit(method, lesson, *observe(method, progress))
    budgets = sorted({*BUDGETS, options.false_per_minute})
    settings = _settings(
        method, eeg.scores if eeg else None, nirs.scores if nirs else None, budgets
    )
    eeg_decoder = nirs_decoder = None
    if eeg:
        filters, norms, reference = method.eeg_front
        eeg_decoder = EegDecoder(filters, reference, norms, method.eeg_features, eeg.head)
    if nirs:
        nirs_decoder = NirsDecoder(*method.nirs_front[:2], method.nirs_features, nirs.head)
    chosen = budgets.index(options.false_per_minute)
    return Model(
        options.paradigm, name, lesson.commands, eeg_decoder, nirs_decoder, settings, chosen
    )


def _settings(
    method: Method, eeg: Tracks, nirs: Tracks, budgets: Sequence[float]
) -> tuple[Setting, ...]:
    """The model keeps one for each budget, so that its sensitivity can be changed later."""
    merged, settings = Merged(method.lesson, eeg, nirs), []
    alone = method.gates(Merged(method.lesson, eeg, None), budgets) if eeg and nirs else None
    for at, (gate, false_per_minute) in enumerate(method.gates(merged, budgets)):
        rehearsal = threshold.Rehearsal(merged, gate)
        expected = verdict.judge(rehearsal.sheets, rehearsal.activations(gate))
        at_rest = threshold.false_at_rest(merged, gate) if nirs else None
        expected = structs.replace(
            expected, false_per_minute=false_per_minute, false_at_rest=at_rest
        )
        settings.append(Setting(budgets[at], gate, alone[at].gate if alone else None, expected))
    return tuple(settings)


def observe(method: Method, progress: Progress = lambda _: None) -> tuple[list[Track], list[Track]]:
    """Each run's EEG features and NIRS features, from the live stages. No label plays a part."""
    lesson, done_s = method.lesson, 0.0
    total_s = sum(stream.seconds for streams in (lesson.eeg, lesson.nirs) for stream in streams)

    def done(seconds: float) -> None:
        nonlocal done_s
        done_s += seconds
        progress(0.8 * done_s / total_s)

    eeg = [
        track.features(
            stream,
            EegConditioning(*method.eeg_front, adapting=False),
            EegObserver(method.eeg_front.filters, method.eeg_features),
            done,
        )
        for stream in lesson.eeg
    ]
    nirs = [
        track.features(
            stream,
            NirsConditioning(*method.nirs_front[:2]),
            NirsObserver(method.nirs_front.filters, method.nirs_features),
            done,
        )
        for stream in lesson.nirs
    ]
    return eeg, nirs


def fit(
    method: Method, lesson: Lesson, eeg: Sequence[Track], nirs: Sequence[Track]
) -> tuple[Fitted | None, Fitted | None]:
    """Each modality's head. Nothing that the lesson holds out, or that overlaps it, is used."""

    def fit_eeg(examples: folds.Examples) -> Head:
        return method.fit_eeg(*examples.known)

    def fitted(tracks: Sequence[Track], is_eeg: bool) -> Fitted:
        window_s = (method.eeg_features if is_eeg else method.nirs_features).history_s
        pairs = zip(tracks, lesson.runs, strict=True)
        kept = [each.only(~folds.within(each.times_s, run.holes, window_s)) for each, run in pairs]
        late_s = method.eeg_late_s if is_eeg else method.nirs_late_s
        labels = folds.labels(lesson, kept, late_s, grace_s(is_eeg, not is_eeg))
        learn, stride = (fit_eeg, method.eeg_stride) if is_eeg else (method.fit_nirs, 2)
        return Fitted(*folds.cross_validate(lesson.runs, kept, labels, learn, window_s, stride))

    return fitted(eeg, True) if eeg else None, fitted(nirs, False) if nirs else None
