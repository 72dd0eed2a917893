"""Designing the NIRS path for one person: pairs, filters, and what their signal looks like."""

import logging
from collections.abc import Sequence

import numpy as np
from scipy import signal

from actors.nirs.conditioning import short_channel_regression
from actors.nirs.front import Changes, FrontEnd
from device.training.lesson import Lesson
from device.training.track import survey
from protocols.errors import BadInput
from protocols.messages import NirsLayout
from protocols.model.nirs import NirsFilters, NirsNorms, Slopes
from protocols.recordings import Stream

log = logging.getLogger(__name__)

RATE_HZ = 10.0
_LAGS_S = (1.0, 2.0, 4.0, 6.0, 8.0)
_SHORT_MM = 15.0
_MAX_PAIRS = 256


def design(lesson: Lesson) -> tuple[NirsFilters, NirsNorms, Slopes]:
    streams = lesson.nirs
    layout = streams[0].layout
    if len(layout.pairs) > _MAX_PAIRS:
        raise BadInput(f"A model takes at most {_MAX_PAIRS} NIRS pairs, not {len(layout.pairs)}.")
    filters = _filters(layout, layout.pairs, lesson.options.age_years)
    steps = _survey(filters, streams)
    dead = np.mean([s.dark | (s.changed_s < s.time_s - 1.0) for s in steps], axis=0) > 0.5
    if dead.any():
        names = np.array(layout.pairs)
        filters = _filters(layout, names[~dead].tolist(), lesson.options.age_years)
        log.warning("Leaving out %s: dark or flat most of the time.", ", ".join(names[dead]))
        steps = _survey(filters, streams)
    changes = np.array([step.haemoglobin.ravel() for step in steps])
    coupling = np.median([step.coupling for step in steps], axis=0)
    norms = NirsNorms(coupling, changes.T @ changes / len(changes))
    levels = (changes @ short_channel_regression(filters, norms.covariance)).cumsum(axis=0)
    second = round(RATE_HZ)
    usual_change = np.sqrt(np.square(levels[second:] - levels[:-second]).mean(axis=0))
    return filters, norms, Slopes(_LAGS_S, usual_change.reshape(2, -1))


def _filters(layout: NirsLayout, pairs: Sequence[str], age_years: float) -> NirsFilters:
    distances_mm = dict(zip(layout.pairs, layout.distances_mm, strict=False))
    short = tuple(pair for pair in pairs if distances_mm.get(pair, np.inf) < _SHORT_MM)
    if len(short) == len(pairs):
        raise BadInput(
            f"No NIRS pair that has a signal is {_SHORT_MM:g} mm or more apart, so none sees the "
            "brain. Check the optodes, and the unit of their positions."
        )
    low_pass = signal.butter(2, 1.0, fs=RATE_HZ, output="sos")
    pulse = signal.butter(2, (0.7, 2.0), "bandpass", fs=RATE_HZ, output="sos")
    return NirsFilters(tuple(pairs), short, age_years, RATE_HZ, low_pass, pulse)


def _survey(filters: NirsFilters, streams: Sequence[Stream[NirsLayout]]) -> list[Changes]:
    fronts = [(stream, FrontEnd(filters, stream.layout)) for stream in streams]
    steps = [step for stream, front in fronts for step in survey(stream, front.start, front.feed)]
    if len(steps) <= RATE_HZ:
        raise BadInput("The NIRS is too short to learn from. Record a longer calibration.")
    return steps
