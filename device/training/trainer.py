"""Training, which goes the same way for every method: observe, fit, and set the gates."""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

from actors.eeg.classifier import EegObserver
from actors.eeg.conditioning import EegConditioning
from actors.nirs.conditioning import NirsConditioning
from actors.nirs.detector import NirsObserver
from device.scoring import grace_s
from device.training import folds, methods, track, verdict
from device.training.lesson import Lesson, Options
from device.training.merging import Merged
from device.training.methods.method import Method
from device.training.threshold import Rehearsal
from device.training.track import Track
from protocols.model import Model
from protocols.model.eeg import EegDecoder
from protocols.model.heads import Head
from protocols.model.nirs import NirsDecoder
from protocols.recordings import Recording

log = logging.getLogger(__name__)

Progress = Callable[[float], None]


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
    merged = Merged(lesson, eeg.scores if eeg else None, nirs.scores if nirs else None)
    gate = method.gate(merged)
    fallback = method.gate(Merged(lesson, eeg.scores, None)) if eeg and nirs else None
    rehearsal = Rehearsal(merged, gate)
    eeg_decoder = nirs_decoder = None
    if eeg:
        filters, norms, reference = method.eeg_front
        eeg_decoder = EegDecoder(filters, reference, norms, method.eeg_features, eeg.head)
    if nirs:
        nirs_decoder = NirsDecoder(*method.nirs_front[:2], method.nirs_features, nirs.head)
    expected = verdict.judge(rehearsal.sheets, rehearsal.activations(gate))
    return Model(
        options.paradigm, name, lesson.commands, eeg_decoder, nirs_decoder, gate, fallback, expected
    )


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
            EegConditioning(*method.eeg_front, levelling=False),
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

    def fitted(tracks: Sequence[Track], is_eeg: bool) -> Fitted:
        window_s = (method.eeg_features if is_eeg else method.nirs_features).history_s
        pairs = zip(tracks, lesson.runs, strict=True)
        kept = [each.only(~folds.within(each.times_s, run.holes, window_s)) for each, run in pairs]
        late_s = method.eeg_late_s if is_eeg else method.nirs_late_s
        labels = folds.labels(lesson, kept, late_s, grace_s(is_eeg, not is_eeg))
        learn, stride = (method.fit_eeg, method.eeg_stride) if is_eeg else (method.fit_nirs, 2)
        return Fitted(*folds.cross_validate(lesson.runs, kept, labels, learn, window_s, stride))

    return fitted(eeg, True) if eeg else None, fitted(nirs, False) if nirs else None
