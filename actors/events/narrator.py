"""What the device murmurs to a wearer who has no screen: the offers, the beat, and its state."""

from protocols.aac.messages import Choice, Offer, Outcome
from protocols.messages import Beat, Status

_STATES = {"disarmed": "Switched off.", "dozing": "Resting."}


class Narrator:
    """Turns messages into a few words each. It reads no clock and does no I/O."""

    def __init__(self) -> None:
        self._state, self._is_offering, self._number = "starting", False, 0
        self._before = ""  # what the next offer begins with, so that it does not cut that short
        self._offer = ""  # that is still to be answered, and is said again if it is interrupted
        self._failed_s: float | None = None  # of the last choice that was said to have failed

    def words(self, message: Offer | Beat | Choice | Outcome | Status) -> str:
        """What to say now, in place of whatever is being murmured; or nothing."""
        match message:
            case Status():
                self._offer *= message.state in ("armed", "degraded")
                return self._of_state(message.state)
            case Beat():  # in practice, it would talk over a calibration's cues
                self._offer = ""
                return "" if message.quiet or self._state == "practice" else "Now."
            case Choice() if message.rests:
                return ""
            case Choice():
                self._before = "" if message.said else f"{message.label}, chosen. "
                return ""
            case Outcome(result="failed") if message.choice_s != self._failed_s:
                self._failed_s = message.choice_s
                return f"{message.label} did not work. {self._offer}".strip()
            case Offer() if message.groups and message.number != self._number:
                self._number, before, self._before = message.number, self._before, ""
                self._offer = _of_offer(message)
                return before + self._offer
        return ""

    def _of_state(self, state: str) -> str:
        """A passing fault is mentioned only if it interrupts the offers."""
        if state == "suspended":
            was_offering, self._is_offering = self._is_offering, False
            return "Wait." * was_offering
        before, self._state, self._is_offering = self._state, state, state in ("armed", "degraded")
        return "" if before in (state, "starting") else _STATES.get(state, "")


def _of_offer(offer: Offer) -> str:
    lists = [", ".join(offer.labels[at] for at in group) for group in offer.groups]
    if offer.beat_s is not None:
        return f"{lists[0]}?"
    return " ".join(f"Target {number}: {text}." for number, text in enumerate(lists, 1))
