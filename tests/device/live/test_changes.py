"""Changes, STOPs, failures and restarts at any moment, on the whole device in simulated time."""

import errno
import gc
import itertools
import json
import math
import random
import re
import threading
import types
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import trio
from msgspec import structs
from trio.testing import MockClock

from actors.decoding.fusion import NO_SCORES
from actors.runtime.mailbox import Copies, Latest, Mailbox, Outlet
from device.board import editing, store
from device.config import preferences
from device.console import today
from device.live import state_folder
from device.offline import replay
from firmware_sim.talker import Talker
from protocols import model as model_file
from protocols.aac.messages import PAGES_VOICE, Choice, Offer, Speaking
from protocols.files import history, journal, lockouts, talk_file
from protocols.ipc.requests import Question, Reload, Silence, Targets
from protocols.messages import Control, Cue, Decision, Gap, Status
from protocols.notices import Failure
from tests.rigs import models
from tests.rigs.saboteur import Saboteur
from tests.rigs.sweeps import sweep
from tests.rigs.virtual import MemoryLink, Tap, Virtual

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


def offer(run):
    return run.messages(Offer)[-1][1]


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


def test_a_change_opens_no_latch_interrupts_nothing_and_replays_exactly(tmp_path, model_path):
    async def script(run):
        await granted(run, "Lamp", "Alphabet", "H")
        run.changed_s = run.rig.time_s
        for part in ("pace", "model", "board", "pace", "board"):
            await ask(run, change(run, part, chance))
        await granted(run, "I", "Undo", "Undo")
        while True:  # the screen stays until the run ends
            await ask(run, Targets())
            await trio.sleep(1)

    chance, latch = random.Random(1), {"mode": "latch"}
    run = talking(tmp_path, model_path("eeg-ssvep"), output=latch, journal={}).run(110, script)
    ((name, on_s, off_s),) = run.closures()
    assert name == "lamp" and on_s < run.changed_s and off_s == math.inf
    assert all(each.state == "armed" for at_s, each in run.messages(Status) if at_s > on_s)
    assert not [gap for at_s, gap in run.messages(Gap) if at_s > on_s]
    assert [choice.undoes for _, choice in run.messages(Choice)][-2:] == ["I", "H"]
    first, second = sorted(run.config.journal_folder.iterdir())
    recorded = [each for each in journal.read(second) if isinstance(each, Decision | Choice)]
    assert list(replay.repeated_decisions(second, run.model)) == recorded
    found = replay.repeated_outcome(first, model_file.load(model_path("eeg-ssvep"))).activations
    assert [each.command for each in found] == ["Lamp", "Alphabet", "H"]


def test_a_lower_threshold_fires_nothing_by_itself_but_counts_for_the_next_attempt(
    tmp_path, model_path
):
    async def script(run):
        await run.until(14)
        model_file.save(usual, path)
        await ask(run, Reload(("model",)))

    usual = model_file.load(model_path("eeg-ssvep"))
    setting = usual.settings[0]
    deaf = structs.replace(setting, gate=structs.replace(setting.gate, threshold=1e6))
    usual = structs.replace(usual, settings=(deaf, usual.settings[usual.chosen]), chosen=1)
    model_file.save(structs.replace(usual, chosen=0), path := tmp_path / "own.model")
    wearer = models.wearer("ssvep", [Cue(10, 8, "13Hz"), Cue(26, 4, "17Hz")])
    run = Virtual(tmp_path, path, wearer).run(32, script)
    assert [name for name, *_ in run.closures()] == ["17Hz"]


def test_a_stop_keeps_the_draft_a_restart_the_undos_and_a_doze_ends_those(tmp_path, model_path):
    async def words_then_stop(run):
        await granted(run, "I", "want")
        await stop_and_arm(run)
        assert offer(run).draft == "I want "
        await granted(run, "Undo", "tea")

    async def undo_then_rest(run):
        await granted(run, "Undo", "x", "Rest")
        await granted(run, "Undo")

    buttons = [{"id": word, "label": word} for word in ("I", "want", "tea")]
    board = {"buttons": [*buttons, {"id": "x", "label": "x", "action": "+x"}]}
    (tmp_path / "words.obf").write_text(json.dumps(board))
    path, table = model_path("eeg-ssvep"), {"file": "words.obf", "voice": []}
    first = talking(tmp_path, path, board=table).run(85, words_then_stop)
    assert [c.undoes for _, c in first.messages(Choice)] == [None] * 4
    second = talking(tmp_path, path, board=table).run(80, undo_then_rest)
    assert second.messages(Offer)[0][1].draft == "I want tea "
    assert [c.undoes for _, c in second.messages(Choice)] == ["tea", None, None, None]
    assert offer(second).draft == "I want x"


@pytest.mark.long
def test_an_edit_keeps_the_evidence_of_a_cell_that_has_moved_and_gives_none_to_another(
    tmp_path, model_path
):
    def evidence(label):
        return dict(zip(offer(run).labels, offer(run).evidence, strict=False)).get(label, 0)

    async def script(run):
        await run.until(5)
        while evidence("Yes") < 0.5:
            await trio.sleep(0.1)
        before, found = evidence("Yes"), store.in_use(run.config)
        home = next(iter(found.file.pages.values()))
        home["grid"]["order"][0].reverse()
        store.save(run.config, found.file)
        position = offer(run).labels.index("Yes")
        await ask(run, Reload(("board",)))
        await trio.sleep(0.05)
        assert offer(run).labels[position] != "Yes" and offer(run).evidence[position] == 0
        assert evidence("Yes") == before

    run = talking(tmp_path, model_path("eeg-switch"), ["Yes"], "switch")
    assert [choice.label for _, choice in run.run(130, script).messages(Choice)] == ["Yes"]


def test_a_new_language_counts_at_once_and_keeps_the_draft(tmp_path, model_path):
    async def set_language(run, locale):
        store.set_language(run.config, locale)
        await ask(run, Reload(("board",)))
        await trio.sleep(1)
        return offer(run).locale, offer(run).draft, offer(run).labels[-1]

    async def script(run):
        await granted(run, "Alphabet", "H")
        seen.append(await set_language(run, "es"))
        seen.append(await set_language(run, "ar"))

    seen, run = [], talking(tmp_path, model_path("eeg-ssvep"))
    run.run(120, script)
    assert seen == [("es", "h", "Ayuda"), ("ar", "h", "Help")] and "Latin" in run.status.reason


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


def test_a_damaged_talk_file_is_kept_aside_and_the_state_says_so(tmp_path, model_path):
    (state := tmp_path / "device.state").mkdir()
    (state / "talk.json").write_bytes(bytes(40))
    run = talking(tmp_path, model_path("eeg-ssvep")).run(1)
    assert "talk-lost" in [each.code for each in run.status.troubles]
    assert (state / "talk.json.unread").read_bytes() == bytes(40)


def test_a_draft_that_cannot_be_saved_shows_and_is_saved_once_it_can_be(tmp_path, model_path):
    async def script(run):
        (obstacle := tmp_path / "device.state/talk.json").mkdir()
        await granted(run, "Yes")
        await trio.sleep(1)
        assert run.status.state == "degraded" and "a restart would lose" in run.status.reason
        obstacle.rmdir()

    run = talking(tmp_path, model_path("eeg-ssvep")).run(40, script)
    assert "a restart would lose" not in run.status.reason
    assert talk_file.read(tmp_path / "device.state").talk.said == "Yes."


def test_a_disk_that_fails_costs_the_wearer_no_control(tmp_path, model_path):
    async def script(run):
        with mock.patch.object(Path, "is_dir", side_effect=OSError(errno.EIO, "I/O error")):
            await granted(run, "Help")
            await trio.sleep(1)
            assert run.status.called and "a restart would lose" in run.status.reason

    run = talking(tmp_path, model_path("eeg-ssvep")).run(35, script)
    assert not run.messages(Failure) and run.status.called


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
