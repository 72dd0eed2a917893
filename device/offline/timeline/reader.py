"""A run's events, in order of time. The journal is streamed, so this needs little memory."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from device.offline.timeline.lasting import Lasting
from device.offline.timeline.run import Run
from device.offline.timeline.teller import KINDS, Teller
from protocols.files import journal
from protocols.files.journal import Entry, Header
from protocols.recordings import failures
from protocols.timeline.event import Event

Watcher = Callable[[Header | Entry, float], None]  # gets each entry, and the run's time so far

_LATEST_S = 5.0  # the longest that an entry can be journalled after its own time
_HELD_BACK = 256  # how many events wait, so that late ones can be sorted in before them


class Span(NamedTuple):
    """A part of a run, in seconds from its first sample."""

    from_s: float = -math.inf
    to_s: float = math.inf


_WHOLE = Span()


def events(
    run: Run, span: Span = _WHOLE, with_words: bool = False, watch: Watcher = lambda *_: None
) -> Iterator[Event]:
    """Yield the events of a span, after the earlier events that still apply at its start."""
    ordered = _in_order(_told(run, span, with_words, watch))
    lasting = Lasting()
    for event in ordered:
        if event.time_s >= span.from_s:
            ordered = chain([event], ordered)
            break
        lasting.note(event)
    for event in lasting.events:
        yield event._replace(what="already-on") if event.what == "on" else event
    yield from (event for event in ordered if event.time_s <= span.to_s)


def _told(run: Run, span: Span, with_words: bool, watch: Watcher) -> Iterator[Event]:
    teller = Teller(run.origin_s + run.begin_s, with_words)
    for entry in _entries(run, span):
        for event in teller.tell(entry):
            yield event._replace(time_s=event.time_s - run.origin_s)
        watch(entry, now_s := teller.now_s - run.origin_s)
        if now_s > span.to_s + _LATEST_S:
            return
    if not teller.has_ended:
        text = f"The journal ends here{', though the run had not ended' * run.is_stamped}."
        yield Event(teller.now_s - run.origin_s, "journal", "cut-off", "", text)


def _entries(run: Run, span: Span) -> Iterator[Header | Entry]:
    with failures.named(run.path):
        yield from journal.read(run.path, False, KINDS, run.segments_before(span.from_s))


def _in_order(told: Iterable[Event]) -> Iterator[Event]:
    """Sort events that are nearly in order.

    For example, a decision has the time of its sample, but is journalled a little later.
    """
    held: list[tuple[float, int, Event]] = []
    for number, event in enumerate(told):
        heapq.heappush(held, (event.time_s, number, event))
        if len(held) > _HELD_BACK:
            yield heapq.heappop(held)[-1]
    yield from (event for *_, event in sorted(held))
