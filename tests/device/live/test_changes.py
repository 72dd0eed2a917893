"""One change, STOP or restart at a time, on the whole device in simulated time."""

import json
import math
import random

import pytest
import trio
from msgspec import structs

from device.board import store
from device.offline import replay
from protocols import model as model_file
from protocols.aac.messages import Choice, Offer
from protocols.files import journal
from protocols.ipc.requests import Reload, Targets
from protocols.messages import Cue, Decision, Gap, Status
from tests.rigs import models
from tests.rigs.talking import ask, change, granted, stop_and_arm, talking
from tests.rigs.virtual import Virtual


def offer(run):
    return run.messages(Offer)[-1][1]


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
