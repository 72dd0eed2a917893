"""The memory of the whole device with a board, while it dozes and while it predicts.

It is the case `predicting` of `whole_device`, or `predicting-de` for one language. A simulated
wearer wakes a device with flicker and NIRS, and spells. As much has been learnt as ever can be.
"""

import random
import tempfile
import time
from itertools import islice
from pathlib import Path

import trio

from actors.prediction import wordlists
from device import config
from device.board import store
from device.live import control_client
from firmware_sim.wishes import Sentence
from protocols import model as model_file
from protocols.files import history, sayings
from protocols.ipc.requests import Targets
from tests.benchmarks import processes
from tests.rigs import models
from tests.rigs.bench import bench, in_real_time, until

# Each begins with a word that is not on show at first, so that the words get sorted too.
TEXTS = {"en": "juice", "de": "saft", "es": "zumo", "fr": "jus", "nl": "sap"}
_DAYS, _DOZING_S = 90, 5.0


def fill_history(state, language):
    """Ninety days of messages, in which hardly any run of words comes twice."""
    words = [token for token, _ in islice(wordlists.frequencies(language), 5000)]
    choose, now = random.Random(0).choices, time.time()
    state.mkdir(mode=0o700)
    for number in range(sayings.MOST):
        at, text = now - 86_400 * (_DAYS - 1) * number / sayings.MOST, "".join(choose(words, k=4))
        line = history.Line(at, "choice", "Speak", said=text, is_composed=True)
        history.append(history.folder_in(state), line)


async def showing(state):
    while True:
        await trio.to_thread.run_sync(control_client.ask, state, Targets())
        await trio.sleep(1)


async def measure(folder, path, language):
    board, found = {"voice": ["true"], "language": language}, {}
    fill_history(folder / "device.state", language)
    async with bench(folder, path, follow=True, board=board) as it, trio.open_nursery() as nursery:
        await it.start("--arm")
        await it.reaches("dozing")
        nursery.start_soon(showing, it.state_folder)
        await trio.sleep(_DOZING_S)
        found["dozing, MiB"] = processes.memory_mib(processes.family(it.process.pid), "VmHWM")
        pages = store.in_use(config.load(it.config)).reading.pages
        it.rig.talker.wish([Sentence(TEXTS[language], pages)])
        await until(lambda: not it.rig.talker.wishes, 240, "the message")
        await trio.sleep(3)  # in which it learns from that
        (worker,) = it.children("prediction")
        found["predicting, MiB"] = processes.memory_mib(processes.family(it.process.pid), "VmHWM")
        found["of that its process, MiB"] = processes.memory_mib([worker], "VmHWM")
        nursery.cancel_scope.cancel()
    return found


def case(name):
    model = models.train("ssvep")
    for language in name.split("-")[1:] or TEXTS:
        with tempfile.TemporaryDirectory() as folder:
            model_file.save(model, path := Path(folder) / "model")
            found = in_real_time(measure, Path(folder), path, language)
        print(
            f"predicting-{language}", *(f"\n  {k}: {v:.0f}" for k, v in found.items()), flush=True
        )
