"""The device's state and its reason, in words for a carer."""

from collections.abc import Sequence

from actors.arbiter.permission import Permission, Policy
from protocols.messages import State, Status

_ARM = "`brainswitch arm` arms it"
_HELD: dict[str, tuple[State, str]] = {
    "stop": ("disarmed", f"stopped by a person; {_ARM}"),
    "faults": ("disarmed", f"a fault kept returning; once that is mended, {_ARM}"),
    "sleep": ("asleep", "paused by the wearer"),
}


def describe(
    permission: Permission,
    policy: Policy,
    started: bool,
    obstacle: str | None,
    handicaps: Sequence[str],
    output_faults: tuple[str, ...],
    on_offer: str | None,
) -> Status:
    """An `obstacle` prevents all output, whereas with `handicaps` the device still works."""
    state: State
    if permission.practising:
        state, reasons = (
            "practice",
            ["the outputs are off", *([obstacle] if obstacle else handicaps)],
        )
    elif permission.hold is not None and (permission.wanted or permission.hold != "sleep"):
        state, reasons = _HELD[permission.hold][0], [_HELD[permission.hold][1]]
    elif not permission.wanted:
        state, reasons = "disarmed", [f"not armed yet; {_ARM}"]
    elif obstacle is not None:
        state, reasons = "suspended" if started else "starting", [obstacle]
    elif permission.is_dozing(policy):
        state, reasons = "dozing", ["only a deliberate act counts", *handicaps]
    else:
        state, reasons = "degraded" if handicaps or output_faults else "armed", list(handicaps)
    offer = [f"scanning, at '{on_offer}'"] if on_offer else []
    warnings = [policy.warning] if policy.warning else []
    reason = (
        "; ".join(dict.fromkeys([*offer, *reasons, *output_faults, *warnings])) or "all is well"
    )
    awake_until_s = permission.awake_until_s if permission.granted else None
    return Status(state, reason, permission.hold, output_faults, on_offer, awake_until_s)
