"""A simulated wearer's use of the board. They know only what the device shows and says."""

import math
from collections.abc import Sequence

from firmware_sim.wearer import Wearer
from protocols.aac.messages import Choice, Offer
from protocols.messages import Beat, Cue, Decision, Status
from protocols.model import Model
from protocols.notices import Standing

_LOOK_S = 5.0
_TO_FIND_S = 1.0  # a cell, once the targets have changed; or before looking again
_AWAKE = ("armed", "degraded")


class Talker:
    """Makes a `Wearer` wake the device and choose cells. Times are on the scene's timeline."""

    def __init__(self, wearer: Wearer, model: Model) -> None:
        """Of the `model`, they know only how the device asks them to act."""
        self.wishes: list[str] = []  # the labels still to be chosen, in order
        self._wearer, self._model = wearer, model
        self._state, self._offer = "starting", Offer(0, ())
        self._answered = 0  # the number of an offer
        self._wakings = 0
        self._way_out = "Undo"  # of a wrong page, until they see that it undoes nothing
        self._free_s = -math.inf  # when they can begin another look

    def wish(self, labels: Sequence[str]) -> None:
        self.wishes += labels

    def hear(self, message: object, now_s: float) -> None:
        match message:
            case Status() | Standing():
                self._state = message.state
            case Offer():
                self._offer = message
            case Choice() if self.wishes[:1] == [message.label]:
                del self.wishes[0]
            case Choice():
                self._way_out = "Back" if message.label == "Undo" and not message.undoes else "Undo"
            case Beat() if self._state == "dozing" and self.wishes and self._offer.commands:
                command = self._offer.commands[0]
                self._wearer.attempt(Cue(message.time_s, message.attempt_s, command))
            case Beat() if self._state == "dozing" and not message.quiet:
                self._wearer.let_pass(message.time_s)
            case Decision():
                {"look": self._look, "beats": self._answer}[self._model.kind.act](now_s)

    def _wanted(self) -> int | None:
        """The group on offer that has the next wish. On a wrong page, the wish is to leave it."""
        labels = self._offer.labels
        if not self.wishes or self._state not in _AWAKE:
            return None
        label = self.wishes[0] if self.wishes[0] in labels else self._way_out
        groups = enumerate(self._offer.groups)
        return next((n for n, group in groups if label in (labels[at] for at in group)), None)

    def _answer(self, now_s: float) -> None:
        offer = self._offer
        if offer.beat_s is None or offer.number == self._answered:
            return
        self._answered = offer.number
        if self._wanted() is None:
            self._wearer.let_pass(offer.beat_s)
        else:
            self._wearer.attempt(Cue(offer.beat_s, self._model.beat().attempt_s, offer.commands[0]))

    def _look(self, now_s: float) -> None:
        offer, target = self._offer, self._wanted()
        if offer.number != self._answered:
            self._answered, self._free_s = offer.number, now_s + _TO_FIND_S
        if now_s < self._free_s or not (self.wishes and offer.commands):
            return
        if self._state == "dozing" or (target is not None and target != offer.spent):
            self._wakings += target is None  # if one target does not wake it, they try the next
            looked_at = self._wakings % len(offer.commands) if target is None else target
            self._wearer.attempt(Cue(now_s + 0.3, _LOOK_S, offer.commands[looked_at]))
            self._free_s = now_s + _LOOK_S + _TO_FIND_S
