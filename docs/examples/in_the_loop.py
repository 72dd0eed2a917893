"""Hardware in the loop, from Python: train on a simulated person, and watch a relay close."""

import tempfile
from functools import partial
from pathlib import Path

import tomli_w
import trio
from device.lifetime import run_until_stopped
from device.operation import operate
from device.training.lesson import Options

from device import config, state_folder
from device.training.trainer import train
from firmware_sim import person
from firmware_sim.faults import Faults
from firmware_sim.rig import Rig
from protocols.messages import Cue

model = train([person.calibration("ssvep", strength=3, trials=15)], Options("ssvep"))
wearer = person.Person("ssvep", iter([Cue(11.0, 4.0, "17Hz")]), day=1, strength=3)

# The rig serves a Cyton, a ninjaNIRS and a relay board on pseudo-terminals in this folder.
with tempfile.TemporaryDirectory() as name, Rig(Path(name), wearer, Faults()) as rig:
    path = rig.folder / "device.toml"
    path.write_text(tomli_w.dumps(rig.configuration("wearer.model", model.commands)))
    settings = config.load(path)

    async def sixteen_seconds() -> None:
        while rig.time_s < 16:
            await trio.sleep(0.1)

    with state_folder.occupy(Path(settings.state)) as folder:
        device = partial(operate, settings, model, folder, arm=True)
        run_until_stopped(rig.run, device, sixteen_seconds)

for clock_s, relay, on in rig.relays.log:
    print(f"{rig.timeline.time_s(clock_s):.1f} s: relay {relay} {'closes' if on else 'opens'}")
