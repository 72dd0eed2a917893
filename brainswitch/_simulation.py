"""The public face of the simulator: the real device, on simulated hardware, inside a `with`."""

import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal

import tomli_w

from actors.runtime.clock import HostClock
from device import config
from device.judging.scoring import Activation
from device.library import arguments
from device.live import child, control_client, preflight
from firmware_sim import faults, fitting, person
from firmware_sim.background import Background, serving
from firmware_sim.rig import Rig
from firmware_sim.wearer import Wearer
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.messages import Cue, State
from protocols.model import Model
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.recordings import Recording

_POLL_S = 0.02
_START_S = 60.0


def simulated_calibration(
    paradigm: ParadigmName, *, seed: int = 0, strength: float = 1.0, trials: int = 30
) -> Recording:
    """A cued recording of a simulated person: 8 EEG channels at 250 Hz, and 6 NIRS pairs.

    Args:
        paradigm: "switch" has the command "press", "motor" has "left" and "right", and "ssvep"
            has "13Hz", "17Hz" and "21Hz".
        seed: Which person.
        strength: The size of their responses. 1 is a good real user, and at 3 a miss is a bug.
        trials: Of all commands together. Each lasts 5 s, and 9 to 16 s of rest follow it.
    """
    arguments.check_choice("paradigm", paradigm, PARADIGMS)
    _check_person(seed, strength)
    arguments.check_range("trials", trials, 1, 1000)
    return person.calibration(paradigm, seed, strength, trials)


class Simulation:
    """A running device, its simulated wearer and its relay module. `simulate` makes one.

    Times are in seconds since the amplifier began to stream, and pass in real time.
    """

    def __init__(
        self, model: Model, rig: Rig, device: child.DeviceProcess, background: Background
    ) -> None:
        assert isinstance(rig.scene, Wearer)
        self._wearer = rig.scene
        self.config_path = rig.folder / "device.toml"  # for `brainswitch status` and the like
        self._model, self._rig, self._device, self._background = model, rig, device, background

    @property
    def time_s(self) -> float:
        """The time now."""
        return self._rig.timeline.time_s(time.monotonic())

    @property
    def state(self) -> State:
        """The device's state, as its log names it: "armed", "suspended" and so on."""
        status = self._device.status()
        return status.state if status else "starting"

    @property
    def on(self) -> set[str]:
        """The commands whose relays are closed now."""
        closed = self._background.call(lambda: [*self._rig.relays.closed])
        return {self._command(relay) for relay in closed}

    @property
    def activations(self) -> list[Activation]:
        """Each time that a relay has closed, from the relay module's own log."""
        closures = self._background.call(self._rig.closures)
        return [Activation(time_s, self._command(relay)) for time_s, relay in closures]

    def attempt(self, command: str, seconds: float = person.ATTEMPT_S) -> None:
        """The wearer begins to attempt a movement, or to look at a target. It does not wait."""
        arguments.check_choice("command", command, self._model.commands)
        arguments.check_range("seconds", seconds, 0.1, 3600)
        cue = Cue(self.time_s + person.AHEAD_OF_CUES_S, seconds, command)
        self._background.call(lambda: self._wearer.attempt(cue))

    def follow_beats(self, command: str) -> None:
        """The wearer attempts on each beat, until the deliberate act is done. It does not wait.

        That wakes a device that dozes, and a quick attempt then follows. With flicker there are
        no beats: `attempt` for longer.
        """
        arguments.check_choice("command", command, self._model.commands)
        goal = Cue(self.time_s, person.ATTEMPT_S, command)
        self._background.call(lambda: self._wearer.pursue(goal))

    def inject(self, fault: str, seconds: float | None = None) -> None:
        """Begin a fault that `brainswitch simulate` knows, such as "unplug". It does not wait."""
        arguments.check_choice("fault", fault, faults.KINDS)
        lasting_s = faults.KINDS[fault][0] if seconds is None else seconds
        arguments.check_range("seconds", lasting_s, 1e-3, float("inf"))
        begun = faults.Fault(fault, self.time_s, lasting_s)
        self._background.call(lambda: self._rig.faults.add(begun))

    def stop(self) -> None:
        """A carer presses STOP."""
        control_client.stop(self._device.state_folder)

    def arm(self) -> None:
        """A carer arms the device, which also undoes a STOP."""
        control_client.arm(self._device.state_folder)

    def wait_until(self, condition: Callable[[], object], timeout_s: float = 30.0) -> None:
        """Return once `condition()` is true, or raise `TimeoutError` with the device's log."""
        end_s = time.monotonic() + timeout_s
        while not condition():
            status = self._device.status()
            if time.monotonic() > end_s:
                state = f"{status.state}: {status.reason}" if status else "starting"
                raise TimeoutError(
                    f"That did not happen within {timeout_s:g} s. The device is {state}. "
                    f"Its log:\n{self._device.log}"
                )
            time.sleep(_POLL_S)

    def _command(self, relay: int) -> str:
        commands = self._model.commands
        return commands[relay - 1] if relay <= len(commands) else f"relay {relay}"


@contextmanager
def simulate(
    model: Model,
    *,
    seed: int = 0,
    strength: float = 1.0,
    mode: Literal["pulse", "hold", "latch"] = "pulse",
    arm: bool = True,
    tables: Mapping[str, Any] | None = None,
) -> Iterator[Simulation]:
    """Run the real device and its guard, each in its own process, against simulated hardware.

    A Cyton, a ninjaNIRS and a relay for each command speak their wire protocols on
    pseudo-terminals. The block begins once the device has started, which takes some seconds, and
    the wearer rests until told to `attempt`. However the block ends, nothing is left running.

    Args:
        model: Trained on `simulated_calibration`, with the same `seed` and `strength`.
        seed: Which person wears the device.
        strength: The size of their responses.
        mode: Of every relay.
        arm: Whether the device arms itself at the start.
        tables: Further tables of its configuration, such as `{"wake": {"awake_s": 60}}`.
    """
    arguments.check_model(model)
    _check_person(seed, strength)
    wearer = fitting.wearer(model, model.paradigm, iter(()), seed, strength)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="brainswitch-")))
        rig = stack.enter_context(Rig(folder, wearer, faults.Faults()))
        path = _configure(rig, model, mode, tables or {})
        hearing = partial(control_client.watch, Path(config.load(path).state), rig.hear)
        background = stack.enter_context(serving(rig, HostClock(), hearing))
        device = stack.enter_context(child.running(path, arm))
        simulation = Simulation(model, rig, device, background)
        simulation.wait_until(
            lambda: simulation.time_s and simulation.state != "starting", _START_S
        )
        yield simulation


def _check_person(seed: int, strength: float) -> None:
    if not isinstance(seed, int) or seed < 0:
        raise BadInput(f"seed is {seed!r}. Give a whole number from 0.")
    arguments.check_range("strength", strength, 0, 10)


def _configure(rig: Rig, model: Model, mode: str, more: Mapping[str, Any]) -> Path:
    path = rig.folder / "device.toml"
    tables = rig.configuration("wearer.model", model.commands, mode)
    for modality in {"eeg", "nirs"} - model.sensors.keys():
        del tables[modality]
    path.write_text(tomli_w.dumps(tables | dict(more)), encoding="utf-8")
    model_file.save(model, rig.folder / "wearer.model")
    preflight.check_model(config.load(path), model)
    return path
