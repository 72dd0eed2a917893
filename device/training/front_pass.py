"""One pass of a recording through a front end, which both the survey and the features use."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from actors.eeg import front as eeg
from actors.nirs import front as nirs
from protocols.messages import Gap, Samples
from protocols.model.eeg import EegFilters
from protocols.model.nirs import NirsFilters
from protocols.recordings import Stream

_READ_S = 5.0
_SURVEY_S = 600.0  # of each run, to learn what its signal usually looks like

Read = tuple[Samples | Gap, list[Any]]  # with the front end's steps that it completes


class FrontPass:
    """The reads of one stream, which can be iterated once.

    The reads that `survey` used are kept for that.
    """

    def __init__(self, stream: Stream[Any], filters: EegFilters | NirsFilters) -> None:
        self.filters = filters
        self._reads = _reads(stream, filters)
        self._kept: deque[Read] = deque()

    def survey(self) -> list[Any]:
        """Return the steps of the first minutes, from which the person's usual signal is learnt."""
        steps = []
        for time_s, read in self._reads:
            self._kept.append(read)
            if time_s > _SURVEY_S:
                break
            steps += read[1]
        return steps

    def __iter__(self) -> Iterator[Read]:
        while self._kept:
            yield self._kept.popleft()
        yield from (read for _, read in self._reads)


def _reads(stream: Stream[Any], filters: EegFilters | NirsFilters) -> Iterator[tuple[float, Read]]:
    kind: Any = eeg.FrontEnd if isinstance(filters, EegFilters) else nirs.FrontEnd
    front, state = kind(filters, stream.layout), None
    for time_s, message in stream.messages(_READ_S):
        if isinstance(message, Gap):
            state, steps = None, []
        else:
            state = state or front.start(message)
            steps = front.feed(state, message)
        yield time_s, (message, steps)
