"""The arbiter's standing: the state that permission and the signals give, and why."""

from actors.arbiter.intent import Reading
from actors.arbiter.permission import Policy
from actors.arbiter.state import ArbiterState
from protocols.messages import Quality, State
from protocols.notices import Standing
from protocols.troubles import Trouble, trouble


def handicaps(state: ArbiterState, quality: Quality, reading: Reading) -> tuple[Trouble, ...]:
    """Return what is wrong with the signals of a step that can still be decided."""
    nirs = reading.nirs
    bad = quality.bad | (nirs.quality.bad if nirs and nirs.scores else {})
    found = [trouble(code, name=name) for name, code in bad.items()]
    if reading.jolted:
        found.insert(0, trouble("jolt"))
    elif state.intent.fallback:
        if nirs is None:
            why = state.nirs_gap
        else:
            why = nirs.quality.unusable or ("movement" if nirs.quality.artefact else "settling")
        found.insert(0, trouble("eeg-alone", why=why))
    return tuple(found)


def describe(arbiter: ArbiterState, policy: Policy, is_cut_off: bool) -> Standing:
    """It `is_cut_off` if faults leave no output that a command could work. The guard names them."""
    permission, hindrance = arbiter.permission, arbiter.hindrance
    on_offer = arbiter.scanner.on_offer(policy.scan, arbiter.time_s) if policy.scan else None
    stranded = policy.only_moves and arbiter.intent.fallback
    is_blocked = is_cut_off or arbiter.obstacle is not None
    if is_blocked:
        signals = [arbiter.obstacle] if arbiter.obstacle and not is_cut_off else []
    else:
        signals = [*hindrance.troubles, *arbiter.handicaps, *[trouble("stranded")] * stranded]
    state: State
    if permission.practising:
        state, reasons = "practice", [trouble("practice"), *signals]
    elif permission.lockout == "stop":
        state, reasons = "disarmed", [trouble("stopped")]
    elif permission.lockout == "faults":
        state, reasons = "disarmed", [trouble("faults")]
    elif not permission.wanted:
        state, reasons = "disarmed", [trouble("not-armed")]
    elif permission.lockout == "sleep":
        state, reasons = "asleep", [trouble("asleep"), *signals]
    elif is_blocked:
        state, reasons = "suspended" if arbiter.started else "starting", signals
    elif permission.is_dozing(policy):
        state, reasons = "dozing", [trouble("dozing"), *signals]
    else:
        state, reasons = "degraded" if signals else "armed", signals
    return Standing(
        state,
        (trouble("scanning", item=on_offer), *reasons) if on_offer else tuple(reasons),
        permission.lockout,
        permission.listening,
        permission.listening and not (is_blocked or stranded or hindrance.is_disabling),
        on_offer,
        permission.awake_until_s if permission.granted else None,
    )
