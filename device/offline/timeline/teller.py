"""Turning a journal's entries into events, one entry at a time."""

from collections.abc import Iterator

from device.offline.timeline.run import TIMED, time_of
from protocols.aac.messages import Choice
from protocols.files import journal
from protocols.files.journal import Dropped, End, Entry, Header, Recap
from protocols.ipc.guard_link import Report
from protocols.ipc.requests import Silence, Spoken
from protocols.messages import Beat, Control, Cue, Decision, Gap, Modality, Samples, Status
from protocols.notices import Failure, Sent, Undelivered
from protocols.timeline import outputs
from protocols.timeline.event import Event, Kind
from protocols.troubles import sentence, trouble

KINDS = *TIMED, *journal.UNTIMED, Sent, Choice, Cue, Beat  # of the entries that it reads

_REQUESTS = {
    "arm": "A person asked to arm the device.",
    "stop": "A person pressed STOP.",
    "practise": "A person began a practice.",
    "end practice": "A person ended the practice.",
}
_THE_GUARDS = "dropped", "late"  # these troubles only repeat what a `Report` says


class Teller:
    """A reader that turns each entry into events. Their times are on the device's own clock."""

    def __init__(self, begin_s: float, with_words: bool) -> None:
        """Leave out what the wearer chose or said, unless `with_words` is true."""
        self.now_s, self.has_ended = begin_s, False
        self._with_words = with_words
        self._status: Status | None = None
        self._report: Report | None = None
        self._gaps: dict[Modality, Event] = {}  # the fault of each signal that is interrupted

    def tell(self, entry: Header | Entry) -> Iterator[Event]:
        if (time_s := time_of(entry)) is not None:
            self.now_s = max(self.now_s, time_s)
        match entry:
            case Samples():
                if gap := self._gaps.pop(entry.layout.modality, None):
                    # The samples after a short gap can be older than the news of that gap.
                    back_s = max(float(entry.times_s[0]), gap.time_s)
                    yield Event(back_s, "fault", "mended", gap.name, f"The {gap.name} is back.")
            case Decision():
                yield from _decided(entry)
            case Report():
                before, self._report = self._report, entry
                yield from outputs.faults(before, entry)
                yield from outputs.switchings(before, entry)
            case Status():
                yield from self._state(entry)
            case Recap():
                yield from self._recap(entry)
            case Choice():
                yield self._chosen(entry)
            case Sent():
                yield outputs.sending(entry)
            case Cue():
                text = f"The cue '{entry.name}' began, for {entry.duration_s:g} s."
                yield Event(entry.time_s, "cue", "cue", entry.name, text)
            case Beat():
                yield Event(entry.time_s, "beat", "beat", "", "The device gave a beat.")
            case _:
                yield from self._noted(entry)

    def _noted(self, entry: Header | Entry) -> Iterator[Event]:
        match entry:
            case Gap(modality, why):
                name, before = modality.upper(), self._gaps.get(modality)
                gap = self._now("fault", "signal", f"The {name} is interrupted: {why}.", name)
                if not before or before.text != gap.text:
                    self._gaps[modality] = gap
                    yield gap
            case Failure(found):
                yield self._now("fault", "failure", sentence(found))
            case Control(action):
                yield self._now("request", action.replace(" ", "-"), _REQUESTS[action])
            case Silence():
                yield self._now("request", "silence", "A person asked to silence the alarm.")
            case Spoken():
                text = "A page spoke the wearer's message, or a person read it."
                yield self._now("sent", "delivered", text, "a page")
            case Undelivered(found) if found.code not in _THE_GUARDS:
                if "label" in found.details and not self._with_words:
                    found = trouble(found.code, **found.details | {"label": "..."})
                yield self._now("sent", "failed", sentence(found))
            case Dropped(why):
                self._status, self._report, self._gaps = None, None, {}
                yield self._now("journal", "gap", f"The journal has a gap here, because {why}.")
            case End(on_purpose):
                self.has_ended = True
                text = "The run was ended." if on_purpose else "A failure ended the run."
                yield self._now("journal", "end", text)

    def _state(self, status: Status, is_recap: bool = False) -> Iterator[Event]:
        before, self._status = self._status, status
        if not before or (before.state, before.reason) != (status.state, status.reason):
            yield self._now("state", status.state, f"{status.state.capitalize()}: {status.reason}.")
        was_on = bool(before and before.alarm)
        if status.alarm and not (before and was_on and before.rings == status.rings):
            what, verb = ("already-on", "was already on") if is_recap else ("on", "came on")
            yield self._now("alarm", what, f"The alarm {verb}, {_why_it_rings(before, status)}.")
        elif was_on and not status.alarm:
            yield self._now("alarm", "off", "The alarm ended.")

    def _recap(self, recap: Recap) -> Iterator[Event]:
        """Yield the current state and outputs, unless earlier entries have already given them."""
        if recap.status and not self._status:
            yield from self._state(recap.status, is_recap=True)
        if (report := recap.report) and not self._report:
            self._report = report
            yield from (each._replace(time_s=self.now_s) for each in outputs.faults(None, report))
            for place in (place for place, on in enumerate(report.on) if on):
                kind, name = outputs.kind_of(report, place), outputs.name_of(report, place)
                yield self._now(kind, "already-on", f"The output {name} was already on.", name)

    def _chosen(self, choice: Choice) -> Event:
        if not self._with_words:
            return Event(choice.time_s, "decision", "choice", "", "The wearer chose a cell.")
        said = f', which says "{choice.said}"' if choice.said else "."
        text = f"The wearer chose '{choice.label}'{said}"
        return Event(choice.time_s, "decision", "choice", choice.label, text)

    def _now(self, kind: Kind, what: str, text: str, name: str = "") -> Event:
        return Event(self.now_s, kind, what, name, text)


def _decided(decision: Decision) -> Iterator[Event]:
    for what, command, text in (
        ("press", decision.activation, "Noticed a quick press of '{}'."),
        ("deliberate", decision.deliberate, "Noticed a deliberate act for '{}'."),
        ("practice", decision.rehearsed, "Noticed a quick press of '{}', in practice."),
    ):
        if command:
            yield Event(decision.time_s, "decision", what, command, text.format(command))


def _why_it_rings(before: Status | None, now: Status) -> str:
    if now.tested:
        return "as a test"
    was_called_already = before and before.called and before.calls == now.calls
    if now.called and not was_called_already:
        return "as the wearer called for help"
    return "as the wearer had no way to act"
