"""Recent dropped presses and lapsed or late leases, for the device's status to report."""

import math
from collections import deque

from protocols.troubles import Trouble, trouble

_SHOWN_S = 10.0
_LEASES = 50  # about five seconds of them
_TOO_OFTEN = 0.2  # a share of the leases


class Mishaps:
    """A count of dropped presses and late leases, which keeps each trouble for a while."""

    def __init__(self) -> None:
        self.dropped = 0
        self._lapsed_s = -math.inf
        self._drops_s: dict[tuple[str, str], float] = {}  # keyed by the command and the reason
        self._late: deque[bool] = deque(maxlen=_LEASES)

    @property
    def is_crippling(self) -> bool:
        return sum(self._late) >= _TOO_OFTEN * _LEASES

    def recent(self, now_s: float) -> list[Trouble]:
        if self.is_crippling:
            return [trouble("late")]
        drops = sorted(drop for drop, at_s in self._drops_s.items() if now_s < at_s + _SHOWN_S)
        lapsed = [trouble("lapsed")] if now_s < self._lapsed_s + _SHOWN_S else []
        return lapsed + [trouble("dropped", command=command, why=why) for command, why in drops]

    def note_lease(self, lapsed: bool, late: bool, now_s: float) -> None:
        """Note a lease.

        `lapsed` means that the previous lease had run out, and `late` that this one had already
        expired when it arrived.
        """
        self._late.append(late)
        if lapsed:
            self._lapsed_s = now_s

    def note_pause(self) -> None:
        """Forget the last late leases: the arbiter has stopped leasing, and reports why itself."""
        while self._late and self._late[-1]:
            self._late.pop()
        self._lapsed_s = -math.inf

    def note_drop(self, command: str, why: str, now_s: float) -> None:
        self.dropped += 1
        self._drops_s[command, why] = now_s
