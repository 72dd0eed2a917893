"""Finding the NIRS evidence that belongs to an EEG step, by stamp and never by arrival."""

from bisect import bisect_right
from collections.abc import Sequence

from protocols.messages import Evidence

# EEG never waits for NIRS: a decision at time t uses NIRS up to t less this lag.
NIRS_LAG_S = 0.25
_LATE_S = 0.2  # older than due by more than this, a step is missing
LOST_S = 1.0
_KEPT = 600


def remember(backlog: list[Evidence], evidence: Evidence) -> None:
    backlog.append(evidence)
    del backlog[:-_KEPT]


def due(backlog: Sequence[Evidence], time_s: float) -> tuple[int | None, bool]:
    """Where the evidence for a decision at `time_s` is, unless NIRS is lost; and if it is late."""
    due_s = time_s - NIRS_LAG_S
    at = bisect_right(backlog, due_s, key=lambda evidence: evidence.time_s) - 1
    if at < 0 or backlog[at].time_s < due_s - LOST_S:
        return None, False
    return at, backlog[at].time_s < due_s - _LATE_S
