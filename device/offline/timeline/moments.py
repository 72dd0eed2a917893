"""Reading the start and the end of a span, which a person gives in seconds or as a time of day."""

import math
from contextlib import suppress
from datetime import datetime, time

from device.offline.timeline.reader import Span
from device.offline.timeline.run import Run
from protocols.errors import BadInput

_DAY_S = 86_400


def span_of(run: Run, start: str | None, end: str | None) -> Span:
    """Return the span for `--from` and `--to`. It must overlap the run."""
    from_s = -math.inf if start is None else _seconds(run, "--from", start, -math.inf)
    to_s = math.inf if end is None else _seconds(run, "--to", end, from_s)
    if to_s <= from_s:
        raise BadInput("--to is not later than --from. Give the earlier time first.")
    if from_s > run.end_s or to_s < run.begin_s:
        raise BadInput(
            f"The journal holds nothing of that time. {extent(run)} Give a time in that range."
        )
    return Span(from_s, to_s)


def extent(run: Run) -> str:
    begin, end = (run.time_of_day(each) for each in (run.begin_s, run.end_s))
    seconds = f"from {run.begin_s:.1f} s to {run.end_s:.1f} s, counted from its first sample"
    if not (begin and end):
        return f"It runs {seconds}."
    return f"It runs from {begin:%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S %z} ({seconds})."


def _seconds(run: Run, option: str, text: str, after_s: float) -> float:
    moment = _parsed(option, text)
    if isinstance(moment, float):
        return moment
    if not (origin := run.origin):
        raise BadInput(f"This journal does not record the time of day. Give {option} in seconds.")
    dated = moment if isinstance(moment, datetime) else datetime.combine(origin.date(), moment)
    time_s = (dated.replace(tzinfo=dated.tzinfo or origin.tzinfo) - origin).total_seconds()
    if isinstance(moment, datetime):
        return time_s
    if after_s > -math.inf:
        return after_s + (time_s - after_s) % _DAY_S
    # It is the latest such time in the run. If the run has none, it is the nearest to the run.
    latest_s = run.end_s - (run.end_s - time_s) % _DAY_S
    is_next_nearer = run.begin_s - latest_s > latest_s + _DAY_S - run.end_s
    return latest_s + _DAY_S * is_next_nearer


def _parsed(option: str, text: str) -> float | time | datetime:
    with suppress(ValueError):
        if math.isfinite(seconds := float(text)):
            return seconds
    with suppress(ValueError):
        return time.fromisoformat(f"0{text}" if text[1:2] == ":" else text)
    try:
        return datetime.fromisoformat(text)
    except ValueError as error:
        raise BadInput(
            f"{option} {text} is not a time. Give seconds, a time of day such as 14:05, "
            "or both a date and a time, such as 2027-01-02T14:05."
        ) from error
