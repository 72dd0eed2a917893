"""Deliberate acts from held-out attempts.

Each trial stands for a beat that was attempted. One command's trials are given to the arbiter's
own reader one after another, each with the model of the fold that had not seen it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from actors.decoding.deliberate import DeliberateState, reader_for
from device.study.nested import RUN_UP_S
from device.study.turns import HeldOutModel
from device.training.beats import PATIENCE
from device.training.training_set import TrainingSet

_BEFORE_S = 3.0  # an attempt's signal begins so long before its beat, for the baseline


class Attempt(NamedTuple):
    """A held-out trial, with the time since the previous trial and until the next."""

    fold: int
    run: int
    time_s: float
    since_s: float
    until_s: float


class _Try(NamedTuple):
    """One try at an act, which begins with no evidence."""

    seconds: float  # at the model's own beat; infinite unless the right command fired
    attempts: int  # that it used up


class Wearer(NamedTuple):
    """Somebody who makes one command's held-out attempts, with one choice of sensors."""

    models: Sequence[HeldOutModel]  # of each fold
    attempts: Sequence[Attempt]
    command: int

    @property
    def period_s(self) -> float:
        return self.models[0].model.beat().period_s

    def acts(self) -> int:
        """Return how many right acts all the attempts complete."""
        first = count = 0
        while first < len(self.attempts):
            seconds, used = self.tries(first, len(self.attempts))
            first, count = first + used, count + math.isfinite(seconds)
        return count

    def tries(self, first: int, most: int) -> _Try:
        """Make up to `most` attempts, beginning with the `first`, and stop when an act fires."""
        state, beat_s, given_s = DeliberateState(), 0.0, list[float]()
        # The attempt before is no part of this try, though its blood may still be on its way.
        state.streaks.acted_s = (-self.attempts[first].since_s,)
        for fold, run, time_s, _, until_s in self.attempts[first : first + most]:
            own, span_s = self.models[fold], (time_s - _BEFORE_S, time_s + until_s - _BEFORE_S)
            reader = reader_for(own.model, [beat_s])
            for turn in own.turns(run, *span_s, shift_s=beat_s - time_s):
                heard = reader.read(state, turn.lead, turn.nirs, 0.0)
                given_s += [beat_s] * (heard.beat is not None)
                if heard.command is not None:
                    seconds = (len(given_s) - 1) * self.period_s + turn.lead.time_s - given_s[-1]
                    return _Try(
                        seconds if heard.command == self.command else math.inf, len(given_s)
                    )
            beat_s += until_s
        return _Try(math.inf, most)


def wearers(training_set: TrainingSet, models: Sequence[HeldOutModel]) -> list[Wearer]:
    """Return one for each command."""
    found: dict[str, list[Attempt]] = {name: [] for name in training_set.commands}
    for at, run in enumerate(training_set.runs):
        onsets_s = [-math.inf, *(cue.time_s for cue in run.trials), math.inf]
        for cue, before_s, next_s in zip(run.trials, onsets_s, onsets_s[2:], strict=False):
            apart_s = min(cue.time_s - before_s, RUN_UP_S), min(next_s - cue.time_s, RUN_UP_S)
            for number, each in enumerate(models):
                if any(begin_s <= cue.time_s < end_s for begin_s, end_s in each.fold.spans[at]):
                    found[cue.name].append(Attempt(number, at, cue.time_s, *apart_s))
    return [Wearer(models, own, command) for command, own in enumerate(found.values())]


def races(eeg: Wearer, both: Wearer) -> list[int]:
    """Return 1 for each race that `both` wins, -1 for each that `eeg` wins, and 0 for a draw.

    The two begin at the same attempt, and the first right act ends the race. Less than half a
    beat's lead is a draw. The next race begins with new attempts, so the races are independent.
    """
    first, found, draw_s = 0, [], eeg.period_s / 2
    while first < len(eeg.attempts):
        with_nirs = both.tries(first, PATIENCE)
        alone = eeg.tries(first, _beats_in(with_nirs.seconds + draw_s, eeg))
        over_s = min(with_nirs.seconds, alone.seconds) + draw_s
        found.append((alone.seconds > over_s) - (with_nirs.seconds > over_s))
        tried = (with_nirs, both), (alone, eeg)
        first += max(min(each.attempts, _beats_in(over_s, wearer)) for each, wearer in tried)
    return found


def _beats_in(seconds: float, wearer: Wearer) -> int:
    """Return how many attempts can have shown in the EEG within so long, up to the patience."""
    if math.isinf(seconds):
        return PATIENCE
    shown_s = seconds - wearer.models[0].model.beat().over_s
    return max(1, 1 + int(shown_s // wearer.period_s))
