"""A device with a board and no model, on a fast clock, whose wearer hears nothing of it.

    python -m tests.rigs.told_wearer FOLDER PARADIGM PORT

The wearer makes one attempt for each command on the standard input. It ends when that closes.
"""

import os
import sys
from pathlib import Path

import tomli_w
import trio

from actors.runtime.lifetime import run_until_stopped
from device import config as configuration
from device.console.host import hosting
from device.live import state_folder
from device.live.start import Start
from device.live.wiring import Device
from firmware_sim.faults import Faults
from firmware_sim.rig import Rig
from protocols.messages import Cue
from tests.rigs import models

_SPEED = 3.0


def main(folder, paradigm, port):
    async def follow():
        while not await trio.lowlevel.wait_readable(0) and (told := os.read(0, 99).split()):
            rig.scene.attempt(Cue(rig.time_s + 0.3, 4.7, told[-1].decode()))

    with Rig(folder, models.wearer(paradigm, day=0, ahead_s=0.3), Faults()) as rig:
        tables = rig.configuration("wearer.model", ["lamp"])
        del tables["nirs"]
        tables |= {"board": {"voice": []}, "console": {"port": port}}
        (path := folder / "device.toml").write_text(tomli_w.dumps(tables))
        config = configuration.load(path)
        with (
            state_folder.occupy(Path(config.state)) as own,
            hosting(path, config, _SPEED) as console,
        ):
            print("ready", flush=True)
            device = Device(config, Start.of(config, own, None), _SPEED)
            run_until_stopped(rig.run, device.run, console, follow, speed=_SPEED)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
