"""What has lately kept presses from their outputs, so that the device's state can own up to it."""

from collections import deque

_SHOWN_S = 10.0
_LEASES = 50  # about five seconds of them
_TOO_OFTEN = 0.2  # of the leases
_MEND = "set the USB bridge's latency_timer to 1 ms, or close other programs"
_LAPSED = f"a lease ran out, which switches every output off ({_MEND})"
_LATE = f"the signal comes late or in bursts, so presses are dropped and nothing stays on ({_MEND})"


class Mishaps:
    def __init__(self) -> None:
        self.dropped = 0
        self._shown_until_s: dict[str, float] = {}
        self._late: deque[bool] = deque(maxlen=_LEASES)

    @property
    def is_crippling(self) -> bool:
        return sum(self._late) >= _TOO_OFTEN * _LEASES

    def recent(self, now_s: float) -> list[str]:
        if self.is_crippling:
            return [_LATE]
        return sorted(text for text, until_s in self._shown_until_s.items() if now_s < until_s)

    def note_lease(self, lapsed: bool, late: bool, now_s: float) -> None:
        """The one before it has `lapsed`, and it is `late` if it was over when it came."""
        self._late.append(late)
        if lapsed:
            self._shown_until_s[_LAPSED] = now_s + _SHOWN_S

    def note_pause(self) -> None:
        """The arbiter has stopped leasing, and tells why. That explains the last leases."""
        while self._late and self._late[-1]:
            self._late.pop()
        self._shown_until_s.pop(_LAPSED, None)

    def note_drop(self, command: str, why: str, now_s: float) -> None:
        self.dropped += 1
        self._shown_until_s[f"a press of '{command}' was dropped, as {why}"] = now_s + _SHOWN_S
