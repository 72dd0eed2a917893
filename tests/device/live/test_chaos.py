"""Changes, STOPs, failures and restarts at any moment, on the whole device in simulated time."""

import math
import random
import re
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from unittest import mock

import pytest
import trio
from trio.testing import MockClock

from device.board import store
from device.config import preferences
from device.console import today
from device.live import state_folder
from protocols import model as model_file
from protocols.aac.messages import Choice, Offer
from protocols.files import history
from protocols.ipc.requests import Question, Silence
from tests.rigs.saboteur import Saboteur
from tests.rigs.sweeps import sweep
from tests.rigs.talking import ask, change, granted, stop_and_arm, talking
from tests.rigs.virtual import MemoryLink


def day(run):
    entries = today.summary(history.folder_in(Path(run.config.state)), date.today())["entries"]
    return [(each["kind"], each["text"], each["on"]) for each in entries[::-1] if "on" in each]


class Chaos:
    """Runs one device after another from the same folder, and troubles each at random."""

    def __init__(self, run, seed, other_model):
        self.run, self.chance = run, random.Random(seed)
        self.clock, self.saboteur = MockClock(autojump_threshold=0), Saboteur()
        self.limit_s = math.inf
        self.is_called, self.answers, self._calls = False, 0, 0
        self._models = [run.model, other_model]
        run.disk_s = lambda: self.chance.choice([0, 0, 0.01, 0.12])

    def sleep_time(self, deadline, usual=MockClock.deadline_to_sleep_time):
        """Break out of trio past the limit, as no cancellation ends a shielded hang."""
        assert self.clock.current_time() < self.limit_s, "the device hangs"
        return usual(self.clock, deadline)

    async def lives(self, seconds):
        """Some end within the first turns of the event loop, and some by a power cut."""
        while trio.current_time() < seconds:
            turns, is_brief = self.chance.randrange(40), self.chance.random() < 0.5
            await self.live(self._for_turns if is_brief else self._for_a_while, turns)

    async def live(self, script, *given):
        talk = Path(self.run.config.state, "talk.json")
        with state_folder.occupy(talk.parent) as folder:
            self.run.wire(folder)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.run.device.run)
                self.limit_s = trio.current_time() + 400
                is_cut = await script(nursery, *given)
                on_disk = talk.read_bytes() if is_cut and talk.exists() else None
                self.limit_s = trio.current_time() + 5
                nursery.cancel_scope.cancel()
        if on_disk:  # what the device wrote as it ended would not be there
            talk.write_bytes(on_disk)

    async def _for_turns(self, nursery, turns):
        nursery.start_soon(self._change)
        for _ in range(turns):
            await trio.lowlevel.checkpoint()

    async def _for_a_while(self, nursery, _):
        for _ in range(self.chance.randrange(3, 9)):
            await trio.sleep(self.chance.uniform(0, 14))
            await self._check_call()
            await self.chance.choice([*[self._change] * 5, *[self._fail] * 2, self._answer])()
        last_s = max((at_s for at_s, _ in self.run.messages(Choice)), default=0)
        return self.chance.random() < 0.5 and self.run.rig.time_s > last_s + 1

    async def _change(self):
        """One or two changes, as from a double tap. Now and then the model is another one."""
        async with trio.open_nursery() as nursery:
            for part in self.chance.choices(
                ["pace", "board", "model"], k=self.chance.randint(1, 2)
            ):
                if part == "model" and self.chance.random() < 0.2:
                    self.run.model = self.chance.choice(self._models)
                nursery.start_soon(self._request, change(self.run, part, self.chance))
                await trio.sleep(self.chance.uniform(0, 0.12))

    async def _request(self, request):
        with trio.fail_after(5):
            await ask(self.run, request)

    async def _fail(self):
        names = [child.actor.name for child in self.run.device.children]
        self.saboteur.order(self.chance.choice(["exception", "hang"]), self.chance.choice(names))

    async def _answer(self):
        self._note_calls()
        self.answers, self.is_called = self.answers + self.is_called, False
        await (stop_and_arm(self.run) if self.chance.random() < 0.6 else ask(self.run, Silence()))
        await trio.sleep(1)

    def _note_calls(self):
        calls = sum(choice.calls for _, choice in self.run.messages(Choice))
        self.is_called, self._calls = self.is_called or calls > self._calls, calls

    async def _check_call(self):
        self._note_calls()
        was_called = self.is_called
        await trio.sleep(1)
        self._note_calls()
        if was_called == self.is_called:
            assert (await ask(self.run, Question())).called == self.is_called

    async def in_peace(self, _):
        await self._change()
        await granted(self.run)
        await self._check_call()


@pytest.mark.parametrize("seed", sweep(range(12), 0))
def test_whatever_happens_it_comes_back_with_the_draft_the_call_and_a_true_day(
    tmp_path, model_path, seed
):
    wishes = ["Help", "Alphabet", "H", "E", "Help", "A", "T"]
    run = talking(tmp_path, model_path("eeg-ssvep"), wishes)
    chaos = Chaos(run, seed, model_file.load(model_path("ssvep")))

    async def scenario():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(keep_the_clock_going)
            await chaos.lives(120)
            await chaos.live(chaos.in_peace)
            nursery.cancel_scope.cancel()

    async def keep_the_clock_going():
        while True:
            await trio.sleep(1)

    with run.patched(), ExitStack() as stack:
        for patch in chaos.saboteur.patches((MemoryLink, "receive")):
            stack.enter_context(patch)
        stack.enter_context(
            mock.patch.multiple(
                trio._core._run, _r=random.Random(seed), _ALLOW_DETERMINISTIC_SCHEDULING=True
            )
        )
        chaos.clock.deadline_to_sleep_time = chaos.sleep_time
        trio.run(scenario, clock=chaos.clock)

    chosen, draft, letter = [], "", ""
    for _, message in run.messages(Choice | Offer):  # a look that a fault cut into may go astray
        if isinstance(message, Choice):
            chosen += [message.label] * (not message.undoes)
            letter = message.label.lower() if len(message.label) == 1 else None
        else:
            assert letter is None or message.draft == draft + letter
            draft, letter = message.draft, ""
    assert re.search("h.*e.*a.*t", draft)
    noted, calls = day(run), chosen.count("Help")
    assert [text for kind, text, _ in noted if kind == "choice"] == chosen
    assert noted.count(("alarm", "called", True)) == calls >= 2
    assert noted.count(("alarm", "", False)) == chaos.answers
    unspoken = [text for kind, text, _ in noted if kind == "undelivered"]  # as it has no voice
    assert len(unspoken) == calls and all("message was not delivered" in each for each in unspoken)
    assert len(noted) == len(chosen) + 2 * calls + chaos.answers
    board = run.device.pipeline.board.stage.state
    assert board.pages == store.in_use(run.config).reading.pages
    assert board.pace.awake_s == preferences.load(Path(run.config.state))[0].awake_for(120.0)
    assert run.device.pipeline.checkpoint().model == model_file.digest(run.model)
