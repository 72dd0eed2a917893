"""The rules for when an output may be on: a pure state machine, which is told the time."""

from collections import deque
from collections.abc import Container, Sequence

from actors.guard.mishaps import Mishaps
from actors.guard.setup import Setup
from protocols.ipc.guard_link import Cause, Drop, Lease, Report
from protocols.release_budget import LEASE_S
from protocols.troubles import trouble

_QUICKEST_ATTEMPT_S = 1.0
_LATEST_DROPS = 16
# A press that is dropped for one of these reasons has had its effect, so it is not a mishap.
_ON_ALREADY, _ENDS_RIVAL = "its output was on already", "another output of its group was on"


class Rules:
    """The on/off state of the outputs, by index. Only a fresh press ever switches one on."""

    def __init__(self, setup: Setup, now_s: float) -> None:
        self._mishaps = Mishaps()
        self._outputs, self._beats = setup.of("command", "beat"), setup.of("beat").keys()
        self._roles = tuple(each.role for each in setup.outputs)
        self._names, self._is_reverse = setup.names, bool(setup.alarm and setup.alarm.reverse)
        self._causes: dict[int, Cause] = dict.fromkeys(self._outputs, "start")
        self._drops: deque[Drop] = deque(maxlen=_LATEST_DROPS)
        self._lease = Lease()
        self._lease_end_s = now_s
        self._on_since_s: dict[int, float] = {}
        self._held: set[int] = set()
        self._off_since_s = dict.fromkeys(self._outputs, now_s)
        self._unsure = set(self._outputs)

    def on(self) -> dict[int, float]:
        """Return each output that is on, and when it goes off if no new lease arrives."""
        return {index: self._end_s(index) for index in self._on_since_s}

    def report(self, now_s: float, on: Container[int], faults: Sequence[str | None]) -> Report:
        """Return the guard's `Report`, with any reason that a press now might be dropped."""
        resting = [
            trouble("off-time", command=output.command, seconds=output.min_off_s)
            for index, output in self._outputs.items()
            if self._off_since_s[index] + output.min_off_s > now_s + _QUICKEST_ATTEMPT_S
        ]
        return Report(
            now_s,
            tuple(index in on for index in range(len(faults))),
            tuple(faults),
            (*self._mishaps.recent(now_s), *resting),
            self._mishaps.is_crippling,
            self._mishaps.dropped,
            self._roles,
            self._names,
            tuple(self._cause(index, index in on) for index in range(len(self._roles))),
            tuple(self._drops),
        )

    def advance(self, now_s: float) -> None:
        for index, end_s in self.on().items():
            if end_s <= now_s:
                self._switch_off(index, self._why_ended(index))

    def renew(self, lease: Lease, now_s: float) -> None:
        self.advance(now_s)  # a lease that has run out is not revived
        before, self._lease = self._lease, lease
        if fresh_until_s := lease.until_s or lease.fresh_until_s:
            lapsed = bool(before.until_s) and now_s > self._lease_end_s
            self._mishaps.note_lease(lapsed, fresh_until_s <= now_s, now_s)
        else:
            self._mishaps.note_pause()
        self._lease_end_s = min(lease.until_s, now_s + LEASE_S) if lease.until_s > now_s else now_s
        self._held = {i for i in self._held if self._is_meant(i)}
        self.advance(now_s)
        for index, output in self._outputs.items():
            if index in self._beats:
                pressed = lease.beat and not before.beat
            else:
                pressed = output.command == lease.activated(output.deliberate)
                pressed |= output.command in lease.chosen and not output.motion
            if pressed and (refusal := self._press(index, now_s)) and index not in self._beats:
                self._note_drop(index, refusal, now_s)

    def _note_drop(self, index: int, why: str, now_s: float) -> None:
        self._drops.append(
            Drop(self._drops[-1].number + 1 if self._drops else 1, now_s, index, why)
        )
        if why not in (_ON_ALREADY, _ENDS_RIVAL):
            self._mishaps.note_drop(self._outputs[index].command, why, now_s)

    def confirm_off(self, index: int, now_s: float) -> None:
        """Note that a healthy output has been told "off". The off-time counts from here."""
        if index in self._unsure:
            self._unsure.remove(index)
            self._off_since_s[index] = now_s

    def fault(self, index: int) -> None:
        """Note a fault of the output's port: for all we know, the output may be stuck on."""
        self._switch_off(index, "fault")

    def _press(self, index: int, now_s: float) -> str | None:
        """Apply a press. If it did not switch its own output, return the reason."""
        output = self._outputs[index]
        if self._lease_end_s <= now_s:
            return "it came too late"
        if index in self._on_since_s:
            if output.mode != "latch":
                return _ON_ALREADY
            self._switch_off(index, "toggled")
            return None
        group = [
            other
            for other, rival in self._outputs.items()
            if other == index or (output.group is not None and rival.group == output.group)
        ]
        if rivals := [other for other in group if other in self._on_since_s]:
            for other in rivals:
                self._switch_off(other, "rival")
            return _ENDS_RIVAL
        if not all(self._has_rested(other, now_s) for other in group):
            return "its output was not ready"
        if output.motion and self._lease.fallback:
            return "nothing moves without NIRS"
        self._on_since_s[index] = now_s
        act: Cause = "deliberate" if output.deliberate else "press"
        self._causes[index] = "choice" if output.command in self._lease.chosen else act
        if output.mode == "hold" and self._is_meant(index):
            self._held.add(index)
        return None

    def _is_meant(self, index: int) -> bool:
        """Return whether the intent that switched on an output in hold mode still lasts."""
        if index in self._beats:
            return self._lease.beat
        return self._outputs[index].command == self._lease.holding

    def _has_rested(self, index: int, now_s: float) -> bool:
        rested_s = self._off_since_s[index] + self._outputs[index].min_off_s
        return index not in self._unsure and now_s >= rested_s

    def _end_s(self, index: int) -> float:
        output, since_s = self._outputs[index], self._on_since_s[index]
        if output.motion and self._lease.fallback:
            return since_s
        lasting = output.mode == "latch" or index in self._held
        return min(
            self._lease_end_s, since_s + (output.longest_on_s if lasting else output.pulse_s)
        )

    def _why_ended(self, index: int) -> Cause:
        output, lease = self._outputs[index], self._lease
        if not lease.until_s:
            return "stop" if lease.stop else "withdrawn"
        if output.motion and lease.fallback:
            return "fallback"
        if self._end_s(index) == self._lease_end_s:
            return "lapsed"
        if output.mode == "latch" or index in self._held:
            return "longest"
        return "let-go" if output.mode == "hold" else "pulse"

    def _cause(self, index: int, is_on: bool) -> Cause:
        """Return why an output is on or off. An output that has no rules here is the alarm's."""
        return self._causes.get(index, "not-due" if is_on == self._is_reverse else "due")

    def _switch_off(self, index: int, cause: Cause) -> None:
        if self._on_since_s.pop(index, None) is not None:
            self._causes[index] = cause
        self._held.discard(index)
        self._unsure.add(index)
