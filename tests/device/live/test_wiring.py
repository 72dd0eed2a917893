"""How the whole device's actors are connected: what they share, and what they are told."""

import gc
import itertools
import threading
import types
from pathlib import Path

import numpy as np
import pytest
import trio

from actors.decoding.fusion import NO_SCORES
from actors.runtime.mailbox import Copies, Latest, Mailbox, Outlet
from device.live import state_folder
from protocols.aac.messages import PAGES_VOICE, Speaking
from tests.rigs.talking import ask, talking
from tests.rigs.virtual import Tap


def test_a_page_counts_as_speaking_only_while_the_console_repeats_that(tmp_path, model_path):
    async def script(run):
        run.device.control.outlet.connect(
            Tap(lambda m: told.append((trio.current_time(), m))), Speaking
        )
        for _ in range(5):
            await trio.sleep(1)
            await ask(run, Speaking(PAGES_VOICE, True))

    told = []
    talking(tmp_path, model_path("eeg-ssvep")).run(12, script)
    (on_s, on), (off_s, off) = told[-2:]
    assert on.is_on and not off.is_on and off_s - on_s == pytest.approx(7, abs=0.5)


def test_no_two_actors_share_anything_that_can_change(tmp_path, model_path):
    """They meet only in mailboxes. The stages are the pipeline's own children."""

    def changeable(start):
        found, todo = {}, [start]
        while todo:
            each = todo.pop()
            is_frozen = getattr(getattr(each, "__struct_config__", None), "frozen", False)
            if id(each) in found or is_frozen or isinstance(each, inert) or each is NO_SCORES:
                continue
            found[id(each)] = each
            todo += gc.get_referents(each)
        return {key: each for key, each in found.items() if not isinstance(each, tuple | frozenset)}

    inert = (Mailbox, Outlet, Latest, Copies, Path, str, bytes, int, float, type, type(None))
    inert += (types.FunctionType, types.ModuleType, types.BuiltinFunctionType, np.dtype)
    inert += (threading.Thread,)
    tables = {"journal": {}, "board": {"voice": ["true"]}}
    run = talking(tmp_path, model_path("ssvep"), **tables)
    with run.patched(), state_folder.occupy(Path(run.config.state)) as folder:
        run.wire(folder)
    stages = run.device.pipeline.actors.values()
    actors = [child.actor for child in run.device.children]
    owned = {actor: changeable(actor) for actor in actors}
    assert len(actors) >= 17
    for one, other in itertools.combinations(actors, 2):
        if not (one is run.device.pipeline and other in stages):
            shared = [owned[one][key] for key in owned[one].keys() & owned[other].keys()]
            assert not shared, (one.name, other.name)
