"""Reading the person's intent from the evidence, whether or not the device may act on it."""

import math
from typing import NamedTuple

from msgspec import Struct, field

from actors.arbiter import merge
from actors.arbiter.trigger import Trigger, accumulate
from protocols.messages import Evidence
from protocols.model import Model

_HOLD_LEAK_S = 0.4
_HOLD_THROUGH_ARTEFACT_S = 2.0


class IntentState(Struct):
    nirs: list[Evidence] = field(default_factory=list)
    trigger: Trigger = field(default_factory=Trigger)
    levels: tuple[float, ...] = ()
    alone: tuple[float, ...] = ()  # the levels of the EEG-only fallback, always kept warm
    quick: tuple[float, ...] = ()  # the lead modality's recent scores, which end a hold
    fallback: bool = False
    holding: int | None = None
    scored_s: float = -math.inf


class Reading(NamedTuple):
    margin: float | None  # None while an artefact hides the evidence
    nirs: Evidence | None  # what was due, used or not
    nirs_late: bool
    pressed: int | None


class IntentReader:
    """The lead modality, which is EEG unless the model has none, paces the decisions."""

    def __init__(self, model: Model) -> None:
        self._model = model
        if model.eeg is not None:
            self._step_s = model.eeg.filters.step_s
        elif model.nirs is not None:
            self._step_s = 1 / model.nirs.filters.rate_hz

    def read(self, state: IntentState, lead: Evidence) -> Reading:
        nirs, late = self._due(state, lead.time_s)
        if not lead.scores:
            if lead.time_s - state.scored_s > _HOLD_THROUGH_ARTEFACT_S:
                state.holding = None
            return Reading(None, nirs, late, None)
        state.scored_s = lead.time_s
        gate, levels = self._model.gate, self._accumulate(state, lead, nirs)
        if state.fallback and self._model.fallback is not None:
            gate = self._model.fallback
        margin = max(levels) - gate.threshold
        self._follow_hold(state, lead)
        if not state.trigger.step(lead.time_s, margin, gate):
            return Reading(margin, nirs, late, None)
        state.holding = levels.index(max(levels))
        return Reading(margin, nirs, late, state.holding)

    def _due(self, state: IntentState, time_s: float) -> tuple[Evidence | None, bool]:
        at, late = merge.due(state.nirs, time_s)
        if at is None:
            return None, False
        del state.nirs[:at]
        return state.nirs[0], late

    def _accumulate(
        self, state: IntentState, lead: Evidence, nirs: Evidence | None
    ) -> tuple[float, ...]:
        model, step_s = self._model, self._step_s
        if model.fallback is None:
            eeg, blood = (lead.scores, 0.0) if model.eeg else ((), lead.scores[0])
            state.levels = accumulate(state.levels, model.gate, eeg, blood, step_s)
            return state.levels
        state.alone = accumulate(state.alone, model.fallback, lead.scores, 0.0, step_s)
        if nirs is not None and nirs.scores:
            state.levels = accumulate(state.levels, model.gate, lead.scores, nirs.scores[0], step_s)
        else:
            state.levels = ()
        # A change of decoder must not fire by itself, nor spoil an attempt that is under way.
        if state.levels and state.fallback:
            state.fallback = max(state.levels) >= model.gate.threshold - model.gate.hysteresis
        elif not state.levels and not state.fallback:
            state.fallback = True
            if max(state.alone) >= model.fallback.threshold:
                state.trigger.wait_for_rest()
        return state.alone if state.fallback else state.levels

    def _follow_hold(self, state: IntentState, lead: Evidence) -> None:
        """Blood flow lingers for seconds after an intent, so it has no say in ending a hold."""
        rate = 1 - math.exp(-self._step_s / _HOLD_LEAK_S)
        pairs = zip(state.quick or lead.scores, lead.scores, strict=True)
        state.quick = tuple(old + rate * (new - old) for old, new in pairs)
        if state.holding is not None and state.quick[state.holding] < 0:
            state.holding = None
