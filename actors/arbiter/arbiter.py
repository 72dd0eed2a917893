"""The arbiter stage: it joins the person's intent with permission to act, and leases outputs."""

from collections.abc import Sequence

from msgspec import Struct, field

from actors.arbiter import merge
from actors.arbiter.intent import IntentReader, IntentState, Reading
from actors.arbiter.permission import Permission, Policy
from actors.arbiter.scanning import Scanner
from actors.arbiter.status import describe
from actors.stage import Stage
from protocols.guard_link import LEASE_S, Lease, Report
from protocols.messages import Control, Decision, Evidence, Failure, Gap, Quality, Status
from protocols.model import Model

_SETTLING = "waiting for the signal to settle"
_RESTING = "waiting for the wearer to rest"


class ArbiterState(Struct):
    permission: Permission
    output_faults: tuple[str | None, ...]  # one for each output
    intent: IntentState = field(default_factory=IntentState)
    obstacle: str | None = "waiting for signals"  # why nothing can be decided
    handicaps: tuple[str, ...] = ()
    nirs_gap: str = "no signal"
    started: bool = False
    time_s: float = 0.0
    status: Status | None = None
    scanner: Scanner = field(default_factory=Scanner)


class Arbiter(Stage[ArbiterState]):
    def __init__(self, model: Model, policy: Policy, state: ArbiterState) -> None:
        self.state = state
        self._model = model
        self._policy = policy
        self._reader = IntentReader(model)
        self._lead = model.lead

    def handle(
        self, message: Evidence | Gap | Control | Failure | Report
    ) -> Sequence[Lease | Decision | Status]:
        out: Sequence[Lease | Decision] = ()
        match message:
            case Evidence() if message.modality == self._lead:
                out = self._decide(message)
            case Evidence():
                merge.remember(self.state.intent.nirs, message)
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
        return [*out, *self._status()]

    def restart(self) -> Sequence[Lease | Decision | Status]:
        return self.handle(Failure("the arbiter restarted"))

    def _decide(self, lead: Evidence) -> Sequence[Lease | Decision]:
        state, quality = self.state, lead.quality
        state.time_s = lead.time_s
        if quality.unusable is not None:
            return self._interrupt(f"{self._lead.upper()}: {quality.unusable}")
        if not lead.scores and not quality.artefact:
            return self._interrupt(_SETTLING)
        reading = self._reader.read(state.intent, lead)
        if state.obstacle is not None:
            state.obstacle = None if state.intent.trigger.ready else _RESTING
        state.started = state.started or state.obstacle is None
        state.handicaps = self._handicaps(quality, reading.nirs)
        press, held = self._commands(reading.pressed, state.intent.holding)
        rehearsed = press if state.permission.practising else None
        if press and not state.permission.admit(press, lead.time_s, self._policy.sleep):
            press = None
        lease = Lease()
        if state.permission.granted and state.obstacle is None:
            lease = Lease(quality.changed_s + LEASE_S, press, held, state.intent.fallback)
        return [lease, self._decision(lead, reading, press, rehearsed)]

    def _commands(self, *positions: int | None) -> tuple[str | None, str | None]:
        """What is pressed and what is held. Scanning puts its items in its switch's place."""
        press, held = (None if at is None else self._model.commands[at] for at in positions)
        state, scan = self.state, self._policy.scan
        if scan is None or not (state.permission.listening or state.permission.practising):
            state.scanner = Scanner()
            return press, held
        if press == scan.command:
            press = state.scanner.press(scan, state.time_s, self._model.gate.refractory_s)
        return press, state.scanner.taken if held == scan.command else held

    def _decision(
        self, lead: Evidence, reading: Reading, press: str | None, rehearsed: str | None
    ) -> Decision:
        eeg, nirs = (lead, reading.nirs) if self._lead == "eeg" else (None, lead)
        best = [max(side.scores) if side and side.scores else None for side in (eeg, nirs)]
        return Decision(
            lead.time_s, reading.margin, best[0], best[1], press, reading.nirs_late, rehearsed
        )

    def _interrupt(self, obstacle: str) -> Sequence[Lease]:
        """Switch everything off, and forget the evidence."""
        state = self.state
        if state.obstacle is None:
            state.permission.count_fault(state.time_s, self._policy.faults)
        fired_s = state.intent.trigger.fired_s
        state.intent, state.obstacle = IntentState(state.intent.nirs), obstacle
        state.scanner = Scanner()
        state.intent.trigger.fired_s = fired_s
        return [Lease()]

    def _obey(self, control: Control) -> Sequence[Lease]:
        state = self.state
        if control.action != "arm" or not state.permission.granted:
            state.scanner = Scanner()
        if control.action == "stop":
            state.permission.stop()
            return [Lease()]
        if control.action == "practise":
            state.permission.practising = True
            return [Lease()]
        if not state.permission.granted:  # an attempt that began before must not count
            state.intent.trigger.wait_for_rest()
            state.obstacle = state.obstacle or _RESTING
        state.permission.arm()
        return []

    def _note_outputs(self, report: Report) -> None:
        state = self.state
        changes = list(zip(state.output_faults, report.faults, strict=True))
        if any(old and not new for old, new in changes):
            state.intent.trigger.wait_for_rest()
        if any(new and not old for old, new in changes):
            state.permission.count_fault(report.time_s, self._policy.faults)
        if state.output_faults != report.faults:
            state.scanner = Scanner()
        state.output_faults = report.faults

    def _handicaps(self, quality: Quality, nirs: Evidence | None) -> tuple[str, ...]:
        bad = quality.bad | (nirs.quality.bad if nirs and nirs.scores else {})
        found = [f"{name} is {reason}" for name, reason in bad.items()]
        if self.state.intent.fallback:
            if nirs is None:
                why = self.state.nirs_gap
            else:
                why = nirs.quality.unusable or ("movement" if nirs.quality.artefact else "settling")
            found.insert(0, f"deciding from EEG alone (NIRS: {why})")
        return tuple(found)

    def _status(self) -> Sequence[Status]:
        state = self.state
        faults = tuple(dict.fromkeys(fault for fault in state.output_faults if fault))
        obstacle = faults[0] if faults and all(state.output_faults) else state.obstacle
        scan = self._policy.scan
        offer = state.scanner.on_offer(scan, state.time_s) if scan else None
        status = describe(state.permission, state.started, obstacle, state.handicaps, faults, offer)
        if status == state.status:
            return []
        state.status = status
        return [status]
