"""Listen for a deliberate act: give the beats, and weigh the signal that follows each one."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from actors.decoding import blood, fusion
from actors.decoding.accumulator import Accumulator, beat_scores, deviations, levels_of
from actors.decoding.streaks import Streaks
from protocols.aac.messages import Look
from protocols.arrays import Array
from protocols.messages import Beat, Evidence
from protocols.model import Model
from protocols.model.deliberate import BeatTiming, Cusum

RISING = 0.3  # of the threshold: from here on, the beat is no longer quiet

_HIDDEN_S = 2.0  # a look that an artefact hides for longer than this is over
_NO_BEATS = 3  # periods. During a longer pause in a list of beats, the device is not listening


class DeliberateState(Struct):
    """The evidence so far, and the beats that are still to be weighed."""

    accumulator: Accumulator = field(default_factory=Accumulator)
    eeg: Array = fusion.NO_SCORES  # [step, (time, score...)], as far back as a beat reaches
    nirs: Array = fusion.NO_SCORES
    time_s: float | None = None  # of the last step; with flicker, of the last that had scores
    pending_s: tuple[float, ...] = ()  # beats that have been given, and not weighed yet
    summoned: bool = False  # a quick press has asked for the next beat to be heard
    fallback: bool = False  # some of the evidence is from a beat that NIRS missed
    spoilt: bool = False  # the last beat could not be weighed, or is long past
    streaks: Streaks = field(default_factory=Streaks)  # the evidence, where responses add up
    tick_s: float = -math.inf  # the time of the latest NIRS that `streaks` counted

    @property
    def evidence(self) -> float | None:
        """Return the share of what it takes to fire, or None if no act could be noticed now."""
        return None if self.time_s is None or self.spoilt else self.accumulator.evidence

    @property
    def is_under_way(self) -> bool:
        """Return whether an attempt made now adds to an act that has begun."""
        return bool(self.pending_s) and self.accumulator.evidence >= RISING

    @property
    def look(self) -> Look:
        return self.accumulator.spent, self.accumulator.fired_s

    @look.setter
    def look(self, look: Look) -> None:
        self.accumulator.spent, self.accumulator.fired_s = look

    def pause(self) -> None:
        """Begin afresh with the next beat. A look that has fired still cannot fire again."""
        self.accumulator.sums, self.time_s, self.pending_s, self.summoned = (), None, (), False
        self.streaks.forget()

    def afresh(self) -> "DeliberateState":
        """Return a new state that keeps only how well each sensor has worked in past acts."""
        return DeliberateState(streaks=Streaks(trust=self.streaks.trust))


class Heard(NamedTuple):
    """The result of one step, for the deliberate act."""

    command: int | None = None  # the command whose act is complete
    beat: Beat | None = None  # the beat that is given now
    fallback: bool = False


class Reader(ABC):
    """A recogniser of deliberate acts. `reader_for` returns the right one for a model."""

    def __init__(self, model: Model, beats_s: Sequence[float] | None = None) -> None:
        """Beats come at every multiple of their period, unless `beats_s` lists them."""
        assert model.deliberate is not None
        self._setting, self._step_s = model.deliberate.setting, model.step_s
        self._model, self._beats_s = model, beats_s

    @abstractmethod
    def read(
        self, state: DeliberateState, lead: Evidence, nirs: Evidence | None, period_s: float
    ) -> Heard:
        """Take one step of the lead modality, with the `nirs` that is due beside it.

        `period_s` is the period to which the carer has slowed the beat.
        """

    def remember(self, state: DeliberateState, lead: Evidence, nirs: Evidence | None) -> None:  # noqa: B027
        """Take a step in which no act counts, but which a later act may be compared with."""


class LookReader(Reader):
    """The reader that recognises one long look at a target."""

    def read(
        self, state: DeliberateState, lead: Evidence, nirs: Evidence | None, period_s: float
    ) -> Heard:
        cusum, state.spoilt = self._setting.cusum, not lead.scores
        if state.time_s is not None and lead.time_s > state.time_s + _HIDDEN_S:
            state.accumulator.sums = ()
        levels = levels_of(cusum.fusion, np.array(lead.scores) if lead.scores else None, None)
        if levels is None:
            return Heard()
        state.time_s = lead.time_s
        return Heard(state.accumulator.add_look(lead.time_s, levels, cusum, self._step_s))


class BeatReader(Reader):
    """The reader that gives the beats, and recognises an attempt on each of several."""

    def __init__(self, model: Model, beats_s: Sequence[float] | None = None) -> None:
        super().__init__(model, beats_s)
        self.paced, self._own = cache(model.beat), model.beat()
        begin_s, end_s = self._own.span_s
        self._steps = round((end_s - min(begin_s, 0) + 1) / self._step_s)

    def read(
        self, state: DeliberateState, lead: Evidence, nirs: Evidence | None, period_s: float
    ) -> Heard:
        self.remember(state, lead, nirs)
        command, fallback = self._weigh(state, lead.time_s)
        beat = self._give(state, self.paced(period_s), lead.time_s)
        state.time_s = lead.time_s
        return Heard(command, beat, fallback)

    def remember(self, state: DeliberateState, lead: Evidence, nirs: Evidence | None) -> None:
        """Keep a step's scores for as long as a beat reaches back."""
        if self._model.lead == "nirs":
            nirs = lead
        elif lead.scores:
            state.eeg = fusion.extended(state.eeg, (lead.time_s, *lead.scores), self._steps)
        if nirs and nirs.scores:
            state.nirs = fusion.extended(state.nirs, (lead.time_s, *nirs.scores), self._steps)

    def levels(self, state: DeliberateState, beat_s: float) -> tuple[list[float] | None, Cusum]:
        """Return each command's level for a finished beat (None if spoilt), and their scale."""
        eeg, nirs = beat_scores(self._own, beat_s, state.eeg, state.nirs, self._step_s)
        cusum = self._setting.cusum_for(has_nirs=nirs is not None)
        return levels_of(cusum.fusion, eeg, nirs), cusum

    def log_odds(self, state: DeliberateState, beat_s: float) -> float:
        """Return the log-odds that a beat which is over was attempted, by its EEG alone.

        An attempt's level is taken to be twice the drift. A spoilt beat counts as rest.
        """
        cusum = self._setting.cusum_for(has_nirs=False)
        eeg, _ = beat_scores(self._own, beat_s, state.eeg, fusion.NO_SCORES, self._step_s)
        level = max(deviations(levels_of(cusum.fusion, eeg, None) or [cusum.zero], cusum))
        return 2 * cusum.drift * (min(level, cusum.cap) - cusum.drift)

    def _weigh(self, state: DeliberateState, time_s: float) -> tuple[int | None, bool]:
        if not state.pending_s or time_s < state.pending_s[0] + self._own.span_s[1]:
            return None, False
        beat_s, state.pending_s = state.pending_s[0], state.pending_s[1:]
        levels, cusum = self.levels(state, beat_s)
        state.spoilt, alone = levels is None, cusum is not self._setting.cusum
        state.fallback = alone or (state.fallback and state.accumulator.evidence > 0)
        command = state.accumulator.add_beat(levels, cusum)
        if command is not None:
            state.pending_s = ()
        return command, state.fallback

    def _give(self, state: DeliberateState, rhythm: BeatTiming, time_s: float) -> Beat | None:
        """Return a beat that fell due since the last step. Unannounced beats are not weighed."""
        if self._beats_s is None:
            beat_s = time_s // rhythm.period_s * rhythm.period_s
        else:
            at = bisect_right(self._beats_s, time_s)
            beat_s = self._beats_s[at - 1] if at else -np.inf
        state.spoilt |= time_s - max(beat_s, 0) > _NO_BEATS * rhythm.period_s
        if state.time_s is None or beat_s <= state.time_s:
            return None
        # Beats whose windows overlap would count the same signal twice.
        longest_s = max(end_s - begin_s for begin_s, end_s in rhythm.windows)
        if not state.pending_s or beat_s - state.pending_s[-1] >= longest_s:
            state.pending_s += (beat_s,)
        evidence, summoned, state.summoned = state.accumulator.evidence, state.summoned, False
        return Beat(beat_s, rhythm.attempt_s, evidence, quiet=evidence < RISING and not summoned)


class StreakReader(BeatReader):
    """The reader that gives the beats at the EEG's pace, and counts their NIRS as it arrives."""

    def __init__(self, model: Model, beats_s: Sequence[float] | None = None) -> None:
        super().__init__(model, beats_s)
        assert model.response and self._setting.streak
        self._response, self._streak = model.response, self._setting.streak

    def read(
        self, state: DeliberateState, lead: Evidence, nirs: Evidence | None, period_s: float
    ) -> Heard:
        self.remember(state, lead, nirs)
        streaks, light = state.streaks, nirs if self._model.eeg else lead
        ticks = blood.Ticks.due(self._response, light, state.tick_s, self._step_s)
        if ticks and streaks.beats_s:
            state.tick_s = float(ticks.times_s[0])
            streaks.add_blood(ticks, self._response, self._streak)
        is_over = bool(state.pending_s) and lead.time_s >= state.pending_s[0] + self._own.over_s
        if is_over:
            self._end_attempt(state)
        command = None
        # Never fire in the middle of an attempt, because that attempt has not shown yet.
        if streaks.beats_s and not state.pending_s and (ticks or is_over):
            state.accumulator.sums = streaks.shares(self._streak)
            if (command := streaks.fire(self._streak)) is not None:
                state.accumulator.sums = ()
        beat = self._give(state, self.paced(period_s), lead.time_s)
        if beat and state.pending_s == (beat.time_s,):
            streaks.begin(beat.time_s, len(self._model.commands), self._streak)
        state.time_s, state.pending_s = lead.time_s, state.pending_s[:1]
        return Heard(command, beat, state.fallback)

    def _end_attempt(self, state: DeliberateState) -> None:
        (beat_s,), state.pending_s, levels = state.pending_s, (), None
        if alone := self._setting.fallback:
            eeg, _ = beat_scores(self._own, beat_s, state.eeg, fusion.NO_SCORES, self._step_s)
            state.streaks.add_eeg(levels := levels_of(alone.fusion, eeg, None), alone)
        is_dark = state.tick_s < beat_s + self._own.over_s / 2
        state.spoilt = levels is None if alone else is_dark
        was_alone = state.fallback and state.accumulator.evidence > 0
        state.fallback = bool(alone) and (is_dark or was_alone)


def reader_for(model: Model, beats_s: Sequence[float] | None = None) -> Reader:
    if model.kind.act == "look":
        return LookReader(model, beats_s)
    return StreakReader(model, beats_s) if model.response else BeatReader(model, beats_s)
