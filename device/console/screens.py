"""The open pages, and what each has recently reported that it shows.

A page reports every second, while it draws a frame. A page that stops reporting no longer counts,
even if its connection is still open.
"""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import trio

WEARERS = "board"  # the step that the wearer's screen reports
# How often a page is told the state, by the step that it shows.
REFRESH_S = {
    **dict.fromkeys((WEARERS, "calibrate"), 0.05),
    **dict.fromkeys(("use", "today"), 0.1),
    "fit": 0.2,
    **dict.fromkeys(("hidden", "words", "setup"), 0.5),
}
SILENT_S, GONE_S = 3.0, 10.0
_MOST = 8
_AT_WORK_S, _TOUCH_S = 300.0, 1.5
_HANDS_ON = "fit", "calibrate", "setup"  # the steps whose work is mostly away from the page
_UNSEEN_S = 2.0
_TOO_SLOW = "The screen is too slow for the targets. Switch its power saving off, or use another."

Showing = Literal["yes", "slow", "no"]  # "slow" is a screen that cannot keep up with the flicker


@dataclass(eq=False)
class Screen:
    heard_s: float
    step: str = "hidden"
    flicker: str = ""  # "flicker" or "slow", while it shows flickering targets
    touched_s: float = -math.inf  # by a carer
    spoke_s: float = -math.inf  # when it last said that it is speaking in the device's place


class Screens:
    def __init__(self, speed: float, lamps: bool) -> None:
        """Start with no pages. With `lamps`, the targets are lamps, so no page has to flicker."""
        self._open: set[Screen] = set()
        self.speed, self._lamps = speed, lamps
        self.speech_changed = trio.Event()  # whoever has waited for it puts a new one here

    @property
    def is_full(self) -> bool:
        return len(self._heard_within(GONE_S)) >= _MOST

    @contextmanager
    def opened(self) -> Iterator[Screen]:
        self._open.add(screen := Screen(trio.current_time()))
        try:
            yield screen
        finally:
            self._open.remove(screen)

    @property
    def is_speaking(self) -> bool:
        since_s = trio.current_time() - SILENT_S * self.speed
        return any(each.spoke_s > since_s for each in self._open)

    def note_speech(self, screen: Screen, is_on: bool) -> None:
        screen.spoke_s = trio.current_time() if is_on else -math.inf
        self.speech_changed.set()

    def is_silent(self, screen: Screen) -> bool:
        return screen not in self._heard_within(SILENT_S)

    def showing(self, steps: Collection[str], flickers: bool) -> Showing:
        """Return whether a page shows one of these steps, with flickering targets if needed."""
        found = {each.flicker for each in self._heard_within(SILENT_S) if each.step in steps}
        if "flicker" in found or (found and (self._lamps or not flickers)):
            return "yes"
        return "slow" if "slow" in found else "no"

    def is_attended(self, is_armed: bool) -> bool:
        """Return whether a carer is at work.

        They may not touch a page for minutes while fitting.
        """
        now_s = trio.current_time()
        for each in self._heard_within(SILENT_S):
            is_working = each.step in _HANDS_ON or (each.step != "hidden" and not is_armed)
            if now_s < each.touched_s + (_AT_WORK_S if is_working else _TOUCH_S * self.speed):
                return True
        return False

    def forget_touches(self) -> None:
        """Forget the carer's touches, so that a page which is left open cannot delay the alarm."""
        for each in self._open:
            each.touched_s = -math.inf

    def _heard_within(self, seconds: float) -> list[Screen]:
        since_s = trio.current_time() - seconds * self.speed
        return [each for each in self._open if each.heard_s > since_s]


class Audience:
    """A check that the wearer can see a run of cues, on their own screen or on the carer's."""

    def __init__(self, screens: Screens, carers_step: str, flickers: bool) -> None:
        self._screens, self._carers_step, self._flickers = screens, carers_step, flickers
        self.begin_again()

    def begin_again(self) -> None:
        self._seen_s, self._is_on_wearers = trio.current_time(), False

    def why_lost(self) -> str | None:
        """Return why the wearer cannot see the cues, or None if they can.

        Once the wearer's screen has shown the cues, only that screen counts, because they are
        facing it.
        """
        screens, now_s = self._screens, trio.current_time()
        self._is_on_wearers |= screens.showing([WEARERS], self._flickers) == "yes"
        steps = [WEARERS] if self._is_on_wearers else [WEARERS, self._carers_step]
        if (shown := screens.showing(steps, self._flickers)) == "yes":
            self._seen_s = now_s
        if shown == "slow":
            return _TOO_SLOW
        if now_s <= self._seen_s + _UNSEEN_S * screens.speed:
            return None
        if self._is_on_wearers:
            return "The wearer's screen stopped showing the cues."
        return "No page was showing the cues."
