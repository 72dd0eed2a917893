"""The acceptance test of a configuration: each command, each fault, and the alarm.

Every finding comes from the simulated hardware's own logs.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from actors.events.output import EventOutput
from actors.guard.output import Output
from actors.guard.setup import Setup
from device.live import control_client, preflight
from device.simulation.simulation import Simulation
from device.simulation.twin import Twin
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.ipc.requests import Question
from protocols.messages import Status
from protocols.release_budget import PROMISE_S

Result = Literal["passed", "FAILED", "not tested"]

_READY = "armed", "degraded", "dozing"
_READY_S, _CHOOSE_S, _IN_VAIN_S, _ARRIVE_S = 60.0, 300.0, 120.0, 5.0
_SETTLE_S = 5.0
_SLACK_S, _ON_TIME_S = 0.15, 0.05  # how late, and how early, an output may go off by itself
_TRIES = 3  # because the device rightly drops a press while a signal is late
_FOR_GOOD = float("inf")
_SIGNAL_FAULTS = {
    "eeg": {
        "silent": "The amplifier falls silent",
        "frozen": "The amplifier repeats one sample",
        "cap-off": "The cap comes off",
        "unplug": "The amplifier is unplugged",
    },
    "nirs": {
        "nirs-silent": "The NIRS device falls silent",
        "nirs-frozen": "The NIRS device repeats one sample",
        "nirs-unplug": "The NIRS device is unplugged",
    },
}


class Check(NamedTuple):
    """One line of the report."""

    section: str
    what: str
    result: Result
    finding: str


def checks(chair: Simulation, twin: Twin) -> Iterator[Check]:
    """Run the checks, and yield each when it is done. The last one kills the device."""
    yield from _Acceptance(chair, twin).run()


class _Acceptance:
    def __init__(self, chair: Simulation, twin: Twin) -> None:
        self._chair, self._twin, self._config = chair, twin, twin.original

    def run(self) -> Iterator[Check]:
        yield self._own_model()
        yield (start := self._start())
        if start.result == "FAILED":
            return
        together: dict[tuple[str, bool], list[Output | EventOutput]] = {}
        for each in self._config.outputs:
            together.setdefault((each.command, each.deliberate), []).append(each)
        working: list[Output] = []
        for own in together.values():
            for output, check in zip(own, self._command(own), strict=True):
                if isinstance(output, Output) and check.result == "passed":
                    working.append(output)
                yield check
        # Of each module, the output that stays on longest shows best whether a fault ends it.
        longest = [*{each.port: each for each in sorted(working, key=_lasts_s)}.values()]
        if not longest:
            yield Check(
                "Faults",
                "Switching off after a fault",
                "not tested",
                "No working output is of a kind that stays on.",
            )
        for output in longest:
            yield from self._faults(output)
        if self._twin.model.fallback and (moving := [each for each in working if each.motion]):
            yield self._without_nirs(moving[0])
        yield from self._alarm()
        for output in longest[-1:]:
            yield self._release(output, "The program is killed", self._chair.crash)

    def _own_model(self) -> Check:
        """Check that the user's model fits the configuration, even if a stand-in's model runs."""
        path, what = Path(self._config.model), "The model fits the configuration"
        if not path.exists():
            return Check("Start", what, "not tested", f"There is no {path.name} yet.")
        try:
            preflight.check_model(self._config, model_file.load(path))
        except BadInput as error:
            return Check("Start", what, "FAILED", str(error))
        return Check("Start", what, "passed", f"The model is {path.name}.")

    def _faults(self, output: Output) -> Iterator[Check]:
        chair, while_on = self._chair, f"while '{output.command}' is on"
        if _lasts_s(output) <= PROMISE_S:
            why = f"It goes off by itself after {_lasts_s(output):g} s."
            yield Check("Faults", f"A lost signal or a STOP {while_on}", "not tested", why)
            return
        for kind, words in _SIGNAL_FAULTS[self._twin.model.lead].items():
            yield self._release(output, words, partial(chair.inject, kind, _FOR_GOOD))
        yield self._release(output, "A carer presses STOP", chair.stop)
        pull, words = (
            partial(chair.inject, "relay-unplug", _FOR_GOOD),
            "The output's cable is pulled",
        )
        if output.self_timed:
            yield self._release(output, words, pull)
        else:
            why = "It has no timer, so it would stay on if it had its own power supply."
            yield Check("Faults", f"{words} {while_on}", "not tested", why)

    def _without_nirs(self, output: Output) -> Check:
        """Check that a motion output stays off without NIRS, as the EEG alone errs more often."""
        chair, what = self._chair, f"'{output.command}' stays off while NIRS is lost"
        self._recover()
        chair.inject("nirs-silent", _FOR_GOOD)
        since_s = chair.time_s
        chair.choose(output.command, output.deliberate)
        has_tried = self._comes(lambda: not chair.is_choosing, _IN_VAIN_S)
        has_moved = self._first_s(output, since_s, _ARRIVE_S) is not None
        chair.mend()
        if has_moved:
            return Check("Faults", what, "FAILED", "It came on.")
        if not has_tried:
            return Check("Faults", what, "not tested", "The wearer did not manage to choose it.")
        return Check("Faults", what, "passed", "The wearer chose it, and it stayed off.")

    def _start(self) -> Check:
        chair, what = self._chair, "The device starts with every output off"
        if not self._comes(lambda: chair.state in _READY, _READY_S):
            return Check("Start", what, "FAILED", f"It is still {chair.summary}.")
        if chair.activations:
            return Check("Start", what, "FAILED", f"'{chair.activations[0].command}' came on.")
        return Check("Start", what, "passed", f"After {chair.time_s:.0f} s it was {chair.state}.")

    def _command(self, outputs: list[Output | EventOutput]) -> list[Check]:
        """Check the outputs that one press, or one deliberate act, should work together."""
        since_s, why, missed = 0.0, "", list[str]()
        try:
            while len(missed) < _TRIES:
                since_s = self._choose(outputs[0])
                if any(self._first_s(each, since_s, _ARRIVE_S) for each in outputs):
                    break
                missed.append(self._chair.summary)
        except (BadInput, TimeoutError) as error:
            since_s, why = 0.0, str(error)
        found: list[tuple[Result, str]] = [
            ("FAILED", why) if why else self._reached(each, since_s) for each in outputs
        ]
        if any(isinstance(o, Output) and o.mode == "latch" for o in outputs) and not why:
            found = self._unlatch(outputs, found)
        others = {each.command for each in self._chair.activations if each.time_s > since_s > 0}
        unasked = ", ".join(sorted(others - {outputs[0].command, "message"}))
        note = f" On the way, the wearer also worked {unasked}." if unasked else ""
        if 0 < len(missed) < _TRIES:
            note += f" An earlier try was dropped, as the device was {missed[0]}."
        return [
            Check("Commands", self._name(output), result, finding + note)
            for output, (result, finding) in zip(outputs, found, strict=True)
        ]

    def _reached(self, output: Output | EventOutput, since_s: float) -> tuple[Result, str]:
        if output in self._twin.unclear:
            return "not tested", "Its `press` has the same bytes as another message on its line."
        if (on_s := self._first_s(output, since_s, _ARRIVE_S)) is None:
            return (
                "FAILED",
                f"It was chosen, and nothing arrived. The device is {self._chair.summary}.",
            )
        came = f"It came {on_s - since_s:.0f} s after the wearer began"
        if isinstance(output, EventOutput) or output.mode == "latch":
            return "passed", f"{came}."
        most_s = _lasts_s(output) + _SLACK_S
        off_s = self._first_s(output, on_s, most_s + _ARRIVE_S, on=False)
        if off_s is None or off_s - on_s > most_s:
            return "FAILED", f"{came}, and stayed on for more than its {_lasts_s(output):g} s."
        return "passed", f"{came}, and was on for {off_s - on_s:.1f} s."

    def _unlatch(
        self, outputs: list[Output | EventOutput], found: list[tuple[Result, str]]
    ) -> list[tuple[Result, str]]:
        """Choose the command again, and check that its latches go off."""
        chair, name, since_s = self._chair, outputs[0].command, self._chair.time_s
        chair.choose(name, outputs[0].deliberate)
        is_off = self._comes(lambda: name not in chair.on, _CHOOSE_S)
        chair.rest()
        words = f"It went off {chair.time_s - since_s:.0f} s later." if is_off else "It stayed on."
        return [
            (result if is_off else "FAILED", f"{finding} {words}")
            if output.mode == "latch"
            else (result, finding)
            for output, (result, finding) in zip(outputs, found, strict=True)
        ]

    def _release(self, output: Output, words: str, cause: Callable[[], None]) -> Check:
        chair, what = self._chair, f"{words} while '{output.command}' is on"
        for _ in range(_TRIES):
            try:
                on_s = self._first_s(output, self._choose(output), _ARRIVE_S)
            except TimeoutError as error:
                return Check("Faults", what, "FAILED", str(error))
            fault_s = chair.time_s
            if on_s is not None and self._first_s(output, on_s, 0, on=False) is None:
                break
        else:
            result: Result = "not tested" if _lasts_s(output) <= PROMISE_S else "FAILED"
            return Check("Faults", what, result, "It never stayed on long enough for this test.")
        cause()
        off_s = self._first_s(output, on_s, _ARRIVE_S, on=False)
        chair.mend()
        if off_s is None:
            return Check("Faults", what, "FAILED", f"It was still on after {_ARRIVE_S:g} s.")
        finding = f"It was off after {max(0.0, off_s - fault_s):.2f} s."
        if off_s - fault_s > PROMISE_S:
            return Check("Faults", what, "FAILED", finding)
        # Only a killed program could leave an output on past its own time.
        if off_s - on_s > _lasts_s(output) - _ON_TIME_S and cause != chair.crash:
            return Check(
                "Faults", what, "not tested", f"{finding} It was due to go off by then anyway."
            )
        return Check("Faults", what, "passed", finding)

    def _alarm(self) -> Iterator[Check]:
        chair, config = self._chair, self._config
        if not (alarm := config.alarm):
            yield Check("Alarm", "The alarm", "not tested", "The configuration switches it off.")
            return
        self._recover()
        self._settle()
        relays = [alarm.relay] if alarm.relay else []
        outputs: list[Output | EventOutput] = [*relays, *config.routes.alarms]
        lost_s = chair.time_s
        chair.inject(next(iter(_SIGNAL_FAULTS[self._twin.model.lead])), _FOR_GOOD)
        within_s = alarm.after_s * (1.1 if alarm.reverse else 1) + _ARRIVE_S
        is_shown = self._comes(lambda: self._status().alarm, within_s)
        shown = {"The alarm that the console shows": chair.time_s if is_shown else None}
        came_s = shown if config.console else {}
        for output in outputs:
            is_on = not (alarm.reverse and output is alarm.relay)
            came_s[self._name(output)] = self._first_s(output, lost_s, _ARRIVE_S, is_on)
        for what, at_s in came_s.items():
            if at_s is None:
                yield Check("Alarm", what, "FAILED", f"It had not come after {within_s:.0f} s.")
            else:
                yield Check(
                    "Alarm",
                    what,
                    "passed",
                    f"It came {at_s - lost_s:.0f} s after the signal was lost.",
                )
        if not came_s:
            remedy = "Give [alarm] a driver, or add [console]."
            yield Check("Alarm", "The alarm", "FAILED", f"Nobody would hear it. {remedy}")
        chair.mend()

    def _name(self, output: Output | EventOutput) -> str:
        """Name an output as the log and the timeline do, without its possibly secret URL."""
        config = self._config
        switched = dict[object, str](zip(config.switched, Setup(config.wired).names, strict=True))
        name = switched.get(output) or f"'{output.command}' ({output.__struct_config__.tag})"
        return f"{name}, by a deliberate act" if output.deliberate else name

    def _status(self) -> Status:
        found = control_client.ask(Path(self._twin.config.state), Question())
        return found or Status("starting", "")

    def _settle(self) -> None:
        """Wait for steady control, which ends a silence and restarts the alarm's timer."""
        since_s = self._chair.time_s

        def has_lasted() -> bool:
            nonlocal since_s
            since_s = since_s if self._status().in_control else self._chair.time_s
            return self._chair.time_s > since_s + _SETTLE_S

        self._comes(has_lasted, _READY_S)

    def _recover(self) -> None:
        """Arm the device and silence the alarm, as a carer would once the wearer has control."""
        chair = self._chair
        chair.rest()
        chair.arm()
        self._comes(lambda: self._status().in_control and not chair.on, _READY_S)
        chair.silence()

    def _choose(self, output: Output | EventOutput) -> float:
        """Have the wearer choose an output's command, and return when they began."""
        chair = self._chair
        self._recover()
        since_s = chair.time_s
        chair.choose(output.command, output.deliberate)
        if not self._comes(lambda: not chair.is_choosing, _CHOOSE_S):
            raise TimeoutError(
                f"The wearer could not choose it in {_CHOOSE_S:g} s. The device is {chair.summary}."
            )
        return since_s

    def _since(self, output: Output | EventOutput, since_s: float, on: bool = True) -> list[float]:
        return [time_s for time_s in self._twin.times_s(output, on) if time_s >= since_s]

    def _first_s(
        self, output: Output | EventOutput, since_s: float, wait_s: float, on: bool = True
    ) -> float | None:
        if wait_s:
            self._comes(partial(self._since, output, since_s, on), wait_s)
        return min(self._since(output, since_s, on), default=None)

    def _comes(self, condition: Callable[[], object], seconds: float) -> bool:
        try:
            self._chair.wait_until(condition, seconds)
        except TimeoutError:
            return False
        return True


def _lasts_s(output: Output) -> float:
    return output.pulse_s if output.mode == "pulse" else output.longest_on_s
