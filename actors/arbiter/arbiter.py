"""The arbiter stage: it joins the person's intent with permission to act, and leases outputs."""

from collections.abc import Sequence

from msgspec import structs

from actors.arbiter import merge
from actors.arbiter.beat_signal import BeatSignal
from actors.arbiter.choosing.chooser import Chooser, Turn
from actors.arbiter.deliberate import DeliberateReader, DeliberateState, Heard
from actors.arbiter.hindrance import Hindrance
from actors.arbiter.intent import IntentReader, IntentState, Reading
from actors.arbiter.permission import Policy
from actors.arbiter.scanning import Scanner
from actors.arbiter.state import ArbiterState
from actors.arbiter.status import describe, handicaps
from actors.runtime.stage import Stage
from protocols.ipc.guard_link import Lease, Report
from protocols.messages import (
    Beat,
    Choice,
    Control,
    Decision,
    Evidence,
    Failure,
    Gap,
    Offer,
    Quality,
    Status,
    Troubles,
)
from protocols.model import Model
from protocols.release_budget import LEASE_S

_SETTLING = "waiting for the signal to settle"
_RESTING = "waiting for the wearer to rest"

_Result = Lease | Beat | Choice | Decision


class Arbiter(Stage[ArbiterState]):
    """Turns each step's `Evidence` into a `Lease` and a `Decision`, and keeps the `Status`."""

    def __init__(self, model: Model, policy: Policy, state: ArbiterState) -> None:
        self.state = state
        self._model = model
        self._policy = policy
        self._reader = IntentReader(model)
        self._listener = self._chooser = None
        if policy.takes_deliberate:
            self._listener = DeliberateReader(model, policy.beats_s, policy.period_s)
            if policy.board and policy.wake:
                self._chooser = Chooser(model, policy.board, self._listener, policy.wake.awake_s)
        self._lead = model.lead

    def handle(
        self, message: Evidence | Gap | Control | Failure | Report | Troubles
    ) -> Sequence[_Result | Offer | Status]:
        out: Sequence[_Result] = ()
        match message:
            case Evidence() if message.modality == self._lead:
                out = self._decide(message)
            case Evidence():
                merge.remember(self.state.intent.nirs, message)
                if self.state.status:
                    return []  # it changes nothing until it is due
            case Gap() if message.modality == self._lead:
                out = self._interrupt(f"{self._lead.upper()}: {message.reason}")
            case Gap():
                self.state.nirs_gap = message.reason
            case Failure():
                out = self._interrupt(message.reason)
            case Control():
                out = self._obey(message)
            case Report():
                self._note_outputs(message)
            case Troubles():
                self.state.around = message
        return [*out, *self._offer(), *self._status()]

    def restart(self) -> Sequence[_Result | Offer | Status]:
        return self.handle(Failure("the arbiter restarted"))

    def _decide(self, lead: Evidence) -> Sequence[_Result]:
        state, quality = self.state, lead.quality
        state.time_s = lead.time_s
        state.permission.advance(lead.time_s)
        if quality.unusable is not None:
            return self._interrupt(f"{self._lead.upper()}: {quality.unusable}")
        if not lead.scores and not quality.artefact:
            return self._interrupt(_SETTLING)
        reading = self._reader.read(state.intent, lead)
        if state.obstacle is not None:
            state.obstacle = None if state.intent.trigger.ready else _RESTING
        state.started = state.started or state.obstacle is None
        state.handicaps = handicaps(state, quality, reading)
        trigger = state.intent.trigger
        # Otherwise the trigger has no say.
        quick = not (state.permission.is_dozing(self._policy) or self._chooser)
        free = trigger.ready and trigger.spent is None
        state.hindrance.note(
            lead.time_s, reading.margin is None or reading.jolted, free or not quick
        )
        if self._chooser and state.permission.is_awake:
            return self._choose(self._chooser, lead, reading)
        heard = self._listen(lead, reading)
        act = None if heard.command is None else self._model.commands[heard.command]
        press, held = self._commands(reading.pressed, state.intent.holding)
        rehearsed = press if state.permission.practising else None
        if heard.command is not None or state.deliberate.is_under_way:
            state.permission.forget_presses()  # attempts on the beats are no pattern
        if press and not state.permission.admit(press, lead.time_s, self._policy):
            press = None
        lease = Lease(fresh_until_s=quality.changed_s + LEASE_S)
        if state.permission.granted and state.obstacle is None:
            fallback = state.intent.fallback or (act is not None and heard.fallback)
            lease = Lease(quality.changed_s + LEASE_S, press, held, fallback)
        if act and self._admit_act(act):
            lease = structs.replace(lease, deliberate=act)
        decision = self._decision(lead, reading, press, rehearsed, act)
        return [self._with_beat(lease, quality), *filter(None, [heard.beat]), decision]

    def _choose(self, chooser: Chooser, lead: Evidence, reading: Reading) -> Sequence[_Result]:
        """One step with the board open. Nothing but a chosen cell works an output."""
        state, turn, until_s = self.state, Turn(), lead.quality.changed_s + LEASE_S
        lease = Lease(fresh_until_s=until_s)
        if state.obstacle is None:
            turn = chooser.step(state.board, state.deliberate, lead, reading.nirs)
            state.permission.awake_until_s = chooser.awake_until_s(state.board)
            state.permission.advance(lead.time_s)
            lease = Lease(until_s, chosen=turn.choice.commands if turn.choice else ())
        decision = self._decision(lead, reading, None, None, None)
        if turn.choice:
            state.calls += turn.choice.calls
            state.signal = BeatSignal(acted_s=lead.time_s)
            decision = structs.replace(decision, chosen=turn.choice.label)
        elif turn.beat:
            state.signal = BeatSignal(turn.beat, lead.time_s)
        news = turn.choice or turn.beat
        return [self._with_beat(lease, lead.quality), *filter(None, [news]), decision]

    def _listen(self, lead: Evidence, reading: Reading) -> Heard:
        state = self.state
        useless = state.obstacle or self._is_cut_off
        if not self._listener or useless or not state.permission.awaits_act(self._policy):
            state.deliberate = DeliberateState()
            return Heard(None, None)
        if reading.pressed is not None:
            state.deliberate.summoned = True
        heard = self._listener.read(state.deliberate, lead, reading.nirs)
        if heard.command is not None:  # the wearer is not told "done" if it may have been in vain
            sure = not any(self._commanded(state.output_faults))
            state.signal = BeatSignal(acted_s=lead.time_s) if sure else BeatSignal()
        elif heard.beat:
            state.signal = structs.replace(state.signal, beat=heard.beat, given_s=lead.time_s)
        return heard

    def _admit_act(self, command: str) -> bool:
        state, before_s = self.state, self.state.permission.awake_until_s
        admitted = state.permission.admit_act(command, state.time_s, self._policy)
        if state.permission.awake_until_s != before_s:  # the attempt that woke it is not a press
            state.intent.trigger.wait_for_rest()
        return admitted

    def _with_beat(self, lease: Lease, quality: Quality) -> Lease:
        """The lease with the beat's output added, which goes on in sleep when no other may."""
        state, style = self.state, self._policy.beat
        if not (style and state.permission.listening and state.signal.is_on(state.time_s, style)):
            return lease
        if not lease.until_s and state.status and state.status.state != "asleep":
            return lease  # whatever else is on must go off first
        return structs.replace(lease, until_s=quality.changed_s + LEASE_S, beat=True)

    def _forget_act(self) -> None:
        self.state.deliberate, self.state.signal = DeliberateState(), BeatSignal()
        if self._chooser:
            self._chooser.forget(self.state.board)

    def _commands(self, *positions: int | None) -> tuple[str | None, str | None]:
        """What is pressed and what is held. Scanning puts its items in its switch's place."""
        press, held = (None if at is None else self._model.commands[at] for at in positions)
        state, scan = self.state, self._policy.scan
        if state.permission.is_dozing(self._policy):
            held = None
        counts = state.permission.listening and not state.permission.is_dozing(self._policy)
        if scan is None or self._is_cut_off or not (counts or state.permission.practising):
            state.scanner = Scanner()
            return press, held
        if press == scan.command:
            press = state.scanner.press(scan, state.time_s, self._model.gate.refractory_s)
        return press, state.scanner.taken if held == scan.command else held

    def _decision(
        self,
        lead: Evidence,
        reading: Reading,
        press: str | None,
        rehearsed: str | None,
        act: str | None,
    ) -> Decision:
        eeg, nirs = (lead, reading.nirs) if self._lead == "eeg" else (None, lead)
        best = [max(side.scores) if side and side.scores else None for side in (eeg, nirs)]
        state, permission = self.state, self.state.permission
        quick = permission.granted and not (permission.is_dozing(self._policy) or self._chooser)
        return Decision(
            lead.time_s,
            reading.margin,
            best[0],
            best[1],
            press,
            reading.nirs_late,
            rehearsed,
            evidence=1.0 if act else state.deliberate.evidence,
            deliberate=act,
            listening=quick and state.obstacle is None and reading.margin is not None,
        )

    def _interrupt(self, obstacle: str) -> Sequence[Lease]:
        """Switch everything off, and forget the evidence."""
        state = self.state
        if state.obstacle is None:
            state.permission.count_fault(state.time_s, self._policy.faults)
        fired_s = state.intent.trigger.fired_s
        state.intent, state.obstacle = IntentState(state.intent.nirs), obstacle
        state.scanner, state.hindrance = Scanner(), Hindrance()
        self._forget_act()
        state.intent.trigger.fired_s = fired_s
        return [Lease()]

    def _obey(self, control: Control) -> Sequence[Lease]:
        state = self.state
        if control.action != "arm" or not state.permission.granted:
            state.scanner = Scanner()
            self._forget_act()
        if control.action == "stop":
            state.permission.stop()
            return [Lease(stop=True)]
        if control.action == "practise":
            state.permission.practising = True
            return [Lease()]
        if not state.permission.granted:  # an attempt that began before must not count
            state.intent.trigger.wait_for_rest()
            state.intent.trigger.spent = None  # nor keep out the next, once that rest is seen
            state.obstacle = state.obstacle or _RESTING
        if control.action == "arm":
            state.permission.arm()
        state.permission.practising = False
        return []

    def _note_outputs(self, report: Report) -> None:
        state, was_cut_off = self.state, self._is_cut_off
        before, now = self._commanded(state.output_faults), self._commanded(report.faults)
        state.output_faults = report.faults
        state.at_guard = Troubles(report.mishaps, report.mishaps * report.crippled)
        if self._policy.boards_apart:
            mended = changed = was_cut_off != self._is_cut_off
        else:
            changes = list(zip(before, now, strict=True))
            mended, changed = any(old and not new for old, new in changes), before != now
            if any(new and not old for old, new in changes):
                state.permission.count_fault(report.time_s, self._policy.faults)
        if mended:
            state.intent.trigger.wait_for_rest()
        if changed:
            state.scanner = Scanner()

    def _commanded(self, faults: tuple[str | None, ...]) -> tuple[str | None, ...]:
        """The faults of the commands' outputs. The beat and the alarm cannot cut those off."""
        return faults[: len(faults) - bool(self._policy.beat) - self._policy.has_alarm]

    @property
    def _is_cut_off(self) -> bool:
        faults = self._commanded(self.state.output_faults)
        return bool(faults) and all(faults) and not (self._policy.has_events or self._chooser)

    def _offer(self) -> Sequence[Offer]:
        state, chooser = self.state, self._chooser
        if chooser is None:
            return []
        if state.board.until_s is not None and not state.permission.is_awake:
            chooser.close(state.board)
            state.deliberate.pause()
        elif state.offer and chooser.still_stands(state.offer, state.board, state.deliberate):
            return []
        before, state.offer = state.offer, chooser.offer(state.board, state.deliberate)
        return [] if state.offer == before else [state.offer]

    def _status(self) -> Sequence[Status]:
        status = describe(self.state, self._policy, self._is_cut_off)
        before, self.state.status = self.state.status, status
        return [] if status == before else [status]
