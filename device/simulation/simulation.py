"""A running device on simulated hardware, as a user's own test sees it."""

import time
from collections.abc import Callable

from actors.events.output import ALARM
from device.config import Config
from device.judging.scoring import Activation
from device.library import arguments
from device.live import child, control_client
from device.simulation.asking import Asking
from device.simulation.twin import MURMUR, VOICE
from firmware_sim import faults, person
from firmware_sim.background import Background
from firmware_sim.hardware import Arrived, Hardware, Switched
from protocols.errors import BadInput
from protocols.ipc.requests import Silence
from protocols.messages import Cue, State
from protocols.model import Model

_POLL_S = 0.02
_ONE_PRESS_S = 1.0  # all the outputs of one press are worked within this time
_OWN = "beat", ALARM  # the outputs that no command works


class Simulation:
    """A running device, its simulated wearer and its hardware. `simulate` makes one.

    Times are in seconds since the amplifier began to stream, and pass in real time. What it says
    about outputs comes from the simulated hardware's own logs, and not from the device.
    """

    def __init__(
        self,
        config: Config,
        model: Model,
        hardware: Hardware,
        device: child.DeviceProcess,
        background: Background,
    ) -> None:
        self.config_path = hardware.config_path  # for `brainswitch status` and the like
        self._config, self._model, self._hardware = config, model, hardware
        self._device, self._call = device, background.call
        self._asking = self._call(lambda: Asking(hardware, config, model))

    @property
    def time_s(self) -> float:
        """The current time, in seconds since the amplifier began to stream."""
        return self._hardware.timeline.time_s(time.monotonic())

    @property
    def state(self) -> State:
        """The device's state, as its log names it: "armed", "suspended" and so on."""
        status = self._device.status()
        return status.state if status else "starting"

    @property
    def summary(self) -> str:
        """The state with its reason, as in "suspended: the EEG has stopped"."""
        return self._device.summary()

    @property
    def log(self) -> str:
        """All that the device has written to its log."""
        return self._device.log

    @property
    def on(self) -> set[str]:
        """The commands whose outputs are on now."""
        return self._closed() - {*_OWN}

    @property
    def switchings(self) -> list[Switched]:
        """Each time that an output has gone on or off. That includes the beat and the alarm."""
        return [each for _, each in self._call(self._hardware.switchings)]

    @property
    def sent(self) -> list[Arrived]:
        """Each event that has reached a web server or an MQTT broker."""
        found = self._call(self._hardware.arrivals)
        return [each for name, each in found if name not in (VOICE, MURMUR)]

    @property
    def said(self) -> list[str]:
        """Each text that has been spoken aloud, without the board's offers."""
        return [each.text for name, each in self._call(self._hardware.arrivals) if name == VOICE]

    @property
    def activations(self) -> list[Activation]:
        """Each time that a command has reached an output.

        A press that works several outputs of one command counts once.
        """
        switched = [
            (where, each) for where, each in self._call(self._hardware.switchings) if each.on
        ]
        arrived = [
            ((name, each.address), each) for name, each in self._call(self._hardware.arrivals)
        ]
        found: list[Activation] = []
        latest: dict[str, tuple[float, set[object]]] = {}  # each command's press, and its outputs
        for where, each in sorted([*switched, *arrived], key=lambda pair: pair[1].time_s):
            since_s, worked = latest.get(each.command, (-_ONE_PRESS_S, set()))
            if each.time_s < since_s + _ONE_PRESS_S and where not in worked:
                worked.add(where)
            elif each.command and each.command not in _OWN:
                latest[each.command] = each.time_s, {where}
                found.append(Activation(each.time_s, each.command))
        return found

    @property
    def alarm(self) -> bool:
        """Whether the alarm is on, according to its relay. Without a relay, the device is asked."""
        if (settings := self._config.alarm) and settings.relay:
            return (ALARM in self._closed()) != settings.reverse
        status = self._device.status()
        return bool(status and status.alarm)

    @property
    def is_choosing(self) -> bool:
        """Whether the wearer is still at work on what `choose` or `say` has asked for."""
        return bool(self._call(lambda: self._asking.is_busy))

    def received(self, command: str, driver: str | None = None) -> bytes:
        """Return all the bytes that have come down the line of this command's output.

        If the command has outputs on several lines, `driver` picks one. The default is the first.
        """
        lines = [module for (module, _), own in self._hardware.commands.items() if own == command]
        if not (lines := [name for name in lines if name.startswith(driver or "")]):
            kind = f" with the driver {driver!r}" if driver else " on a port"
            raise BadInput(f"{command!r} has no output{kind}. Check the configuration.")
        return bytes(self._hardware.modules[lines[0]].received)

    def attempt(self, command: str, seconds: float = person.ATTEMPT_S) -> None:
        """Have the wearer attempt a movement, or look at a target. This returns at once."""
        self._check_command(command)
        arguments.check_range("seconds", seconds, 0.1, 3600)
        cue = Cue(self.time_s + person.AHEAD_OF_CUES_S, seconds, command)
        self._call(lambda: self._asking.wearer.attempt(cue))

    def follow_beats(self, command: str) -> None:
        """Have the wearer attempt on each beat until the deliberate act is done.

        This returns at once. If the act wakes a dozing device, the wearer then makes a quick
        attempt. Flicker has no beats, so use a longer `attempt` instead.
        """
        self._check_command(command)
        goal = Cue(self.time_s, person.ATTEMPT_S, command)
        self._call(lambda: self._asking.wearer.pursue(goal))

    def choose(self, name: str, deliberate: bool | None = None) -> None:
        """Have the wearer get a command, an item of the scan or a cell. This returns at once.

        They wake a dozing device, follow its scan or its board, and try again after a miss.
        `deliberate` chooses between a command's quick and deliberate outputs.
        """
        self._call(lambda: self._asking.choose(name, deliberate))

    def say(self, sentence: str) -> None:
        """Have the wearer spell and speak a sentence on the board. This returns at once."""
        self._call(lambda: self._asking.say(sentence))

    def rest(self) -> None:
        """Have the wearer give up whatever they were asked for, and relax."""
        self._call(self._asking.give_up)
        self._call(lambda: self._asking.wearer.relax(self.time_s))

    def inject(self, fault: str, seconds: float | None = None) -> None:
        """Begin a fault that `brainswitch simulate` knows, such as "unplug".

        This returns at once.
        """
        arguments.check_choice("fault", fault, faults.KINDS)
        hardware = self._hardware
        servers = hardware.receivers.keys() - {VOICE, MURMUR}
        parts: dict[str, object] = {
            "relay": hardware.modules,
            "server": servers,
            "screen": self._config.console,
        }
        parts |= dict.fromkeys(("nirs", "optode"), self._config.nirs)
        if not parts.get(fault.partition("-")[0], self._config.eeg):
            raise BadInput(f"This device has no part that could have the fault {fault!r}.")
        lasting_s = faults.KINDS[fault][0] if seconds is None else seconds
        arguments.check_range("seconds", lasting_s, 1e-3, float("inf"))
        begun = faults.Fault(fault, self.time_s, lasting_s)
        self._call(lambda: self._hardware.faults.add(begun))

    def mend(self) -> None:
        """End every fault."""
        self._call(self._hardware.faults.end_all)

    def crash(self) -> None:
        """Kill the device's main process. Only the hardware's logs can be read afterwards."""
        self._device.kill()

    def stop(self) -> None:
        """Press STOP, as a carer would."""
        control_client.stop(self._device.state_folder)

    def arm(self) -> None:
        """Arm the device, as a carer would. This also undoes a STOP."""
        control_client.arm(self._device.state_folder)

    def silence(self) -> None:
        """Silence the alarm, as a carer would."""
        control_client.ask(self._device.state_folder, Silence())

    def wait_until(self, condition: Callable[[], object], timeout_s: float = 30.0) -> None:
        """Return once `condition()` is true, or raise `TimeoutError` with the device's log."""
        end_s = time.monotonic() + timeout_s
        while not condition():
            self._device.check()
            if time.monotonic() > end_s:
                raise TimeoutError(
                    f"That did not happen within {timeout_s:g} s. The device is "
                    f"{self.summary}. Its log:\n{self.log}"
                )
            time.sleep(_POLL_S)

    def _closed(self) -> set[str]:
        hardware = self._hardware
        modules = hardware.modules.items()
        found = self._call(lambda: [(name, n) for name, each in modules for n in each.closed])
        return {hardware.command(*each) for each in found}

    def _check_command(self, command: str) -> None:
        try:
            arguments.check_choice("command", command, self._model.commands)
        except BadInput as error:
            raise BadInput(f"{error} For a scan's item or a cell, use `choose`.") from None
