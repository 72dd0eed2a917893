"""The events of the outputs: what the guard switched or dropped, and what the courier sent."""

from collections.abc import Iterator

from protocols.ipc.guard_link import Cause, Report
from protocols.notices import Sent
from protocols.timeline.event import Event, Kind
from protocols.troubles import cause, reason, sentence

_ALARM: dict[Cause, str] = {"due": "as the alarm is due", "not-due": "as the alarm is not due"}
_BECAUSE: dict[bool, dict[Cause, str]] = {
    True: {
        "press": "for a quick press",
        "deliberate": "for a deliberate act",
        "choice": "for a choice on the board",
        **_ALARM,
    },
    False: {
        "start": "as a new guard has taken over",
        "pulse": "at the end of its pulse",
        "let-go": "as the attempt was over",
        "longest": "at the end of its longest on-time",
        "toggled": "as it was pressed again",
        "rival": "as another output of its group was pressed",
        "stop": "for a STOP",
        "withdrawn": "as the device paused or ended",
        "lapsed": "as its lease ran out",
        "fallback": "as nothing moves without NIRS",
        "fault": "but its module has a fault, so it may still be on",
        **_ALARM,
    },
}


def name_of(report: Report, place: int) -> str:
    """Return an output's name. Before version 4, a journal knows only its place."""
    return report.names[place] if place < len(report.names) else f"output {place + 1}"


def kind_of(report: Report, place: int) -> Kind:
    return "beat" if report.roles[place : place + 1] == ("beat",) else "output"


def switchings(before: Report | None, now: Report) -> Iterator[Event]:
    """Yield what the guard has switched or dropped between two of its reports."""
    was_on = dict(enumerate(before.on if before else ()))
    causes, faults = dict(enumerate(now.causes)), dict(enumerate(now.faults))
    for place, on in sorted(enumerate(now.on), key=lambda each: each[1]):
        if on != was_on.get(place, False):
            name, what = name_of(now, place), "on" if on else "off"
            because = _BECAUSE[on].get(causes[place]) if place in causes else None
            doubt = (
                "but its module has a fault, so it may be off" if on and faults.get(place) else ""
            )
            text = ", ".join(filter(None, [f"Switched {name} {what}", because, doubt]))
            yield Event(now.time_s, kind_of(now, place), what, name, f"{text}.")
    yield from _drops(before, now) if before else ()


def _drops(before: Report, now: Report) -> Iterator[Event]:
    for drop in now.drops:
        if drop not in before.drops:
            name = name_of(now, drop.place)
            text = f"Dropped a press of {name}, as {drop.why}."
            yield Event(drop.time_s, "output", "dropped", name, text)
    for _ in range(0 if now.drops else min(now.dropped - before.dropped, len(now.on))):
        text = f"Dropped a press: {reason(now.mishaps)}."  # an older journal only counts them
        yield Event(now.time_s, "output", "dropped", "", text)


def faults(before: Report | None, now: Report) -> Iterator[Event]:
    """Yield the outputs' faults that have begun or ended between two of the guard's reports."""
    earlier = dict(enumerate(before.faults if before else ()))
    for place, fault in enumerate(now.faults):
        name = name_of(now, place)
        if fault and not earlier.get(place):
            text = f"Cannot switch {name}. {sentence(cause(fault))}"
            yield Event(now.time_s, "fault", "output", name, text)
        elif earlier.get(place) and not fault:
            yield Event(now.time_s, "fault", "mended", name, f"The fault of {name} is over.")


def sending(sent: Sent) -> Event:
    subject = {
        "command": f"'{sent.command}'",
        "message": "the wearer's message",
        "alarm": "the alarm",
        "test": f"a test of '{sent.command}'",
    }[sent.purpose]
    if sent.is_proof:
        what, text = "delivered", f"Delivered {subject} by {sent.driver}."
    else:
        what, text = "unproven", f"Sent {subject} by {sent.driver}, with no proof that it arrived."
    return Event(sent.time_s, "sent", what, f"'{sent.command}' ({sent.driver})", text)
