"""Finding the beats that the wearer ignored, and how far to trust a difference from them."""

import numpy as np

from device.judging.scoring import REST, grace_s, without
from device.training.training_set import Run
from device.training.tuning import Tuning

FEWEST = 4  # the fewest beats of a kind that can be learnt from

_APART_S = 3.0  # from the end of one stand-in for an attempt to the next


def prompts_s(run: Run, attempt_s: float) -> list[float]:
    """Return the times of the rest cues that were given like a beat."""
    brief = (cue for cue in run.cues if cue.name == REST and cue.duration_s <= 3 * attempt_s)
    return [cue.time_s for cue in brief if run.counts(cue.time_s)]


def stand_ins_s(run: Run, attempt_s: float) -> list[float]:
    """Return times at which a beat fits into the idle time outside those cues."""
    prompted = [(at_s, at_s + 3 * attempt_s) for at_s in prompts_s(run, attempt_s)]
    idle = without(run.sheet(grace_s(True, False)).idle, prompted)
    spans = (
        np.arange(a + _APART_S, b - attempt_s - _APART_S, attempt_s + _APART_S) for a, b in idle
    )
    return [beat_s for beats_s in spans for beat_s in beats_s.tolist()]


def credit(errors: float, tuning: Tuning) -> float:
    """Return how much to trust an effect of this many standard errors, from 0 (luck) to 1."""
    return 1 - (tuning.answer_doubt / errors) ** 2 if errors > tuning.answer_doubt else 0.0
