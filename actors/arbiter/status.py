"""The device's state and its reason, in words for a carer."""

from collections.abc import Sequence
from typing import NamedTuple

from actors.arbiter.permission import Permission, Policy
from protocols.messages import State, Status

ALL_IS_WELL = "all is well"

_ARM = "`brainswitch arm` arms it"
_LOCKED_OUT = {
    "stop": f"stopped by a person; {_ARM}",
    "faults": f"a fault kept returning; once that is mended, {_ARM}",
}


class Health(NamedTuple):
    """What is wrong with the signals and the outputs now."""

    started: bool  # the signals have been good once
    obstacle: str | None  # it prevents all output
    handicaps: Sequence[str]  # of the signals, which still work
    troubles: Sequence[str]  # of the rest, which a carer should hear of in every state
    output_faults: tuple[str, ...]
    disabled: bool  # by the handicaps or the troubles, so that the wearer cannot count on an act


def describe(
    permission: Permission, policy: Policy, health: Health, on_offer: str | None, calls: int
) -> Status:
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
        calls=calls,
    )
