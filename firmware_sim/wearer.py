"""What a simulated wearer sets out to do: a plan of their own, cues, and the device's beats."""

import math
from collections.abc import Iterator

from firmware_sim.tape import Tape
from protocols.arrays import Array
from protocols.messages import Beat, Cue, Decision, Status

_PATIENCE = 30  # beats
_BEATS_LAST_S = 30.0  # with none for longer, the device has stopped giving them
_AFTER_WAKING_S = 5.0


class Wearer:
    """The base class of simulated people, which decides when they attempt which command.

    Times are on the scene's timeline. A subclass makes the signals of these attempts. While the
    device gives beats, an intent is pursued by attempting on each of them until the act is
    complete. If that only woke the device, a quick attempt follows.
    """

    end_s = math.inf
    _eeg: Tape
    _light: Tape

    def __init__(self, plan: Iterator[Cue], by_beats: bool) -> None:
        """Without `by_beats`, as with flicker, a deliberate act is just a long attempt."""
        self._plan = plan
        self._next: Cue | None = None
        self._attempts: list[Cue] = []
        self._by_beats = by_beats
        self._obeying = self._dozing = False
        self._beat_s = self._busy_until_s = -math.inf
        self._goal: Cue | None = None
        self._beats_left = 0

    def eeg(self, times_s: Array) -> Array:
        return self._eeg.read(times_s)

    def light(self, times_s: Array) -> Array:
        return self._light.read(times_s)

    def intents(self, until_s: float) -> list[Cue]:
        self._plan_until(until_s)
        begun = (cue for cue in self._attempts if cue.time_s <= until_s)
        return sorted(begun, key=lambda cue: cue.time_s)

    def attempt(self, intent: Cue) -> None:
        """Add an attempt. Signals are made a little before their time, so it may begin late."""
        self._attempts.append(intent)

    def go_on(self, intent: Cue) -> None:
        """Add an attempt that continues the last one, with no pause in which to react."""
        self.attempt(intent)

    def relax(self, at_s: float) -> None:
        """End the latest attempt at this time, if it would have lasted longer."""
        self._attempts[-1:] = [cut_short(cue, at_s) for cue in self._attempts[-1:]]

    @property
    def attempting_until_s(self) -> float:
        """When the latest attempt ends."""
        return max((cue.time_s + cue.duration_s for cue in self._attempts[-1:]), default=-math.inf)

    def let_pass(self, beat_s: float) -> None:
        """Hear a prompt, and attempt nothing.

        The prompt can still cause a response in the signals.
        """

    def pursue(self, goal: Cue) -> None:
        """Attempt `goal` on each beat from now on."""
        self._goal, self._beats_left = goal, _PATIENCE

    def hear(self, message: Status | Beat | Decision, now_s: float) -> None:
        """React to a message from the device.

        In a calibration or in practice, the person drops their own plan for the cues.
        """
        if isinstance(message, Status):
            self._obeying = message.state in ("uncalibrated", "practice")
            self._dozing = message.state == "dozing"
            self._goal = None if self._obeying else self._goal
        elif isinstance(message, Beat):
            self._beat_s = now_s
            if self._goal:
                self.attempt(Cue(message.time_s, message.attempt_s, self._goal.name))
                self._beats_left -= 1
                self._goal = self._goal if self._beats_left else None
        elif message.deliberate:
            if self._goal and self._dozing:
                self.attempt(Cue(now_s + _AFTER_WAKING_S, self._goal.duration_s, self._goal.name))
                self._busy_until_s = now_s + 2 * _AFTER_WAKING_S + self._goal.duration_s
            self._goal, self._beat_s = None, -math.inf

    def _plan_until(self, time_s: float) -> None:
        while (intent := self._next or next(self._plan, None)) and intent.time_s <= time_s:
            self._next = None
            if self._obeying or self._goal or intent.time_s < self._busy_until_s:
                continue
            if self._by_beats and (self._dozing or intent.time_s < self._beat_s + _BEATS_LAST_S):
                self.pursue(intent)
            else:
                self.attempt(intent)
        self._next = intent


def cut_short(cue: Cue, at_s: float) -> Cue:
    return Cue(cue.time_s, max(0.0, min(cue.duration_s, at_s - cue.time_s)), cue.name)
