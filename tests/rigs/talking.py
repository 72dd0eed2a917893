"""A wearer who uses the board of a whole device in simulated time, and changes to that device."""

from pathlib import Path

import trio

from device.board import editing, store
from device.config import preferences
from firmware_sim.talker import Talker
from protocols import model as model_file
from protocols.files import lockouts
from protocols.ipc.requests import Reload, Targets
from protocols.messages import Control
from tests.rigs import models
from tests.rigs.virtual import Virtual

ALARM = {"driver": "lcus", "port": "relay.port", "relay": 8, "after_s": 2400}
LAMPS = {"lamps": True}


def talking(folder, model, wishes=(), paradigm="ssvep", **tables):
    model_file.save(model_file.load(model), own := folder / "own.model")
    tables = {"board": {"voice": []}, "console": LAMPS, "alarm": ALARM} | tables
    tables |= {} if model_file.load(model).nirs else {"nirs": None}
    run = Virtual(folder, own, models.wearer(paradigm, ahead_s=0.2), **tables)
    run.rig.talker = Talker(run.rig.scene, run.model)
    run.rig.talker.wish(wishes)
    return run


def ask(run, request):
    return run.device.control.carry_out(request)


async def granted(run, *wishes):
    run.rig.talker.wish(wishes)
    while run.rig.talker.wishes:
        await ask(run, Targets())
        await trio.sleep(0.2)


def change(run, part, chance):
    """Change a file as the console does, and return the request that follows."""
    config = run.config
    if part == "pace":
        awake_s = chance.uniform(60, 300)
        preferences.change(Path(config.state), awake_s=awake_s, overridden_awake_s=120.0)
    elif part == "board":  # the first cell of the home page goes, and a new one takes its place
        found = store.in_use(config)
        cells = [
            editing.CellEdit(c.label, c.says, c.works or "", at)
            for at, c in enumerate(found.reading.pages[0].cells)
        ]
        cells[0] = editing.CellEdit(f"Tea {chance.randrange(999)}", "Tea, please.")
        edit = editing.PageEdit("", 0, tuple(cells))
        store.save(config, editing.apply(found.file, found.reading, edit))
    else:
        run.model = run.model.tuned_deliberate(chance.choice([0.1, 0.3, 1.0]))
        run.model = run.model.tuned(chance.choice([0.02, 0.1]))
        model_file.save(run.model, Path(config.model))
    return Reload((part,))


async def stop_and_arm(run, pause_s=1.0):
    await ask(run, Control("stop"))
    await trio.sleep(pause_s)
    lockouts.lift(Path(run.config.state))
    await ask(run, Control("arm"))
