"""Keeping track of what lasts: the state, a gap, and each output, alarm or fault that is on."""

from protocols.timeline.event import Event

_BEGINNINGS = "on", "already-on", "signal", "output"
_ENDINGS = "off", "mended"
_GAP = "journal", ""


class Lasting:
    """The events that began something which has not ended yet."""

    def __init__(self) -> None:
        self._events: dict[tuple[str, str], Event] = {}  # by their kind and name

    @property
    def events(self) -> list[Event]:
        return sorted(self._events.values(), key=lambda event: event.time_s)

    def note(self, event: Event) -> list[Event]:
        """Take in the next event, and return the earlier events that it ends or replaces."""
        key: tuple[str, str] = event.kind, event.name
        begins = event.kind in ("state", "journal") or event.what in _BEGINNINGS
        over = [key] if begins or event.what in _ENDINGS else []
        if event.kind == "journal":  # nothing is known to last through a gap, or beyond the end
            over = [*self._events]
        elif event.kind == "state":  # so the journal has begun again
            over.append(_GAP)
        ended = [self._events.pop(each) for each in over if each in self._events]
        if begins:
            self._events[key] = event
        return ended
