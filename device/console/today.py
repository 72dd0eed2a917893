"""A day's timeline for the carer, from the history."""

import time
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from protocols.errors import BadInput
from protocols.files import history
from protocols.files.history import Line
from protocols.troubles import CARER, reason

_WORTH_A_LINE_S = 20.0  # without control
_OFF = "off"
_MOST_LINES = 1000


class Span(NamedTuple):
    """A stretch of the day in which the wearer had control, or lacked it for one kind of reason."""

    since: float  # Unix time
    until: float
    kind: str  # "control", "off", "private", "stopped", "practice" or "lost"
    reasons: tuple[str, ...]  # why control was lost, in order and without duplicates
    noted_at: float  # its start by the clock of that time, which the day's other entries have too

    @property
    def seconds(self) -> float:
        return self.until - self.since


def summary(folder: Path, day: date) -> dict[str, Any]:
    lines = _read(folder, day)
    stretches = spans(lines, time.time() if day == date.today() else None)
    control_s, wrong = _seconds(stretches, "control"), history.mistakes(lines)
    acts = [line for line in lines if line.kind in ("choice", "press")]
    shown = [line for line in lines if line.kind in ("choice", "press", "alarm", "undelivered")]
    failed = {line.of for line in lines if line.kind == "undelivered"}
    entries = [_entry(line, line.at in wrong) | {"failed": line.at in failed} for line in shown] + [
        {"at": s.noted_at, "kind": s.kind, "text": "; ".join(s.reasons), "seconds": s.seconds}
        for s in stretches
        if s.kind != "control" and s.seconds >= _WORTH_A_LINE_S
    ]
    mistakes = sum(line.at in wrong for line in acts)
    return {
        "day": day.isoformat(),
        "before": (day - timedelta(1)).isoformat(),
        "after": (day + timedelta(1)).isoformat() if day < date.today() else None,
        "acts": len(acts),
        "mistakes": mistakes,
        "mistakesPerHour": 3600 * mistakes / control_s if control_s else None,
        "controlSeconds": control_s,
        "lostSeconds": _seconds(stretches, "lost", "stopped", _OFF),
        "alarms": sum(line.kind == "alarm" and line.on for line in lines),
        "spans": [each[:3] for each in stretches],
        "entries": sorted(entries, key=lambda each: -each["at"])[:_MOST_LINES],
    }


def spans(lines: list[Line], now: float | None) -> list[Span]:
    """Divide the day into spans, from the history's first line on.

    Wherever the history is silent, the device counts as off. If the clock was put back, the earlier
    spans move back with it and keep their lengths.
    """
    states = [line for line in lines if line.kind in ("state", "end")]
    found: list[Span] = []
    for line, then in pairwise([*states, *([Line(now, "end")] if now else [])]):
        if then.at < line.at:
            found = [_moved(each, line.at, then.at) for each in found]
        elif then.at > line.at:
            kind = _kind(line, is_silent=then.at - line.at > 1.5 * history.PULSE_S)
            if not found or found[-1].kind != kind:
                found.append(Span(line.at, line.at, kind, (), line.at))
            reasons = dict.fromkeys([*found[-1].reasons, *_reasons(line) * (kind == "lost")])
            found[-1] = found[-1]._replace(until=then.at, reasons=tuple(reasons))
    return found


def mark(folder: Path, at: float, is_mistake: bool) -> None:
    """Mark the choice or press at this time as a mistake, or remove that mark."""
    day = datetime.fromtimestamp(at).date()
    if not any(line.at == at and line.kind in ("choice", "press") for line in _read(folder, day)):
        raise BadInput("The wearer did nothing at that time. Load this page again.")
    try:
        history.append(folder, Line(time.time(), "mistake", on=is_mistake, of=at), day)
    except OSError as error:
        raise BadInput(f"The device cannot save that: {error.strerror}.") from error


def _read(folder: Path, day: date) -> list[Line]:
    try:
        return history.read(folder, day)
    except OSError as error:
        raise BadInput(f"The device cannot read its history: {error.strerror}.") from error


def _seconds(stretches: list[Span], *kinds: str) -> float:
    return sum(each.seconds for each in stretches if each.kind in kinds)


def _moved(span: Span, old: float, new: float) -> Span:
    """Return a span with its times shifted, after the clock was set from `old` to `new`."""
    return span._replace(since=new - (old - span.since), until=new - (old - span.until))


def _kind(line: Line, is_silent: bool) -> str:
    if line.kind == "end" or is_silent:
        return history.PRIVATE if line.state == history.PRIVATE else _OFF
    attended = line.state if line.state in ("stopped", "practice") else "lost"
    return "control" if line.on else attended


def _reasons(line: Line) -> list[str]:
    """Return each trouble in words. Version 1 of the history has only one text for them all."""
    return [reason([each], CARER) for each in line.troubles] or [*filter(None, [line.text])]


def _entry(line: Line, is_mistake: bool) -> dict[str, Any]:
    text = "; ".join(_reasons(line)) if line.kind == "undelivered" else line.text
    facts = {"said": line.said, "on": line.on, "woke": line.state == "dozing"}
    return {"at": line.at, "kind": line.kind, "text": text, "mistake": is_mistake} | facts
