"""The arbiter stage: it joins the person's intent with permission to act, and leases outputs.

It knows nothing of pages or cells. While the device is awake, it gives the wearer's board a `Turn`
for each step, and permits or refuses the `Choice` that may come back.
"""

from collections.abc import Sequence

from msgspec import structs

from actors.arbiter import merge
from actors.arbiter.beat_signal import BeatSignal
from actors.arbiter.hindrance import Hindrance
from actors.arbiter.intent import IntentReader, IntentState, Reading
from actors.arbiter.permission import Policy
from actors.arbiter.scanning import Scanner
from actors.arbiter.standing import describe, handicaps
from actors.arbiter.state import ArbiterState
from actors.decoding.deliberate import Heard, reader_for
from actors.runtime.stage import Stage
from protocols.aac.messages import Choice, Errand, Pause, Stay, Turn
from protocols.files.journal import Entry
from protocols.ipc.guard_link import Lease, Report
from protocols.messages import Beat, Control, Decision, Evidence, Gap
from protocols.model import Model
from protocols.notices import Failure, Pace, Refit, Undelivered
from protocols.release_budget import LEASE_S
from protocols.troubles import Trouble, trouble


class Arbiter(Stage[ArbiterState]):
    """Turns each step's `Evidence` into a `Lease` and a `Decision`, and tells its `Standing`."""

    def __init__(self, model: Model, policy: Policy, state: ArbiterState) -> None:
        self.state = state
        self._model, self._policy, self._lead = model, policy, model.lead
        self._reader, self._listener = IntentReader(model), None
        if policy.takes_deliberate:
            self._listener = reader_for(model, policy.beats_s)

    def handle(self, message: Entry) -> Sequence[Entry]:
        state, out = self.state, list[Entry]()
        match message:
            case Evidence() if message.modality == self._lead:
                out += self._decide(message)
            case Evidence():
                merge.remember(state.intent.nirs, message)
                if state.standing:
                    return []  # it changes nothing until it is due
            case Gap() if message.modality == self._lead:
                out += self._interrupt(self._of_signal(message.reason))
            case Gap():
                state.nirs_gap = message.reason
            case Failure():
                out += self._interrupt(message.trouble)
            case Control():
                out += self._obey(message)
            case Report():
                self._note_outputs(message)
            case Pace():
                state.pace = message
            case Refit(is_retuned=True):  # a lower threshold must not fire by itself
                state.intent.trigger.wait_for_rest()
            case Refit():
                out.append(Lease())
            case Choice() | Beat() | Stay():
                out += self._serve_board(message)
        out += self._end_turns()
        return out + state.news(describe(state, self._policy, self._is_cut_off))

    def restart(self) -> Sequence[Entry]:
        return self.handle(Failure(trouble("restarted", part="arbiter")))

    def _decide(self, lead: Evidence) -> Sequence[Entry]:
        state, quality = self.state, lead.quality
        state.time_s, state.fresh_until_s = lead.time_s, quality.changed_s + LEASE_S
        state.permission.advance(lead.time_s)
        if quality.unusable is not None:
            return self._interrupt(self._of_signal(quality.unusable))
        if not lead.scores and not quality.artefact:
            return self._interrupt(trouble("settling"))
        reading = self._reader.read(state.intent, lead)
        if state.obstacle is not None:
            state.obstacle = None if state.intent.trigger.ready else trouble("not-resting")
        state.started = state.started or state.obstacle is None
        state.handicaps = handicaps(state, quality, reading)
        free = state.intent.trigger.ready and state.intent.trigger.spent is None
        is_hidden = reading.margin is None or reading.jolted
        state.hindrance.note(lead.time_s, is_hidden, free or not self._takes_presses)
        if self._policy.has_board and state.permission.is_awake:
            return self._give_turn(lead, reading)
        heard = self._listen(lead, reading)
        act = None if heard.command is None else self._model.commands[heard.command]
        press, held = self._commands(reading.pressed, state.intent.holding)
        rehearsed = press if state.permission.practising else None
        if heard.command is not None or state.deliberate.is_under_way:
            state.permission.forget_presses()  # attempts on the beats are no pattern
        if press and not state.permission.admit(press, lead.time_s, self._policy):
            press = None
        lease = Lease(fresh_until_s=state.fresh_until_s)
        if state.permission.granted and state.obstacle is None:
            fallback = state.intent.fallback or (act is not None and heard.fallback)
            lease = Lease(state.fresh_until_s, press, held, fallback)
        if act and self._admit_act(act):
            lease = structs.replace(lease, deliberate=act)
        decision = self._decision(lead, reading, press, rehearsed, act)
        return [self._with_beat(lease), *filter(None, [heard.beat]), decision]

    def _give_turn(self, lead: Evidence, reading: Reading) -> Sequence[Entry]:
        """Take one step with the board open. Nothing but a chosen cell works an output."""
        state = self.state
        if not state.gives_turns:
            state.deliberate.pause()
        state.gives_turns, decision = True, self._decision(lead, reading, None, None, None)
        if state.obstacle or not self._listener:
            return [self._with_beat(Lease(fresh_until_s=state.fresh_until_s)), decision]
        self._listener.remember(state.deliberate, lead, reading.nirs)
        turn = Turn(lead, reading.nirs, state.deliberate.look, state.deliberate.streaks.acted_s)
        return [self._with_beat(Lease(state.fresh_until_s)), turn, decision]

    def _serve_board(self, asked: Choice | Beat | Stay) -> Sequence[Entry]:
        """Do what the board asks, unless permission has ended since the turn that it answers."""
        state = self.state
        is_permitted = state.permission.is_awake and state.gives_turns and state.obstacle is None
        match asked:
            case Choice() if is_permitted:
                state.signal = BeatSignal(acted_s=asked.time_s)
                until_s = min(state.fresh_until_s, asked.time_s + LEASE_S)
                return [self._with_beat(Lease(until_s, chosen=asked.commands)), Errand(asked)]
            case Choice() if state.permission.granted:  # it is spoken, and the guard drops the rest
                return [Lease(chosen=asked.commands), Errand(asked)]
            case Choice() if asked.commands:
                return [Undelivered(trouble("refused", label=asked.label), asked.time_s)]
            case Beat() if is_permitted:
                state.signal = BeatSignal(asked, state.time_s)
                return [self._with_beat(Lease(state.fresh_until_s))]
            case Stay() if state.permission.is_awake and state.gives_turns:
                state.permission.awake_until_s, state.deliberate.look = asked.until_s, asked.look
                state.permission.advance(state.time_s)
        return []

    def _end_turns(self) -> Sequence[Pause]:
        state = self.state
        if not state.gives_turns or state.permission.is_awake:
            return []
        state.gives_turns = False
        state.deliberate.pause()
        return [Pause("doze" if state.permission.granted else "off")]

    def _listen(self, lead: Evidence, reading: Reading) -> Heard:
        state = self.state
        useless = state.obstacle or self._is_cut_off
        if not self._listener or useless or not state.permission.awaits_act(self._policy):
            state.deliberate = state.deliberate.afresh()
            return Heard()
        if reading.pressed is not None:
            state.deliberate.summoned = True
        heard = self._listener.read(state.deliberate, lead, reading.nirs, state.pace.beat_s)
        if heard.command is not None:  # the wearer is not told "done" if it may have been in vain
            state.signal = BeatSignal() if any(state.faulty) else BeatSignal(acted_s=lead.time_s)
        elif heard.beat:
            state.signal = structs.replace(state.signal, beat=heard.beat, given_s=lead.time_s)
        return heard

    def _admit_act(self, command: str) -> bool:
        state, before_s = self.state, self.state.permission.awake_until_s
        until_s = state.time_s + state.pace.awake_s
        admitted = state.permission.admit_act(command, until_s, self._policy)
        if state.permission.awake_until_s != before_s:  # the attempt that woke it is not a press
            state.intent.trigger.wait_for_rest()
        return admitted

    def _with_beat(self, lease: Lease) -> Lease:
        """The lease with the beat's output added, which goes on in sleep when no other may."""
        state, style = self.state, self._policy.beat
        if not (style and state.permission.listening and state.signal.is_on(state.time_s, style)):
            return lease
        if not lease.until_s and state.standing and state.standing.state != "asleep":
            return lease  # whatever else is on must go off first
        return structs.replace(lease, until_s=lease.until_s or state.fresh_until_s, beat=True)

    def _forget_act(self) -> Sequence[Pause]:
        self.state.deliberate, self.state.signal = self.state.deliberate.afresh(), BeatSignal()
        return [Pause("fault")] * self.state.gives_turns

    @property
    def _takes_presses(self) -> bool:
        return not (self.state.permission.is_dozing(self._policy) or self._policy.has_board)

    def _of_signal(self, why: str) -> Trouble:
        return trouble("signal", modality=self._lead.upper(), why=why)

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
        if state.intent.trigger.spent == self._model.commands.index(scan.command):
            state.scanner.hold_back(state.time_s)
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
        state, quick = self.state, self.state.permission.granted and self._takes_presses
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
            progress=state.deliberate.accumulator.sums,
        )

    def _interrupt(self, obstacle: Trouble) -> Sequence[Lease | Pause]:
        """Switch everything off, and forget the evidence."""
        state = self.state
        if state.obstacle is None:
            state.permission.count_fault(state.time_s, self._policy.faults)
        fired_s = state.intent.trigger.fired_s
        state.intent, state.obstacle = IntentState(state.intent.nirs), obstacle
        state.scanner, state.hindrance = Scanner(), Hindrance()
        state.intent.trigger.fired_s = fired_s
        return [Lease(), *self._forget_act()]

    def _obey(self, control: Control) -> Sequence[Lease | Pause]:
        state, pause = self.state, list[Pause]()
        if control.action != "arm" or not state.permission.granted:
            state.scanner = Scanner()
            pause += self._forget_act()
        if control.action == "stop":
            state.permission.stop()
            return [Lease(stop=True), *pause]
        if control.action == "practise":
            state.permission.practising = True
            return [Lease(), *pause]
        if not state.permission.granted:  # an attempt that began before must not count
            state.intent.trigger.wait_for_rest()
            state.intent.trigger.spent = None  # nor keep out the next, once that rest is seen
            state.obstacle = state.obstacle or trouble("not-resting")
        if control.action == "arm":
            state.permission.arm()
        state.permission.practising = False
        return pause

    def _note_outputs(self, report: Report) -> None:
        state, was_cut_off = self.state, self._is_cut_off
        before, now = state.faulty, report.faulty("command")
        state.faulty = now
        if self._policy.isolates_output_faults:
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

    @property
    def _is_cut_off(self) -> bool:
        faulty, policy = self.state.faulty, self._policy
        return bool(faulty) and all(faulty) and not (policy.has_events or policy.has_board)
