"""The device's state and its reason, in words for a carer."""

from collections.abc import Sequence
from typing import NamedTuple

from actors.arbiter.intent import Reading
from actors.arbiter.permission import Policy
from actors.arbiter.state import ArbiterState
from protocols.messages import Quality, State, Status

ALL_IS_WELL = "all is well"

_STRANDED = "nothing moves without NIRS"
_ARM = "`brainswitch arm` arms it"
_LOCKED_OUT = {
    "stop": f"stopped by a person; {_ARM}",
    "faults": f"a fault kept returning; once that is mended, {_ARM}",
}


class _Health(NamedTuple):
    """What is wrong with the signals and the outputs now."""

    started: bool  # the signals have been good once
    obstacle: str | None  # it prevents all output
    handicaps: Sequence[str]  # of the signals, which still work
    troubles: Sequence[str]  # of the rest, which a carer should hear of in every state
    output_faults: tuple[str, ...]
    disabled: bool  # by the handicaps or the troubles, so that the wearer cannot count on an act


def handicaps(state: ArbiterState, quality: Quality, reading: Reading) -> tuple[str, ...]:
    """What is wrong with the signals of a step that can still be decided."""
    nirs = reading.nirs
    bad = quality.bad | (nirs.quality.bad if nirs and nirs.scores else {})
    found = [f"{name} is {reason}" for name, reason in bad.items()]
    if reading.jolted:
        found.insert(0, "a jolt hides NIRS, so no press counts for a few seconds")
    elif state.intent.fallback:
        if nirs is None:
            why = state.nirs_gap
        else:
            why = nirs.quality.unusable or ("movement" if nirs.quality.artefact else "settling")
        found.insert(0, f"deciding from EEG alone (NIRS: {why})")
    return tuple(found)


def _health(state: ArbiterState, policy: Policy, is_cut_off: bool) -> _Health:
    faults = tuple(dict.fromkeys(fault for fault in state.output_faults if fault))
    troubles, stranded = (state.around, state.at_guard), policy.only_moves and state.intent.fallback
    return _Health(
        state.started,
        faults[0] if is_cut_off else state.obstacle,
        [*state.hindrance.reasons, *state.handicaps, *[_STRANDED] * stranded],
        [text for each in troubles for text in (*each.disabling, *each.minor)],
        faults,
        stranded or state.hindrance.is_disabling or any(each.disabling for each in troubles),
    )


def describe(arbiter: ArbiterState, policy: Policy, is_cut_off: bool) -> Status:
    """The device's status. It `is_cut_off` if faults leave no output that a command could work."""
    permission, health = arbiter.permission, _health(arbiter, policy, is_cut_off)
    on_offer = arbiter.scanner.on_offer(policy.scan, arbiter.time_s) if policy.scan else None
    state: State
    signals = [health.obstacle] if health.obstacle else [*health.handicaps]
    others = [*health.troubles, *health.output_faults, *filter(None, [policy.doubt])]
    if permission.practising:
        state, reasons = "practice", ["the outputs are off", *signals]
    elif permission.lockout in _LOCKED_OUT:
        state, reasons = "disarmed", [_LOCKED_OUT[permission.lockout]]
    elif not permission.wanted:
        state, reasons = "disarmed", [f"not armed yet; {_ARM}"]
    elif permission.lockout == "sleep":
        state, reasons = "asleep", ["paused by the wearer", *signals]
    elif health.obstacle is not None:
        state, reasons = "suspended" if health.started else "starting", signals
    elif permission.is_dozing(policy):
        state, reasons = "dozing", ["only a deliberate act counts", *signals]
    else:
        state, reasons = "degraded" if signals or others else "armed", signals
    offer = [f"scanning, at '{on_offer}'"] if on_offer else []
    said = dict.fromkeys([*offer, *reasons, *others, *filter(None, [policy.warning])])
    return Status(
        state,
        "; ".join(said) or ALL_IS_WELL,
        permission.lockout,
        health.output_faults,
        on_offer,
        permission.awake_until_s if permission.granted else None,
        permission.listening and health.obstacle is None and not health.disabled,
        calls=arbiter.calls,
    )
