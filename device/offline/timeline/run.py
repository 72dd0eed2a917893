"""A run's journal and its times, which are read from its first and last segments only."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple, Self

from protocols.errors import BadInput
from protocols.files import journal
from protocols.files.journal import Clock, Entry, Header
from protocols.ipc.guard_link import Report
from protocols.messages import Decision, Modality, Samples

TIMED = Clock, Samples, Decision, Report
_STAMPED_VERSION = 4
_LONGEST_S = 1e9
_OF_EARLIER = (
    "An earlier release wrote this journal. It lacks the outputs' names, what was sent, and "
    "the exact times of states and faults."
)
_CROPPED = "The beginning of this run has been deleted, by the journal's quota or by a person."


def time_of(entry: Header | Entry) -> float | None:
    """Return an entry's time on the device's own clock, or None if it has no time."""
    if isinstance(entry, Samples):
        return float(entry.times_s[-1])
    return entry.time_s if isinstance(entry, Clock | Decision | Report) else None


class Run(NamedTuple):
    """Where a run's journal is, and what it spans. Times are seconds from its first sample."""

    path: Path
    version: int
    origin_s: float  # the time of that sample, on the device's own clock
    begin_s: float
    end_s: float
    origin: datetime | None  # the time of day of that sample, if the journal tells it

    @classmethod
    def at(cls, path: Path) -> Self:
        segments = journal.segments(path)
        header, first_s, origin_s = _beginning(segments)
        if first_s is None:
            raise BadInput(
                f"{path} is not a journal, or was cut off before anything was recorded. "
                "Name a configuration, or a run's folder in its journal."
            )
        origin_s = first_s if origin_s is None else origin_s
        last_s, clock = _ending(segments)
        header = header or Header(journal.FORMAT, journal.VERSION)  # every one is damaged
        begin_s, end_s = min(0.0, first_s - origin_s), last_s - origin_s
        if not -_LONGEST_S < begin_s <= end_s < _LONGEST_S:
            raise BadInput(f"The times in {path} are not in order. Name the segments of one run.")
        try:
            origin = _time_of_day(clock, origin_s) if clock else None
            if not clock and header.started and segments[0].stem == "000001":
                origin = datetime.fromisoformat(header.started) - timedelta(seconds=begin_s)
        except (ValueError, OverflowError, OSError) as error:
            raise BadInput(f"{path} has an impossible date. Name another run.") from error
        return cls(path, header.version, origin_s, begin_s, end_s, origin)

    @property
    def is_stamped(self) -> bool:
        """Whether each entry has its time, and each segment can be read by itself."""
        return self.version >= _STAMPED_VERSION

    @property
    def caveats(self) -> list[str]:
        """Sentences that say what this journal cannot tell."""
        first = journal.segments(self.path)[0].stem
        is_cropped = self.path.is_dir() and first.isdecimal() and int(first) > 1
        return [_OF_EARLIER] * (not self.is_stamped) + [_CROPPED] * is_cropped

    def time_of_day(self, time_s: float) -> datetime | None:
        if self.origin is None or not abs(time_s) < _LONGEST_S:
            return None
        return self.origin + timedelta(seconds=time_s)

    def segments_before(self, time_s: float) -> int:
        """Return how many segments can be skipped when only the events from `time_s` are wanted."""
        count = 0
        for at, segment in enumerate(journal.segments(self.path) if self.is_stamped else ()):
            times_s = (each for each in map(time_of, _peek(segment)) if each is not None)
            if (first_s := next(times_s, None)) is not None:
                if first_s - self.origin_s > time_s:
                    break
                count = at
        return count


def _peek(segment: Path) -> Iterator[Header | Entry]:
    with segment.open("rb") as file:
        yield from journal.read_segment(file, str(segment), TIMED, quietly=True)


def _beginning(segments: Sequence[Path]) -> tuple[Header | None, float | None, float | None]:
    """Return the header, the first time, and that of the first sample of EEG, or else of NIRS."""
    header, first_s, samples_s = None, None, dict[Modality, float]()
    for segment in segments:
        for entry in _peek(segment):
            header = entry if header is None and isinstance(entry, Header) else header
            first_s = time_of(entry) if first_s is None else first_s
            if isinstance(entry, Samples):
                samples_s.setdefault(entry.layout.modality, float(entry.times_s[0]))
                if "eeg" in samples_s:
                    break
        if samples_s:
            break
    return header, first_s, samples_s.get("eeg", samples_s.get("nirs"))


def _ending(segments: Sequence[Path]) -> tuple[float, Clock | None]:
    """Return the last time, and the last `Clock`.

    The last `Clock` dates the whole run, because a computer without a battery-backed clock only
    learns the time some while after it starts.
    """
    last_s, clock = -_LONGEST_S, None
    for segment in reversed(segments):
        for entry in _peek(segment):
            if (time_s := time_of(entry)) is not None:
                last_s = max(last_s, time_s)
            clock = entry if isinstance(entry, Clock) else clock
        if last_s > -_LONGEST_S:
            break
    return last_s, clock


def _time_of_day(clock: Clock, time_s: float) -> datetime:
    zone = timezone(timedelta(seconds=clock.utc_offset_s))
    return datetime.fromtimestamp(clock.unix_s + time_s - clock.time_s, zone)
