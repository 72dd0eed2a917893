"""The predictor with real processes: when one runs, and what happens when it fails."""

import os
import signal
import sys
import time
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
import trio

from actors.prediction import child
from actors.prediction.predictor import Predictor
from actors.runtime.mailbox import Latest, Outlet
from device.console.sayings import view
from protocols.aac.forecast import Forecast, Reply, Spelling
from protocols.files import history, sayings
from protocols.ipc.requests import Unlearnt
from protocols.messages import Status
from protocols.notices import Troubles
from tests.benchmarks import processes
from tests.rigs.spelling import KEYS
from tests.rigs.virtual import Tap


class Rig:
    def __init__(self, state, nursery):
        self.state, self.forecasts, self._troubles = state, [], Latest()
        actor, self._outlet = Predictor(state), Outlet()
        self._outlet.connect(actor.inbox)
        actor.outlet.connect(Tap(self.forecasts.append), Forecast)
        actor.outlet.connect(self._troubles, Troubles)
        self.post = self._outlet.post
        nursery.start_soon(actor.run)

    @property
    def codes(self):
        return [each.code for each in self._troubles.get(Troubles("")).warnings]

    @property
    def workers(self):
        lines = {p: Path(f"/proc/{p}/cmdline").read_bytes() for p in processes.family(os.getpid())}
        return [pid for pid, line in lines.items() if os.fsencode(self.state) in line]

    async def labels(self, text):
        self.forecasts.clear()
        self.post(Spelling("nl", text, KEYS))
        await until(lambda: self.forecasts)
        return [word.label for word in self.forecasts[0].words]

    def said(self, text):
        line = history.Line(time.time(), "choice", "Speak", said=text, is_composed=True)
        history.append(history.folder_in(self.state), line)


async def until(condition):
    with trio.fail_after(60):
        while not condition():
            await trio.sleep(0.02)


@pytest.fixture
async def it(tmp_path, nursery, monkeypatch):
    monkeypatch.setattr("actors.prediction.predictor._AGAIN_S", 0.3)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    return Rig(tmp_path, nursery)


async def test_a_small_process_runs_from_the_first_question_until_the_device_dozes(it):
    it.post(Status("armed", ""))
    await trio.sleep(0.1)
    assert not it.workers and "alsjeblieft" in await it.labels("alsje")
    (pid,) = it.workers
    assert "numpy" not in processes.libraries([pid]) and os.getpriority(os.PRIO_PROCESS, pid) >= 15
    it.said("bel xaverius")
    assert "xaverius" in await it.labels("bel ")
    it.said("het laatste")
    it.post(Spelling())
    it.post(Status("dozing", ""))
    await until(lambda: not it.workers)
    history.erase(history.folder_in(it.state))  # as the 90 days would
    assert "laatste" in await it.labels("het ") and it.codes == []


async def test_a_removed_saying_leaves_the_cells_at_once(it):
    it.said("bel xaverius")
    assert "xaverius" in await it.labels("bel ")
    with sayings.opened(it.state) as found:
        found.remove(None)
    it.post(Unlearnt())
    await until(lambda: len(it.forecasts) == 2)
    assert "xaverius" not in [word.label for word in it.forecasts[1].words]


async def test_what_help_and_undo_say_is_neither_learnt_nor_listed(it):
    for text in ("Help! Ik heb hulp nodig.", "That was a mistake.", "Xaverius"):
        it.said(text)
    labels = " ".join(await it.labels("")).lower().split()
    assert "xaverius" in labels and not {"help", "that"} & {*labels}
    assert [each["text"] for each in view(it.state)] == ["Xaverius"]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
async def test_a_process_that_dies_or_hangs_shows_in_the_state_and_is_replaced(
    it, monkeypatch, how
):
    await it.labels("a")
    (pid,) = it.workers
    os.kill(pid, how)
    with monkeypatch.context() as patch:
        patch.setattr(child, "_ANSWER_S", 0.3)
        it.post(Spelling("nl", "alsje", KEYS))
        await until(lambda: it.codes == ["no-prediction"])
    await until(lambda: it.forecasts[-1].asked.text == "alsje")
    assert it.codes == [] and len(it.workers) == 1 and it.workers != [pid]


async def test_a_crash_is_logged_without_the_wearers_words(it, monkeypatch, capfd, caplog):
    broken = "from actors.prediction import worker as w; w.Worker.answer = lambda _, a: {}[a.text]"
    monkeypatch.setattr(child, "COMMAND", (sys.executable, "-c", f"{broken}; w.main()"))
    it.post(Spelling("nl", "geheim", KEYS))
    await until(lambda: it.codes == ["no-prediction"])
    printed = capfd.readouterr().err
    assert "KeyError" in printed and "geheim" not in printed + caplog.text


async def test_sayings_that_cannot_be_kept_show_in_the_state_and_stop_nothing(it):
    sayings.folder_in(it.state).touch()
    assert "alsjeblieft" in await it.labels("alsje") and it.codes == ["no-sayings"]


@pytest.fixture
def slow_worker(monkeypatch):
    """It takes a second for each answer, and notes what it is asked and when it ends."""
    noted = []

    async def ask(asked):
        noted.append(asked.text)
        await trio.sleep(1)
        return Reply(Forecast(asked))

    @asynccontextmanager
    async def started(_):
        yield ask
        noted.append("ended")

    monkeypatch.setattr(child, "started", started)
    return noted


async def test_only_the_newest_question_is_answered(it, slow_worker, autojump_clock):
    for text in "abc":
        it.post(Spelling("en", text, KEYS))
        await trio.sleep(0.2)
    await trio.sleep(5)
    assert slow_worker == ["a", "c"] and [each.asked.text for each in it.forecasts] == ["c"]


async def test_another_language_gets_another_process(it, slow_worker, autojump_clock):
    await it.labels("a")
    it.post(Spelling("de", "b", KEYS))
    await trio.sleep(5)
    assert slow_worker == ["a", "ended", "b"] and len(it.forecasts) == 2


@pytest.mark.parametrize(("last", "stays_s"), [(Spelling(), 60), (Spelling("en", "b", KEYS), 900)])
async def test_the_process_ends_when_nobody_spells(it, slow_worker, autojump_clock, last, stays_s):
    it.post(Spelling("en", "a", KEYS))
    await trio.sleep(2)
    it.post(last)
    await trio.sleep(stays_s - 2)
    it.post(Status("degraded", ""))
    assert "ended" not in slow_worker
    await trio.sleep(4)
    assert slow_worker[-1] == "ended"
