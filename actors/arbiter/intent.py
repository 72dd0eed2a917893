"""Reading the person's intent from the evidence, whether or not the device may act on it."""

import math
from typing import NamedTuple

from msgspec import Struct, field

from actors.arbiter import merge
from actors.arbiter.trigger import Trigger
from actors.decoding import fusion
from protocols.arrays import Array
from protocols.messages import Evidence
from protocols.model import Model
from protocols.model.gate import Gate

_LET_GO_S = 0.25
_HOLD_THROUGH_ARTEFACT_S = 2.0
_JOLT_S = 10.0  # NIRS that movement hides for longer than this is lost


class IntentState(Struct):
    """The recent scores, the trigger, and the command that is being held."""

    nirs: list[Evidence] = field(default_factory=list)  # not due yet, or the last that was
    trigger: Trigger = field(default_factory=Trigger)
    eeg_scores: Array = fusion.NO_SCORES
    nirs_scores: Array = fusion.NO_SCORES
    fallback: bool = False
    holding: int | None = None
    held_s: float = -math.inf  # when the held command last scored as meant
    steady_s: float = -math.inf  # when NIRS last gave evidence


class Reading(NamedTuple):
    """What came of one step, for a quick press."""

    margin: float | None  # None while an artefact hides the evidence
    nirs: Evidence | None  # what was due, used or not
    nirs_late: bool
    pressed: int | None
    jolted: bool  # movement hides NIRS, and nothing can fire


class IntentReader:
    """Recognises quick presses and holds, at the pace of the EEG if the model has any."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._steps = max(gate.fusion.steps for gate in (model.gate, model.fallback) if gate)

    def read(self, state: IntentState, lead: Evidence) -> Reading:
        nirs, late = self._due(state, lead.time_s)
        # The fallback is quicker to fire by mistake, so a mere jolt must not hand over to it.
        moved = nirs and nirs.quality.artefact and nirs.quality.unusable is None
        if lead.scores and nirs and nirs.scores:
            state.steady_s = lead.time_s
        jolted = bool(moved) and lead.time_s < state.steady_s + _JOLT_S
        if not lead.scores:
            if lead.time_s - state.held_s > _HOLD_THROUGH_ARTEFACT_S:
                state.holding = None
            return Reading(None, nirs, late, None, jolted)
        self._remember(state, *((lead, nirs) if self._model.eeg else (None, lead)))
        gate, levels = self._decide_with(state)
        held_back = jolted and state.trigger.ready
        pressed = None if held_back else state.trigger.step(lead.time_s, levels, gate)
        if pressed is not None:
            state.holding, state.held_s = pressed, lead.time_s
        # Blood flow lingers for seconds after an intent, so it has no say in ending a hold.
        elif state.holding is not None and lead.scores[state.holding] >= gate.let_go:
            state.held_s = lead.time_s
        elif lead.time_s - state.held_s > _LET_GO_S:
            state.holding = None
        return Reading(max(levels) - gate.threshold, nirs, late, pressed, jolted)

    def _due(self, state: IntentState, time_s: float) -> tuple[Evidence | None, bool]:
        at, late = merge.due(state.nirs, time_s)
        if at is None:
            return None, False
        del state.nirs[:at]
        return state.nirs[0], late

    def _remember(self, state: IntentState, eeg: Evidence | None, nirs: Evidence | None) -> None:
        if eeg is not None:
            state.eeg_scores = fusion.extended(state.eeg_scores, eeg.scores, self._steps)
        if nirs is not None and nirs.scores:
            state.nirs_scores = fusion.extended(state.nirs_scores, nirs.scores, self._steps)
        else:
            state.nirs_scores = fusion.NO_SCORES

    def _decide_with(self, state: IntentState) -> tuple[Gate, list[float]]:
        """The gate in use, which may be the fallback, and its levels.

        A change of decoder must not fire by itself, nor spoil an attempt that is under way.
        """
        gate, fallback = self._model.gate, self._model.fallback
        if fallback is None or len(state.nirs_scores):
            levels = fusion.latest_levels(gate.fusion, state.eeg_scores, state.nirs_scores)
            state.fallback = state.fallback and max(levels) >= gate.rest
            if not state.fallback or fallback is None:
                return gate, levels
        levels = fusion.latest_levels(fallback.fusion, state.eeg_scores, fusion.NO_SCORES)
        if not state.fallback and max(levels) >= fallback.threshold:
            state.trigger.wait_for_rest()
        state.fallback = True
        return fallback, levels
