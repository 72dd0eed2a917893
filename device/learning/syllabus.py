"""Which lessons a round learns from, and which later ones make its exam."""

from collections.abc import Container, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from device.learning.record import Record
from protocols.files.lessons import Lesson

# In beats. The upper limits keep a round short, and let an old way of attempting be forgotten.
_FEWEST, _MOST_TAUGHT, _MOST_TESTED = 40, 160, 120


class Syllabus(NamedTuple):
    taught: Sequence[Lesson]
    tested: Sequence[Lesson]


def of(
    found: Sequence[Lesson], known: Record, in_use: str, settled: Container[float] | None = None
) -> Syllabus | None:
    """Split the `settled` choices' lessons into training and exam. Return None if too few.

    The exam is the later half of the lessons since the last round. So no model has learnt from it,
    and no lesson is in two exams. Lessons from before a new calibration do not count.
    """
    own = [each for each in found if known.origin(each.model) == known.origin(in_use)]
    own = [each for each in own if settled is None or each.choice_s in settled]
    used = {each.last for each in known.rounds}
    newest_used = max((at for at, each in enumerate(found) if each.path.name in used), default=-1)
    new = [each for each in found[newest_used + 1 :] if each in own]
    tested = _newest(new, min(max(beats_in(new) // 2, _FEWEST), _MOST_TESTED))
    taught = _newest(own[: len(own) - len(tested)], _MOST_TAUGHT)
    return Syllabus(taught, tested) if min(map(beats_in, (taught, tested))) >= _FEWEST else None


def beats_in(found: Iterable[Lesson]) -> int:
    return sum(len(each.cues) for each in found)


def _newest(found: Sequence[Lesson], beats: int) -> Sequence[Lesson]:
    """Return just enough of the newest lessons to have this many beats, or else all of them."""
    totals = accumulate(len(each.cues) for each in reversed(found))
    return found[-1 - sum(total < beats for total in totals) :]
