"""`brainswitch demo --console`: the simulated wearer and the real device, behind the console."""

import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import trio

from actors.events import sound_cards
from actors.events.routes import route_of_card
from actors.recorder.store import Store
from actors.runtime.lifetime import run_until_stopped
from actors.runtime.mailbox import Latest
from device.board import store as board_store
from device.calibration.folder import Calibration
from device.calibration.plan import PlanRequest
from device.commands.demo.simulated import Demo
from device.config import Config
from device.console import addresses, keys
from device.console.host import hosting
from device.doctor import confirming
from device.live import control_client, preflight, state_folder
from device.live.start import Start
from device.live.wiring import Device
from device.terminal.output import say
from firmware_sim import person
from firmware_sim.rig import Rig
from firmware_sim.talker import Talker
from firmware_sim.wishes import Sentence, Wish
from protocols import arrays
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import journal
from protocols.ipc.requests import Targets
from protocols.model import Model
from protocols.recordings import Recording

_SENTENCE = "Can you call my sister"
_BETWEEN_WISHES_S = 20.0


def from_the_start(demo: Demo) -> None:
    """Run the demo with no model yet, and a person who does only what the page asks for."""
    with demo.rig(day=0) as rig:
        config = demo.configure(rig, person.COMMANDS[demo.paradigm], console={"port": demo.port})
        _serve(rig, config, None, demo)


def with_board(demo: Demo) -> None:
    """Run the demo with yesterday's model, the starter board, and a person with things to say."""
    board = _board_table(demo.voice)
    with demo.rig(day=1) as rig:
        outputs = rig.configuration("", ["lamp"], demo.mode)["output"] + [
            {"command": command, "driver": "mqtt", "port": demo.mqtt_port, "name": "demo"}
            for command in (("lamp", "message") if demo.mqtt_port else ())
        ]
        config = demo.configure(rig, (), console={"port": demo.port}, board=board, output=outputs)
        preflight.check_ports(config, list(config.sources))
        state_folder.prepare(Path(config.state))
        # The loudspeaker counts as tested, because the viewer can hear it.
        confirming.note(config, [route_of_card(sound_cards.in_use(""))], has_arrived=True)
        model = _calibrate(config, demo)
        assert isinstance(rig.scene, person.Person)
        rig.talker = Talker(rig.scene, model)
        _serve(rig, config, model, demo)


def _board_table(voice: str | None) -> dict[str, Any]:
    try:
        return {} if voice is None else {"voice": shlex.split(voice)}
    except ValueError as error:
        raise BadInput(f"--voice is not a command: {str(error).lower()}.") from error


def _calibrate(config: Config, demo: Demo) -> Model:
    """Save a calibration and its model as the console would, so that it can be topped up."""
    recording, model = demo.train("Training on the simulated person")
    calibration = Calibration.new(config, demo.paradigm)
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


async def _wish(talker: Talker | None, shown: Latest, config: Config) -> None:
    """Give the wearer things to say. Wait for a screen first, so that the viewer misses nothing."""
    while not (talker and shown.data):
        await trio.sleep(1.0)
    while True:
        sentence = Sentence(_SENTENCE, board_store.in_use(config).reading.pages)
        await _grant(talker, [("Yes", "Lamp"), (sentence, "Back"), ("Needs", "Drink", "Back")])


async def _grant(talker: Talker, wishes: Sequence[Sequence[Wish]]) -> None:
    for wish in wishes:
        talker.wish(wish)
        while talker.wishes:
            await trio.sleep(1.0)
        await trio.sleep(_BETWEEN_WISHES_S)


def _serve(rig: Rig, config: Config, model: Model | None, demo: Demo) -> None:
    say(f"The relay's log is {rig.folder / 'relay.csv'}. Ctrl-C ends the demo.")
    request = PlanRequest(demo.paradigm)
    with (
        state_folder.occupy(Path(config.state)) as folder,
        hosting(rig.folder / "device.toml", config, demo.speed, request, simulated=True) as page,
    ):
        assert config.console is not None
        own, first = keys.of(None, folder.path), "wearer" if config.board else ""
        url = addresses.on_this_computer(config.console, own, first)
        say(f"The simulated wearer talks once you open {url}" if config.board else f"Open {url}")
        device = Device(config, Start.of(config, folder, model, bool(model)), demo.speed)
        device.listen(shown := Latest(), Targets)
        following = partial(control_client.watch, folder.path, rig.hear)
        tasks = rig.run, device.run, page, following, partial(_wish, rig.talker, shown, config)
        run_until_stopped(*tasks, speed=demo.speed)
