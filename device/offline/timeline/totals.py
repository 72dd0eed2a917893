"""Counting what a run's events say was decided, switched and sent."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from protocols.timeline.event import Event
from protocols.wording import counted, listed

_ACTS = {
    "press": ("quick press", "quick presses"),
    "deliberate": ("deliberate act", "deliberate acts"),
    "choice": ("choice on the board", "choices on the board"),
}


class Totals:
    """The counts of a timeline. They hold none of the wearer's words."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self._counts = Counter[tuple[str, str]]()
        self._switched, self._sent = Counter[str](), Counter[str]()
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        self._counts[event.kind, event.what] += 1
        if (event.kind, event.what) == ("output", "on"):
            self._switched[event.name] += 1
        elif event.kind == "sent" and event.what != "failed":
            self._sent[event.name] += 1

    @property
    def has_states(self) -> bool:
        """Whether a device was running. A calibration's journal has only signals and cues."""
        return any(kind in ("state", "decision", "output") for kind, _ in self._counts)

    @property
    def has_choices(self) -> bool:
        return self._counts["decision", "choice"] > 0

    def figures(self) -> dict[str, Any]:
        counts = self._counts
        return {
            "quick_presses": counts["decision", "press"],
            "deliberate_acts": counts["decision", "deliberate"],
            "choices": counts["decision", "choice"],
            "switched_on": dict(self._switched),
            "dropped": counts["output", "dropped"],
            "sent": dict(self._sent),
            "undelivered": counts["sent", "failed"],
            "alarms": counts["alarm", "on"],
            "gaps": counts["journal", "gap"],
        }

    def lines(self) -> list[str]:
        counts = self._counts
        acts = [
            counted(n, *words) for what, words in _ACTS.items() if (n := counts["decision", what])
        ]
        lines = [f"The device noticed {listed(acts) or 'no press, deliberate act or choice'}."]
        lines += [f"It switched {name} on {_times(n)}." for name, n in self._switched.items()]
        lines += [] if self._switched else ["It switched no output on."]
        lines += [f"It sent through {name} {_times(n)}." for name, n in self._sent.items()]
        for key, text in (
            (("output", "dropped"), "It dropped a press {}."),
            (("sent", "failed"), "Something was not delivered {}."),
            (("alarm", "on"), "The alarm came on {}."),
            (("journal", "gap"), "The journal was interrupted {}, so more may have happened."),
        ):
            lines += [text.format(_times(counts[key]))] if counts[key] else []
        return lines


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"
