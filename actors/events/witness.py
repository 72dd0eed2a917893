"""The witness actor: it finds out the real result of each choice and press.

A choice is done once its relays have switched, its events have arrived and its message has been
heard. If the device cannot be sure that a message was spoken, the pages show it and speak it.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import trio

from actors.events.drivers.speech import longest_s
from actors.events.routes import Routes
from actors.runtime.actor import Listener
from protocols.aac.messages import (
    PAGES_VOICE,
    Choice,
    Errand,
    Outcome,
    Receipt,
    Result,
    Speaking,
    Unheard,
)
from protocols.files.journal import Entry
from protocols.ipc.guard_link import Report
from protocols.ipc.requests import Forget, Spoken
from protocols.notices import Reach, Undelivered
from protocols.troubles import Trouble, cause, sentence, trouble

log = logging.getLogger(__name__)

_SWITCH_S = 1.0  # by then a relay has switched and been read back, or its module shows a fault
_PAGE_S = 30.0  # for a page to begin a message in the device's place
_COURIER_S = 180.0  # besides the time of speaking. It takes less, unless it has failed
_AGAIN_S = 1.0
_MOST_UNHEARD = 3


class Contact(NamedTuple):
    """An output that the guard switches."""

    command: str
    toggles: bool  # a press switches it off if it is on


@dataclass
class _Case:
    """A choice whose outcome is not known yet."""

    choice: Choice
    receipts: int  # how many the courier has yet to send
    unswitched: dict[int, bool]  # by a relay's place in a `Report`, the state that it is to take
    # When each is given up on, or None if it is not being waited for.
    relays_due_s: float | None = None
    courier_due_s: float | None = None
    voice_due_s: float | None = None
    unspoken: Trouble | None = None  # why the device's own voice has not said the message
    is_failed: bool = False
    is_unproven: bool = False

    @property
    def due_s(self) -> list[float]:
        every = self.relays_due_s, self.courier_due_s, self.voice_due_s
        return [each for each in every if each is not None]

    @property
    def result(self) -> Result:
        if self.is_failed:
            return "failed"
        return "under way" if self.due_s else "sent" if self.is_unproven else "done"


class Witness(Listener):
    """The actor that posts the latest choice's `Outcome`, and `Undelivered` for each failure."""

    name = "witness"
    hears = Errand, Receipt, Report, Reach, Spoken, Speaking, Forget

    def __init__(self, routes: Routes, contacts: Sequence[Contact]) -> None:
        """Create the witness. `contacts` match the first outputs of each `Report`, in order."""
        super().__init__()
        self._routes, self._contacts = routes, contacts
        self._report = Report(0.0, (False,) * len(contacts), (None,) * len(contacts))
        self._reach = Reach()
        self._cases: dict[float, _Case] = {}  # by the time of the choice
        self._latest: _Case | None = None
        self._unheard: dict[float, str] = {}
        self._is_page_speaking = False

    async def run(self) -> None:
        while True:
            due_s = [each for case in self._cases.values() for each in case.due_s]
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
                    case.voice_due_s = None
            case Speaking(topic, is_on) if topic == PAGES_VOICE:
                self._is_page_speaking = is_on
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
            case.relays_due_s = now_s + _SWITCH_S
        spoken_s = now_s + _COURIER_S + longest_s(choice.said)
        if case.receipts:
            case.courier_due_s = spoken_s
        if choice.said:
            case.voice_due_s = spoken_s if self._routes.voice else now_s + _PAGE_S
            if not self._reach.messages:
                self._pass_on(choice)

    def _receive(self, case: _Case, receipt: Receipt) -> None:
        case.receipts -= 1
        if not case.receipts:
            case.courier_due_s = None
        if not receipt.is_voice:
            case.is_unproven |= not receipt.is_proof
            self._fail(case, receipt.trouble)
        elif case.voice_due_s is None:
            return  # a page has said it already
        elif receipt.trouble:
            case.unspoken, case.voice_due_s = receipt.trouble, trio.current_time() + _PAGE_S
            self._pass_on(case.choice)
        else:
            case.voice_due_s = None
            case.is_unproven |= not receipt.is_proof
            if receipt.is_proof:
                self._unheard.pop(receipt.choice_s, None)

    def _watch_relays(self, report: Report) -> None:
        """Note what has switched. Report a dropped press at once, unless a choice caused it."""
        before, self._report = self._report, report
        switching = [case for case in self._cases.values() if case.relays_due_s is not None]
        for case in switching:
            case.unswitched = {at: on for at, on in case.unswitched.items() if report.on[at] != on}
        if report.dropped > before.dropped and not switching:
            for each in [each for each in report.mishaps if each.code in ("dropped", "late")][-1:]:
                self.outlet.post(Undelivered(each))

    def _judge(self, now_s: float) -> None:
        """Give up on whatever is overdue, and post the outcome."""
        for choice_s, case in [*self._cases.items()]:
            if case.relays_due_s is not None and case.relays_due_s <= now_s:
                self._judge_relays(case)
            if case.courier_due_s is not None and case.courier_due_s <= now_s:
                self._give_up_on_courier(case)
            if case.voice_due_s is not None and case.voice_due_s <= now_s:
                if self._is_page_speaking and now_s < math.inf:  # it may be this message
                    case.voice_due_s = now_s + _AGAIN_S
                else:
                    self._give_up_on_voice(case)
            if not case.due_s:
                del self._cases[choice_s]
        unheard = tuple(Unheard(*each) for each in self._unheard.items())
        if last := self._latest:
            self.outlet.update(Outcome(last.choice.time_s, last.choice.label, last.result, unheard))

    def _judge_relays(self, case: _Case) -> None:
        case.relays_due_s, faults = None, self._report.faults
        for at in self._places(case.choice):
            if faults[at] or at in case.unswitched:
                command = self._contacts[at].command
                why = cause(faults[at] or trouble("not-switched"))
                self._fail(case, trouble("undelivered", command=command, why=why))

    def _give_up_on_courier(self, case: _Case) -> None:
        case.courier_due_s = None
        for each in self._routes.of(case.choice):
            if each in self._routes.commands:  # the message has its own limit
                self._fail(case, self._routes.undelivered(each, trouble("ended")))

    def _give_up_on_voice(self, case: _Case) -> None:
        case.voice_due_s = None
        self._pass_on(case.choice)
        why = trouble("ended") if case.receipts else trouble("no-voice")
        self._fail(case, case.unspoken or trouble("unspoken", why=why))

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
