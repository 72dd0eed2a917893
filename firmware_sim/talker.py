"""A simulated wearer's use of the board. They know only what the device shows and says."""

import math
from collections.abc import Sequence

from firmware_sim.wearer import Wearer
from firmware_sim.wishes import Call, Place, Sentence, Wish, control
from protocols.aac.messages import Choice, Offer
from protocols.messages import Beat, Cue, Decision, Status
from protocols.model import Model
from protocols.notices import Standing

TO_FIND_S = 1.3  # how long they take to find a cell, after any change

_LOOK_S = 5.0
_TO_REACT_S = 0.3
_PATIENCE_S = 0.7  # after a look that did not count, before they look again
_LAST_MOMENT_S = 0.9  # before a beat, from when it is no longer put off for a voice
_AWAKE = ("armed", "degraded")


class Talker:
    """A guide that makes a `Wearer` wake the device and choose cells.

    Times are on the scene's timeline.
    """

    def __init__(self, wearer: Wearer, model: Model, is_warned: bool = False) -> None:
        """Use the `model` only to know how the device asks the wearer to act.

        If `is_warned`, the caller reports all speech through `listen`, so that the wearer can
        prepare for a beat sooner.
        """
        self.wishes: list[Wish] = []  # still to be met, in order
        self._wearer, self._model, self._is_warned = wearer, model, is_warned
        self._state, self._offer = "starting", Offer(0, ())
        self._answered = 0  # the number of an offer
        self._wakings = 0  # that failed
        self._free_s = -math.inf  # when they have taken in the offer
        self._staring: str | None = None  # the target, during a call for help

    def wish(self, wishes: Sequence[Wish]) -> None:
        self.wishes += wishes

    def listen(self, until_s: float) -> None:
        """Listen to a spoken offer, which lasts until `until_s`."""
        self._free_s = until_s + _TO_REACT_S

    def hear(self, message: object, now_s: float) -> None:
        match message:
            case Status() | Standing():
                self._state = message.state
            case Offer():
                if (message.groups, message.number) != (self._offer.groups, self._offer.number):
                    self._notice_change(now_s)
                elif message.number == self._answered and message.beat_s != self._offer.beat_s:
                    self._wearer.relax(now_s)  # a voice has put the beat off, so they wait for it
                    self._answered = 0
                self._offer = message
            case Choice() if self.wishes and _is_met(self.wishes[0], message):
                del self.wishes[0]
                self._staring = None
            case Beat() if self._state == "dozing" and self.wishes and self._offer.commands:
                command = self._offer.commands[0]
                self._wearer.attempt(Cue(message.time_s, message.attempt_s, command))
            case Beat() if self._state == "dozing" and not message.quiet:
                self._wearer.let_pass(message.time_s)
            case Decision():
                {"look": self._look, "beats": self._answer}[self._model.kind.act](now_s)

    def _notice_change(self, now_s: float) -> None:
        self._free_s = now_s + TO_FIND_S
        if self._model.kind.act == "look" and not self._staring:
            self._wearer.relax(now_s + _TO_REACT_S)

    def _wanted(self) -> int | None:
        """Return the offered group that holds the next wish, or the way out of a wrong page."""
        offer = self._offer
        if not (self.wishes and offer.groups) or self._state not in _AWAKE:
            return None
        match self.wishes[0]:
            case Call():
                return 0
            case Sentence() | Place() as wish:
                cell = wish.cell(offer)
            case label if label in offer.labels:
                cell = offer.labels.index(label)
            case _:
                cell = control(offer, "undo" if offer.can_undo else offer.controls[0])
        return next((number for number, group in enumerate(offer.groups) if cell in group), None)

    def _answer(self, now_s: float) -> None:
        offer = self._offer
        if offer.beat_s is None or offer.number == self._answered:
            return
        is_settled = self._is_warned and offer.beat_s > self._free_s + _LAST_MOMENT_S
        if not is_settled and now_s < offer.beat_s - _LAST_MOMENT_S:
            return
        self._answered = offer.number
        if self._wanted() is None:
            self._wearer.let_pass(offer.beat_s)
        else:
            self._wearer.attempt(Cue(offer.beat_s, self._model.beat().attempt_s, offer.commands[0]))

    def _look(self, now_s: float) -> None:
        offer, until_s = self._offer, self._wearer.attempting_until_s
        if not (self.wishes and offer.commands):
            return
        if self._staring and self._state in _AWAKE:
            if now_s > until_s - 2 * _TO_REACT_S:
                self._wearer.go_on(Cue(max(until_s, now_s), _LOOK_S, self._staring))
            return
        begin_s = max(self._free_s, now_s + _TO_REACT_S)
        is_new = offer.number != self._answered and bool(offer.groups)
        if not is_new and begin_s < until_s + _PATIENCE_S:
            return
        if self._state == "dozing":  # if one target does not wake it, they try the next
            self._wakings += begin_s < until_s + 2 * _PATIENCE_S
            command = offer.commands[self._wakings % len(offer.commands)]
        elif (target := self._wanted()) is not None:
            command = offer.commands[target]
        else:
            return
        self._answered = offer.number
        self._staring = command if isinstance(self.wishes[0], Call) else None
        self._wearer.attempt(Cue(begin_s, _LOOK_S, command))


def _is_met(wish: Wish, choice: Choice) -> bool:
    return wish == choice.label if isinstance(wish, str) else wish.is_met(choice)
