"""The board's answers to held-out beats: the trials mean "yes", and beats in idle time "no"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from device.judging.scoring import without
from device.offline import answers
from device.study.nested import RUN_UP_S
from device.study.turns import HeldOutModel
from device.training import ignored
from device.training.training_set import TrainingSet


class Offer(NamedTuple):
    run: int
    beat_s: float
    is_yes: bool


def read(training_set: TrainingSet, models: Sequence[HeldOutModel]) -> dict[Offer, bool]:
    """Return whether each beat was read correctly. Beats that gave no answer are left out."""
    found = {}
    for own in models:
        attempt_s = own.model.beat().attempt_s
        for at, (run, spans) in enumerate(zip(training_set.runs, own.fold.spans, strict=True)):
            no_s = *ignored.prompts_s(run, attempt_s), *ignored.stand_ins_s(run, attempt_s)
            meant = dict.fromkeys(no_s, False) | {cue.time_s: True for cue in run.trials}
            whole = [(0.0, run.recording.end_s)]
            near = [(begin_s - RUN_UP_S, end_s + RUN_UP_S) for begin_s, end_s in spans]
            for begin_s, end_s in without(whole, without(whole, near)):
                # The beats around the held-out ones are given too, as their blood overlaps.
                beats_s = [beat_s for beat_s in meant if begin_s <= beat_s < end_s]
                for each in answers.read(own.turns(at, begin_s, end_s), own.model, beats_s):
                    if any(a <= each.beat_s < b for a, b in spans):
                        offer = Offer(at, each.beat_s, meant[each.beat_s])
                        found[offer] = (each.log_odds > 0) == offer.is_yes
    return found


def balanced(offers: Sequence[Offer]) -> list[Offer]:
    """Return as many of "yes" as of "no", spread over the runs, so that guessing gets half."""
    kinds = [[each for each in offers if each.is_yes == is_yes] for is_yes in (True, False)]
    count = min(map(len, kinds))
    return [own[at] for own in kinds for at in np.arange(count) * len(own) // max(count, 1)]
