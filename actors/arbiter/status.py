"""The device's state and its reason, in words for a carer."""

from collections.abc import Sequence

from actors.arbiter.permission import Permission
from protocols.messages import State, Status

_ARM = "`brainswitch arm` arms it"
_HELD: dict[str, tuple[State, str]] = {
    "stop": ("disarmed", f"stopped by a person; {_ARM}"),
    "faults": ("disarmed", f"a fault kept returning; once that is mended, {_ARM}"),
    "sleep": ("asleep", "paused by the wearer"),
}


def describe(
    permission: Permission, started: bool, obstacle: str | None, handicaps: Sequence[str]
) -> Status:
    """An `obstacle` prevents all output, whereas with `handicaps` the device still works."""
    if permission.hold is not None and (permission.wanted or permission.hold != "sleep"):
        return Status(*_HELD[permission.hold], permission.hold)
    if not permission.wanted:
        return Status("disarmed", f"not armed yet; {_ARM}", permission.hold)
    if obstacle is not None:
        return Status("suspended" if started else "starting", obstacle)
    if handicaps:
        return Status("degraded", "; ".join(handicaps))
    return Status("armed", "all is well")
