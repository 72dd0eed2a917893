"""Starting the real device on simulated hardware, inside a `with`."""

import logging
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal

import tomli_w

from actors.guard.drivers.lcus import LcusOutput
from actors.runtime.clock import HostClock
from device import config as configuration
from device.config import Config
from device.library import arguments, functions
from device.library.functions import FilePath, Readable
from device.live import child, preflight
from device.simulation import screen
from device.simulation.casting import Casting, cast, for_model
from device.simulation.simulation import Simulation
from device.simulation.twin import Twin
from firmware_sim import person, stand_in
from firmware_sim.background import serving
from firmware_sim.faults import Faults
from firmware_sim.hardware import Hardware
from firmware_sim.rig import Rig
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.model import Model
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.recordings import Recording

log = logging.getLogger(__name__)

STAND_INS = Path(stand_in.__file__).parent  # for PYTHONPATH, as there is no real GPIO chip to find

_START_S = 60.0


def simulated_calibration(
    paradigm: ParadigmName, *, seed: int = 0, strength: float = 1.0, trials: int = 30
) -> Recording:
    """Return a cued recording of a simulated person: 8 EEG channels at 250 Hz, and 6 NIRS pairs.

    Args:
        paradigm: "switch" has the command "press", "motor" has "left" and "right", and "ssvep"
            has "13Hz", "17Hz" and "21Hz".
        seed: The number that picks the person.
        strength: The size of their responses. 1 is a good real user, and at 3 misses are rare.
        trials: The number of trials of all commands together. Each lasts 5 s, and is followed by
            9 to 16 s of rest.
    """
    arguments.check_choice("paradigm", paradigm, PARADIGMS)
    _check_person(seed, strength)
    arguments.check_range("trials", trials, 1, 1000)
    return person.calibration(paradigm, seed, strength, trials)


@contextmanager
def simulate(
    model: Model | None = None,
    *,
    config: FilePath | None = None,
    recording: "Readable | None" = None,
    splice: bool = False,
    cues: Mapping[str, str] | None = None,
    stand_in: bool = False,
    seed: int = 0,
    strength: float | None = None,
    mode: Literal["pulse", "hold", "latch"] | None = None,
    arm: bool = True,
    tables: Mapping[str, Any] | None = None,
) -> Iterator[Simulation]:
    """Run the real device and its guard, each in its own process, against simulated hardware.

    The block begins once the device has started, which takes some seconds, and the wearer rests
    until they are asked for something. However the block ends, nothing is left running.

    Args:
        model: The model to run. With `config`, it takes the place of that file's.
        config: A configuration, whose hardware and servers are simulated. Its own files, ports
            and servers are left alone. Without one, there is a Cyton, a ninjaNIRS, and a relay for
            each of the model's commands.
        recording: What the amplifier and the NIRS device play, in place of a simulated person.
        splice: Make a wearer of the recording's trials and rest, who can be asked for things.
            Otherwise it is played once, as it is.
        cues: The command that each of its markers means.
        stand_in: Train a model on the simulated person, and use that.
        seed: Which simulated person wears the device, or in which order trials are spliced.
        strength: The size of the simulated person's responses. Give the `seed` and `strength` that
            the model was trained with. It is 1 by default, and 3 for a stand-in.
        mode: The mode of every relay, if there is no `config`.
        arm: Whether the device arms itself at the start.
        tables: Further tables, such as `{"wake": {"awake_s": 60}}`, if there is no `config`.
    """
    if isinstance(model, str | os.PathLike) and Path(model).suffix == ".toml":
        raise BadInput(
            f"The first argument is the model. Give a configuration as config={str(model)!r}."
        )
    if model is not None or config is None:
        arguments.check_model(model)
    _check_person(seed, strength or 0)
    if config is not None and (mode or tables):
        raise BadInput("mode and tables cannot be used with config. Put them in that file.")
    if recording is not None and not isinstance(recording, Recording):
        recording = functions.read(recording)
    asked = Casting(model, recording, splice, cues or {}, stand_in, seed, strength)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="brainswitch-")))
        if config is not None:
            original = configuration.load(path := Path(config))
            twin = stack.enter_context(Twin(path, original, folder, cast(original, asked)))
            for notice in twin.notices:
                log.warning("%s", notice)
            yield stack.enter_context(running(twin, twin.config, twin.model, arm))
        else:
            assert model is not None
            rig = stack.enter_context(Rig(folder, for_model(model, asked), Faults()))
            own = _configure(rig, model, mode or "pulse", tables or {})
            yield stack.enter_context(running(rig, own, model, arm))


@contextmanager
def running(
    hardware: Hardware, config: Config, model: Model, arm: bool = True
) -> Iterator[Simulation]:
    """Serve the hardware, and run the device. `config` is the file in the hardware's folder."""
    following = partial(screen.follow, hardware, config, has_screen=isinstance(hardware, Twin))
    search = os.pathsep.join(filter(None, [str(STAND_INS), os.environ.get("PYTHONPATH")]))
    with (
        serving(hardware, HostClock(), following) as background,
        child.running(hardware.config_path, arm, {"PYTHONPATH": search}) as device,
    ):
        it = Simulation(config, model, hardware, device, background)
        it.wait_until(lambda: it.time_s and it.state != "starting", _START_S)
        yield it


def _check_person(seed: int, strength: float) -> None:
    if not isinstance(seed, int) or seed < 0:
        raise BadInput(f"seed is {seed!r}. Give a whole number from 0.")
    arguments.check_range("strength", strength, 0, 10)


def _configure(rig: Rig, model: Model, mode: str, more: Mapping[str, Any]) -> Config:
    path = rig.config_path
    tables = rig.configuration("wearer.model", model.commands, mode)
    for modality in {"eeg", "nirs"} - model.sensors.keys():
        tables.pop(modality, None)
    path.write_text(tomli_w.dumps(tables | dict(more)), encoding="utf-8")
    model_file.save(model, rig.folder / "wearer.model")
    preflight.check_model(config := configuration.load(path), model)
    for each in config.switched:
        if isinstance(each, LcusOutput) and Path(each.port).name == "relay.port":
            rig.commands["relay", each.relay] = each.command
    return config
