"""Designing the EEG path for one person: channels, filters, and what their signal looks like."""

import logging
import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec import structs
from scipy import signal

from actors.decoding.covariances import Average, covariances_of
from actors.eeg import alignment
from actors.eeg.front import Filtered
from device.judging.scoring import Span
from device.training.training_set import TrainingSet
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import EegLayout
from protocols.model.eeg import EegFilters, EegNorms, Reference
from protocols.options import either, option
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.recordings import Recording
from protocols.sensors import channels
from protocols.tasks import Task
from protocols.troubles import trouble

log = logging.getLogger(__name__)

RATE_HZ = 200.0
STEP_S = 0.1
BROADBAND_HZ = [(2.0, 60.0)]  # for features that make their own bands
_MIN_RATE_HZ = 64.0
_MAX_CHOSEN = 16  # so that a Cyton with a Daisy can run the model
_MAX_NAMED = 64
_LIMITS = (3.5, 7.0)  # the range of the artefact limit, in multiples of a step's typical size

_NOT_EEG = re.compile(r"eog|ecg|ekg|emg|aux|^(acc|gyro|status|stim|trig|marker|counter|battery)")


class Front(NamedTuple):
    """The arguments of `EegConditioning`, for one person."""

    filters: EegFilters
    norms: EegNorms
    reference: Reference


def design(
    training_set: TrainingSet,
    bands_hz: Sequence[Span],
    step_s: float = STEP_S,
    preferred: Sequence[str] = (),
) -> Front:
    """Choose the channels, design the filters, and measure the signal's usual size.

    The `preferred` channels are used if the cap has them all, and the user named none.
    """
    slowest_hz = min(stream.layout.rate_hz for stream in training_set.eeg)
    layout, options = training_set.eeg[0].layout, training_set.options
    if slowest_hz < max([_MIN_RATE_HZ, *(2.3 * hz for hz in training_set.frequencies_hz)]):
        raise BadInput(
            f"EEG at {slowest_hz:g} Hz is sampled too slowly for this model. Record at 125 Hz or "
            "more."
        )
    if not {*map(channels.canonical, preferred)} <= {*map(channels.canonical, layout.channels)}:
        preferred = ()
    names = choose_channels(layout, options.paradigm, options.channels or preferred)
    for run, stream in zip(training_set.runs, training_set.eeg, strict=True):
        own = {*map(channels.canonical, stream.layout.channels)}
        if lacking := [name for name in names if channels.canonical(name) not in own]:
            name = run.recording.name
            raise BadInput(trouble("lacks-channels", name=name, lacking=", ".join(lacking)))
    filters = _filters(names, bands_hz, options.mains_hz, step_s)
    steps = _survey(filters, training_set)
    dead = np.mean([step.flat | step.railed for step in steps], axis=0) > 0.5
    if dead.all():
        raise BadInput(
            "Every chosen EEG channel is flat or railed (stuck at the amplifier's limit). Check "
            "the cap and record again."
        )
    if dead.any():
        log.warning("Leaving out %s: mostly flat or railed.", ", ".join(compress(names, dead)))
        filters = structs.replace(filters, channels=tuple(compress(names, ~dead)))
        steps = _survey(filters, training_set)
    if options.reference == "average" and len(filters.channels) < 3:
        raise BadInput(
            "An average reference needs at least three channels. "
            f"Leave out {option('--reference')}."
        )
    norms = _norms(steps)
    if not 0.1 < (size_uv := np.median(norms.typical_uv[0])) < 1000:
        log.warning(
            "The EEG is about %.2g microvolts in size. That is not plausible, so check the "
            "recording, or give its unit with %s.",
            size_uv,
            either("--unit", "unit= to read()"),
        )
    return Front(filters, norms, options.reference)


def channels_for(
    tasks: Sequence[Task], recording: Recording, paradigm: ParadigmName
) -> tuple[str, ...]:
    """Return the channels that suit these tasks, or none if the paradigm's own will do."""
    best = next((each.kind.electrodes for each in tasks if each.kind.electrodes), "")
    return (
        choose_channels(recording.eeg.layout, paradigm, (), best) if best and recording.eeg else ()
    )


def choose_channels(
    layout: EegLayout, paradigm: ParadigmName, named: Sequence[str] = (), best: str = ""
) -> tuple[str, ...]:
    """Return the `named` channels, or else all of a small cap, or the best placed of a large one.

    `best` lists the best electrodes in order, for a task that needs other ones than its paradigm's.
    """
    if named:
        columns = channels.columns(named, layout.channels, "EEG channel")
        if len(set(columns)) < len(columns) or len(columns) > _MAX_NAMED:
            raise BadInput(
                f"{option('--channels')} must name each channel once, and at most {_MAX_NAMED}."
            )
        return tuple(name.strip() for name in named)
    known = {channels.canonical(name): name for name in layout.channels}
    usable = [name for key, name in known.items() if not _NOT_EEG.search(key)]
    electrodes = [name for kind in PARADIGMS.values() for name in kind.electrodes.split()]
    spelling = {channels.canonical(name): name for name in electrodes}
    if 0 < len(usable) <= _MAX_CHOSEN:
        return tuple(spelling.get(channels.canonical(name), name) for name in usable)
    preferred = (best or PARADIGMS[paradigm].electrodes).split()
    chosen = [name for name in preferred if channels.canonical(name) in known]
    if len(chosen) < 2:
        raise BadInput(trouble("unknown-channels", channels=", ".join(layout.channels)))
    return tuple(chosen[:_MAX_CHOSEN])


def _filters(
    names: tuple[str, ...], bands_hz: Sequence[Span], mains_hz: Sequence[float], step_s: float
) -> EegFilters:
    def butter(order: int, corners_hz: object, kind: str) -> Array:
        return np.asarray(signal.butter(order, corners_hz, kind, fs=RATE_HZ, output="sos"))

    notches = [signal.tf2sos(*signal.iirnotch(hz, 20, RATE_HZ)) for hz in mains_hz]
    low, middle, high = (butter(2, band_hz, "bandpass") for band_hz in alignment.ALIGNMENT_BANDS_HZ)
    return EegFilters(
        names,
        RATE_HZ,
        round(step_s * RATE_HZ),
        cleaning=np.vstack([butter(2, 1.0, "highpass"), *notches]),
        muscle=butter(4, 35.0, "highpass"),
        alignment_bands=(low, middle, high),
        bands=tuple(butter(2, band_hz, "bandpass") for band_hz in bands_hz),
    )


def _survey(filters: EegFilters, training_set: TrainingSet) -> list[Filtered]:
    if not (steps := training_set.survey(filters)):
        raise BadInput("The EEG is too short to learn from. Record a longer calibration.")
    return steps


def _norms(steps: Sequence[Filtered]) -> EegNorms:
    """Return the usual sizes and covariances, with limits just above habits such as blinks."""
    live = [step for step in steps if not (step.flat | step.railed).any()] or steps
    sizes_uv = np.array([step.sizes_uv for step in live])
    typical_uv = np.median(sizes_uv, axis=0).clip(1e-6)
    limits = (1.3 * np.percentile(sizes_uv, 99, axis=0) / typical_uv).clip(*_LIMITS)
    calm = list(compress(live, (sizes_uv < typical_uv * limits).all(axis=(1, 2)))) or live
    covariances = covariances_of(np.concatenate([step.bands for step in calm], axis=1))
    usual = Average.empty()
    for step in calm:
        usual.add(covariances_of(step.alignment_bands), len(calm))
    return EegNorms(typical_uv, limits, covariances, usual.value, any_gain=True)
