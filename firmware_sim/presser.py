"""A simulated wearer's use of a device with no board. They know only what the device shows."""

import math
from typing import NamedTuple

from firmware_sim.person import ATTEMPT_S
from firmware_sim.wearer import Wearer
from protocols.messages import Beat, Cue, Decision, Status

_TO_REACT_S = 0.3
_LONGEST_S = 8.0  # of an attempt, which they end once it has had its effect
_HOLD_S = 2.5  # how much longer they go on for an output that is held
_BETWEEN_S = 7.0  # of rest after an attempt, which is also time enough for a scan to begin
_BEFORE_ITEM_S = 1.5  # of rest, before the item that is on offer is taken
_IN_TIME_S = 2.5  # after which they let the item pass, as their press might take the next one


class Press(NamedTuple):
    """The wish to work the outputs of one command."""

    name: str  # the outputs' command, or the scan's item
    command: str  # the model's command that the wearer attempts for it
    waking: str  # the model's command that wakes the device
    is_deliberate: bool = False
    is_held: bool = False


class Presser:
    """A guide that makes a `Wearer` wake the device, follow its scan and press for each wish."""

    def __init__(self, wearer: Wearer, by_beats: bool) -> None:
        self.wishes: list[Press] = []  # still to be met, in order
        self._wearer, self._by_beats = wearer, by_beats
        self._status = Status("starting", "")
        self._offered_s = -math.inf  # since when the scan's item has been on offer

    def hear(self, message: object, now_s: float) -> None:
        """React to a message from the device. Times are on the scene's timeline."""
        match message:
            case Status():
                if message.state == "asleep" != self._status.state:
                    self.wishes.clear()  # that was the item of `[sleep]`
                if message.on_offer != self._status.on_offer:
                    self._offered_s = now_s
                    if self.wishes:  # an attempt that went on would take the wrong item
                        self._wearer.relax(now_s)
                self._status = message
            case Beat() if self.wishes and (command := self._act(self.wishes[0])):
                self._wearer.attempt(Cue(message.time_s, message.attempt_s, command))
            case Decision() if self.wishes:
                wish = self.wishes[0]
                if wish.name == (message.deliberate if wish.is_deliberate else message.activation):
                    del self.wishes[0]
                    self._wearer.relax(now_s + (_HOLD_S if wish.is_held else _TO_REACT_S))
                elif message.deliberate:  # it has woken the device
                    self._wearer.relax(now_s + _TO_REACT_S)
                else:
                    self._press(wish, message, now_s)

    def _act(self, wish: Press) -> str | None:
        """Return the command of the deliberate act that is needed now, if any is."""
        if wish.is_deliberate:
            return wish.command
        return wish.waking if self._status.state in ("dozing", "asleep") else None

    def _press(self, wish: Press, decision: Decision, now_s: float) -> None:
        rested_s, on_offer = now_s - self._wearer.attempting_until_s, self._status.on_offer
        if command := self._act(wish):
            if not self._by_beats and rested_s > _BETWEEN_S:
                self._wearer.attempt(Cue(now_s + _TO_REACT_S, _LONGEST_S, command))
            return
        if on_offer:
            is_early = now_s < self._offered_s + _IN_TIME_S
            is_due = on_offer == wish.name and is_early and rested_s > _BEFORE_ITEM_S
        else:
            is_due = rested_s > _BETWEEN_S
        if is_due and decision.listening:
            starts_scan = wish.name != wish.command and not on_offer
            seconds = ATTEMPT_S if starts_scan else _LONGEST_S
            self._wearer.attempt(Cue(now_s + _TO_REACT_S, seconds, wish.command))
