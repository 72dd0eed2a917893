"""The witness actor: it finds out what has really become of each choice and press.

A choice is done once its relays have switched, its events have arrived and its message has been
heard. A message that the device cannot be sure of stays on show, and the pages speak it.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import trio

from actors.events.routes import Routes
from actors.runtime.actor import Listener
from protocols.aac.messages import Choice, Errand, Outcome, Receipt, Result, Unheard
from protocols.files.journal import Entry
from protocols.ipc.guard_link import Report
from protocols.ipc.requests import Forget, Spoken
from protocols.notices import Reach, Undelivered
from protocols.troubles import Trouble, cause, sentence, trouble

log = logging.getLogger(__name__)

_SWITCH_S = 1.0  # by then a relay has switched and been read back, or its module shows a fault
_PAGE_S = 30.0  # for a page to say a message in the device's place
_COURIER_S = 180.0  # it takes less for the longest message, unless it has failed
_MOST_UNHEARD = 3


class Contact(NamedTuple):
    """An output that the guard switches."""

    command: str
    toggles: bool  # a press switches it off if it is on


@dataclass
class _Case:
    """A choice whose outcome is not known yet."""

    choice: Choice
    receipts: int  # that the courier still owes
    unswitched: dict[int, bool]  # by a relay's place in a `Report`, the state that it is to take
    due_s: dict[str, float] = field(default_factory=dict)  # of all that is still waited for
    unspoken: Trouble | None = None  # why the device's own voice has not said the message
    is_failed: bool = False
    is_unproven: bool = False

    @property
    def result(self) -> Result:
        if self.is_failed:
            return "failed"
        return "under way" if self.due_s else "sent" if self.is_unproven else "done"


class Witness(Listener):
    """Posts the `Outcome` of the latest choice, and `Undelivered` for all that has failed."""

    name = "witness"
    hears = Errand, Receipt, Report, Reach, Spoken, Forget

    def __init__(self, routes: Routes, contacts: Sequence[Contact]) -> None:
        """`contacts` are the first outputs of a `Report`."""
        super().__init__()
        self._routes, self._contacts = routes, contacts
        self._report = Report(0.0, (False,) * len(contacts), (None,) * len(contacts))
        self._reach = Reach()
        self._cases: dict[float, _Case] = {}  # by the time of the choice
        self._latest: _Case | None = None
        self._unheard: dict[float, str] = {}

    async def run(self) -> None:
        while True:
            due_s = [each for case in self._cases.values() for each in case.due_s.values()]
            with trio.move_on_at(min(due_s, default=math.inf)):
                await self.inbox.wait()
            self.beat()
            self.catch_up()
            self._judge(trio.current_time())

    async def close(self, on_purpose: bool) -> None:
        self.catch_up()
        self._judge(math.inf)

    def hear(self, message: Entry) -> None:
        match message:
            case Errand(choice):
                self._open(choice, trio.current_time())
            case Receipt() if case := self._cases.get(message.choice_s):
                self._receive(case, message)
            case Spoken(choice_s):
                self._unheard.pop(choice_s, None)
                if case := self._cases.get(choice_s):
                    case.due_s.pop("voice", None)
            case Forget():
                self._unheard = {}
            case Report():
                self._watch_relays(message)
            case Reach():
                self._reach = message

    def _open(self, choice: Choice, now_s: float) -> None:
        unswitched = {
            at: not (self._contacts[at].toggles and self._report.on[at])
            for at in self._places(choice)
            if self._contacts[at].toggles or not self._report.on[at]
        }
        case = _Case(choice, len(self._routes.of(choice)), unswitched)
        self._latest = self._cases[choice.time_s] = case
        if self._places(choice):
            case.due_s["relays"] = now_s + _SWITCH_S
        if case.receipts:
            case.due_s["courier"] = now_s + _COURIER_S
        if choice.said:
            case.due_s["voice"] = now_s + (_COURIER_S if self._routes.voice else _PAGE_S)
            if not self._reach.messages:
                self._pass_on(choice)

    def _receive(self, case: _Case, receipt: Receipt) -> None:
        case.receipts -= 1
        if not case.receipts:
            case.due_s.pop("courier", None)
        if not receipt.is_voice:
            case.is_unproven |= not receipt.is_proof
            self._fail(case, receipt.trouble)
        elif "voice" not in case.due_s:
            return  # a page has said it already
        elif receipt.trouble:
            case.unspoken, case.due_s["voice"] = receipt.trouble, trio.current_time() + _PAGE_S
            self._pass_on(case.choice)
        else:
            del case.due_s["voice"]
            case.is_unproven |= not receipt.is_proof
            if receipt.is_proof:
                self._unheard.pop(receipt.choice_s, None)

    def _watch_relays(self, report: Report) -> None:
        """Note what has switched. A dropped press that was no choice's is told of at once."""
        before, self._report = self._report, report
        switching = [case for case in self._cases.values() if "relays" in case.due_s]
        for case in switching:
            case.unswitched = {at: on for at, on in case.unswitched.items() if report.on[at] != on}
        if report.dropped > before.dropped and not switching:
            for each in [each for each in report.mishaps if each.code in ("dropped", "late")][-1:]:
                self.outlet.post(Undelivered(each))

    def _judge(self, now_s: float) -> None:
        """Give up on whatever is overdue, and tell the outcome."""
        for choice_s, case in [*self._cases.items()]:
            for what in [what for what, due_s in case.due_s.items() if due_s <= now_s]:
                del case.due_s[what]
                for found in self._shortfalls(case, what):
                    self._fail(case, found)
            if not case.due_s:
                del self._cases[choice_s]
        unheard = tuple(Unheard(*each) for each in self._unheard.items())
        if last := self._latest:
            self.outlet.update(Outcome(last.choice.time_s, last.choice.label, last.result, unheard))

    def _shortfalls(self, case: _Case, what: str) -> list[Trouble]:
        if what == "voice":
            self._pass_on(case.choice)
            why = trouble("ended") if case.receipts else trouble("no-voice")
            return [case.unspoken or trouble("unspoken", why=why)]
        if what == "courier":  # the message has its own limit
            events = [
                each for each in self._routes.of(case.choice) if each in self._routes.commands
            ]
            return [self._routes.undelivered(each, trouble("ended")) for each in events]
        faults = self._report.faults
        return [
            trouble(
                "undelivered",
                command=self._contacts[at].command,
                why=cause(faults[at] or trouble("not-switched")),
            )
            for at in self._places(case.choice)
            if faults[at] or at in case.unswitched
        ]

    def _places(self, choice: Choice) -> list[int]:
        return [at for at, each in enumerate(self._contacts) if each.command in choice.commands]

    def _pass_on(self, choice: Choice) -> None:
        """Have the pages show a message and speak it."""
        self._unheard[choice.time_s] = choice.said
        self._unheard = dict(sorted(self._unheard.items())[-_MOST_UNHEARD:])

    def _fail(self, case: _Case, found: Trouble | None) -> None:
        if found:
            case.is_failed = True
            log.warning("%s", sentence(found))
            self.outlet.post(Undelivered(found, case.choice.time_s))
