"""`brainswitch demo --console`: the simulated wearer and the real device, behind the console."""

import shlex
import tempfile
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
import trio

from actors.recorder.store import Store
from actors.runtime.lifetime import run_until_stopped
from actors.runtime.mailbox import Latest
from device import config as configuration
from device.calibration.folder import Calibration
from device.calibration.plan import PlanRequest
from device.config import Config
from device.console.host import hosting
from device.live import control_client, preflight, state_folder
from device.live.start import Start
from device.live.wiring import Device
from device.terminal.output import progress, say
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person
from firmware_sim.faults import Faults
from firmware_sim.rig import Rig
from firmware_sim.talker import Talker
from protocols import arrays
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import journal
from protocols.ipc.requests import Targets
from protocols.model import Model
from protocols.paradigms import ParadigmName
from protocols.recordings import Recording

_WISHES = (("Yes", "Lamp"), ("Needs", "Drink", "Back"), ("Alphabet", "H", "I", "Speak", "Back"))
_BETWEEN_WISHES_S = 20.0


class DemoOptions(NamedTuple):
    """The command's options."""

    paradigm: ParadigmName
    port: int
    mode: str
    speed: float
    seed: int
    strength: float


def from_the_start(options: DemoOptions) -> None:
    """With no model yet, and a person who does only what the page asks for."""
    with tempfile.TemporaryDirectory() as name, _rig(Path(name), options, day=0) as rig:
        config = configure(
            rig, person.COMMANDS[options.paradigm], options.mode, console={"port": options.port}
        )
        _serve(rig, config, None, options)


def with_board(options: DemoOptions, voice: str | None, mqtt_port: int | None) -> None:
    """With yesterday's model and the starter board, and a person who has things to say."""
    tables: dict[str, Any] = {"console": {"port": options.port}, "board": _board_table(voice)}
    with tempfile.TemporaryDirectory() as name, _rig(Path(name), options, day=1) as rig:
        tables["output"] = rig.configuration("", ["lamp"], options.mode)["output"] + [
            {"command": command, "driver": "mqtt", "port": mqtt_port, "name": "demo"}
            for command in (("lamp", "message") if mqtt_port else ())
        ]
        config = configure(rig, (), options.mode, **tables)
        preflight.check_ports(config, list(config.sources))
        model = _calibrate(config, options)
        assert isinstance(rig.scene, person.Person)
        rig.talker = Talker(rig.scene, model)
        _serve(rig, config, model, options)


def configure(rig: Rig, commands: Sequence[str], mode: str, **more: Any) -> Config:
    path = rig.folder / "device.toml"
    path.write_text(tomli_w.dumps(rig.configuration("wearer.model", commands, mode) | more))
    return configuration.load(path)


def _rig(folder: Path, options: DemoOptions, day: int) -> Rig:
    ahead_s = person.AHEAD_OF_CUES_S
    wearer = person.Person(
        options.paradigm, iter(()), options.seed, day, options.strength, ahead_s=ahead_s
    )
    return Rig(folder, wearer, Faults())


def _board_table(voice: str | None) -> dict[str, Any]:
    try:
        return {} if voice is None else {"voice": shlex.split(voice)}
    except ValueError as error:
        raise BadInput(f"--voice is not a command: {str(error).lower()}.") from error


def _calibrate(config: Config, options: DemoOptions) -> Model:
    """Leave a calibration and its model as the console would have, so that it can be topped up."""
    recording = person.calibration(options.paradigm, options.seed, options.strength)
    with progress("Training on the simulated person") as report:
        model = trainer.train([recording], Options(options.paradigm), progress=report)
    calibration = Calibration.new(config, options.paradigm)
    _write_journal(recording, calibration.runs_folder)
    for path in (calibration.model_path, Path(config.model)):
        model_file.save(model, path)
    return model


def _write_journal(recording: Recording, folder: Path) -> None:
    streams = (stream for stream in (recording.eeg, recording.nirs) if stream)
    blocks = [block for stream in streams for _, block in stream.messages(5.0)]
    store = Store(folder, 1 << 30)
    store.rotate()
    store.append(journal.batch([arrays.pack(each) for each in (*blocks, *recording.markers)]))
    store.close()


async def _wish(talker: Talker | None, shown: Latest) -> None:
    """The wearer rests until a screen shows the board, so that nobody misses the waking."""
    while not (talker and shown.data):
        await trio.sleep(1.0)
    for wish in cycle(_WISHES):
        talker.wish(wish)
        while talker.wishes:
            await trio.sleep(1.0)
        await trio.sleep(_BETWEEN_WISHES_S)


def _serve(rig: Rig, config: Config, model: Model | None, options: DemoOptions) -> None:
    with (
        state_folder.occupy(Path(config.state)) as folder,
        hosting(config, options.speed, PlanRequest(options.paradigm), simulated=True) as page,
    ):
        say(f"The relay's log is {rig.folder / 'relay.csv'}. Ctrl-C ends the demo.")
        if config.board:
            say(f"The simulated wearer talks once you open http://127.0.0.1:{options.port}/wearer")
        device = Device(config, Start.of(config, folder, model, bool(model)), options.speed)
        device.listen(shown := Latest(), Targets)
        following = partial(control_client.watch, folder.path, rig.hear)
        tasks = rig.run, device.run, page, following, partial(_wish, rig.talker, shown)
        run_until_stopped(*tasks, speed=options.speed)
