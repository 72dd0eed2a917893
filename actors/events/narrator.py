"""What the device says softly to a wearer who has no screen: offers, beats and its state."""

from actors.events.drivers.speech import Murmur
from protocols.aac.languages import Phrases, own_locale, phrases
from protocols.aac.messages import Choice, Offer, Outcome
from protocols.messages import Beat, Status


class Narrator:
    """A translator from messages to a few spoken words. It reads no clock and does no I/O."""

    def __init__(self) -> None:
        self._state, self._is_offering, self._number = "starting", False, 0
        self._chosen = ""  # the next offer begins with it, so that it does not cut that short
        self._offer = ""  # that is still to be answered, and is said again if it is interrupted
        self._failed_s: float | None = None  # of the last choice that was said to have failed

    def words(
        self, message: Offer | Beat | Choice | Outcome | Status, locale: str
    ) -> Murmur | None:
        """Return what to say now, in place of whatever is being murmured."""
        own = phrases(locale)
        match message:
            case Status():
                self._offer *= message.state in ("armed", "degraded")
                text = self._of_state(message.state, own)
                return Murmur(text, own_locale(locale)) if text else None
            case Beat():  # in practice, it would talk over a calibration's cues
                self._offer = ""
                if not (message.quiet or self._state == "practice"):
                    return Murmur(own.narrator.now, own_locale(locale), keeps=False)
            case Choice():
                self._offer, self._chosen = (
                    "",
                    message.label * (not (message.said or message.rests)),
                )
            case Outcome(result="failed") if message.choice_s != self._failed_s:
                self._failed_s = message.choice_s
                failed = own.narrator.failed.format(name=own.aloud(message.label))
                return Murmur(f"{failed} {self._offer}".strip(), locale)
            case Offer() if message.groups and message.number != self._number:
                self._number, chosen, self._chosen = message.number, self._chosen, ""
                self._offer = _of_offer(message, own)
                before = own.narrator.chosen.format(name=own.aloud(chosen)) if chosen else ""
                return Murmur(f"{before} {self._offer}".strip(), locale)
        return None

    def again(self, locale: str) -> Murmur | None:
        """Return the offer that is still to be answered, if there is one."""
        return Murmur(self._offer, locale) if self._offer else None

    def _of_state(self, state: str, own: Phrases) -> str:
        """Return the words for a new state. A fault is mentioned only if it interrupts offers."""
        if state == "suspended":
            was_offering, self._is_offering = self._is_offering, False
            return own.narrator.wait * was_offering
        before, self._state, self._is_offering = self._state, state, state in ("armed", "degraded")
        texts = {"disarmed": own.narrator.disarmed, "dozing": own.narrator.dozing}
        self._chosen *= state not in texts
        return "" if before in (state, "starting") else texts.get(state, "")


def _of_offer(offer: Offer, own: Phrases) -> str:
    if offer.beat_s is not None:
        return own.narrator.offer.format(names=own.listed(offer.names[0]))
    return " ".join(
        own.narrator.target.format(number=number, names=own.listed(names))
        for number, (group, names) in enumerate(zip(offer.groups, offer.names, strict=True), 1)
        if group
    )
