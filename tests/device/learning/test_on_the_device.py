"""Learning in use on the whole device: in simulated time, and in its own process."""

import os
import shutil
from pathlib import Path
from unittest import mock

import pytest
import trio

from device import config as configuration
from device.calibration import model_store
from device.config import Config, preferences
from device.learning import offer, record, stretches
from firmware_sim.talker import Talker
from protocols.aac.messages import Choice, Offer
from protocols.aac.talk import Place, Talk
from protocols.files import history, lessons, talk_file
from protocols.ipc.requests import Forget
from protocols.messages import Status
from tests.rigs import models, teaching
from tests.rigs.bench import until
from tests.rigs.browser import free_port
from tests.rigs.clients import Client
from tests.rigs.virtual import Virtual

pytestmark = pytest.mark.long


@pytest.fixture
def path(tmp_path, model_path):
    return Path(shutil.copy(model_path("eeg-switch"), tmp_path / "wearer.model"))


def talking(path, wishes=(), **board):
    tables = {"board": {"voice": []} | board, "console": {}, "nirs": None, "wake": {"awake_s": 5}}
    run = Virtual(path.parent, path, models.wearer("switch", ahead_s=0.2), **tables)
    run.rig.talker = Talker(run.rig.scene, run.model)
    run.rig.talker.wish(wishes)
    Path(run.config.state).mkdir(exist_ok=True)
    return run


def kept(config):
    return lessons.found_in(offer.folder_of(config))


def in_use(run):
    return lessons.name_of(run.device.pipeline.arbiter.stage._model)


def test_each_choice_is_kept_with_what_the_wearer_did_on_its_beats_and_no_word(path):
    run = talking(path, ["No", "Undo", "Rest"]).run(330)
    choices = [choice for _, choice in run.messages(Choice)]
    assert [each.choice_s for each in kept(run.config)] == [each.time_s for each in choices]
    settled = history.settled(history.folder_in(Path(run.config.state)))
    assert [each.label for each in choices if each.time_s in settled] == ["Undo", "Rest"]
    attempts_s = {round(cue.time_s, 2) for cue in run.rig.scene.intents(330) if cue.name == "press"}
    cues = [cue for lesson in kept(run.config) for cue in lesson.cues]
    assert {cue.name for cue in cues} == {"press", "rest"} and len(cues) > 10
    for cue in cues:
        assert (round(run.rig.timeline.time_s(cue.time_s), 2) in attempts_s) == (
            cue.name == "press"
        )
    (recording,) = stretches.of(kept(run.config), ["eeg"])
    assert len(recording.markers) == len(cues) and not recording.eeg.gaps()
    assert len(recording.holes()) == 2 and recording.end_s > recording.markers[-1].time_s + 16
    assert not any(b"Undo" in each.path.read_bytes() for each in kept(run.config))


@pytest.mark.parametrize("how", ["learns", "keeps_history", "configuration", "erased"])
def test_nothing_is_kept_once_it_is_switched_off_or_erased(path, how):
    async def script(run):
        while how == "erased" and not run.messages(Choice):
            await trio.sleep(0.1)
        run.post(Forget())

    run = talking(path, ["Yes"], learns=how != "configuration")
    if how in ("learns", "keeps_history"):
        preferences.change(Path(run.config.state), **{how: False})
    ((chosen_s, _),) = run.run(125, script).messages(Choice)
    assert chosen_s < 125 - lessons.AFTER_S and not kept(run.config)


def test_a_full_disk_is_told_and_costs_nothing_else(path):
    with mock.patch("shutil.disk_usage", return_value=mock.Mock(free=0)):
        run = talking(path, ["Yes"]).run(125)
    assert "cannot learn from the wearer's choices: the disk is full" in run.status.reason
    assert len(run.messages(Choice)) == 1


def test_a_better_model_waits_for_a_doze_and_the_message_stays(path):
    async def script(run):
        while not run.messages(Status) or run.status.awake_until_s is None:
            await trio.sleep(0.1)
        run.names = teaching.leave_on_offer(run.config)
        learner = next(each.actor for each in run.device.children if each.actor.name == "learner")
        learner._known = record.read(offer.folder_of(run.config))  # as at the end of a round
        while run.status.awake_until_s is not None:
            assert in_use(run) == run.names[0]
            await trio.sleep(0.5)

    run = talking(path, ["Lamp", "Rest"])
    draft = Talk(Place((), ("h", "i"), unsaid=True))
    talk_file.write(Path(run.config.state), talk_file.Kept(1, draft))
    run.run(240, script)
    assert [choice.label for _, choice in run.messages(Choice)] == ["Lamp", "Rest"]
    assert (in_use(run), run.status.state) == (run.names[1], "dozing")
    assert run.messages(Offer)[-1][1].draft == "hi"
    assert record.read(offer.folder_of(run.config)).rounds[0].taken


@pytest.mark.parametrize("why", ["none", "moves", "restored", "off", "disarmed"])
def test_a_better_model_is_only_offered_where_a_person_has_to_decide(path, why):
    config = talking(path).config
    old, new = teaching.leave_on_offer(config)
    if why == "restored":
        assert in_use(talking(path).run(40)) == new
        model_store.restore(config)
        old, new = teaching.leave_on_offer(config)
    preferences.change(Path(config.state), learns=why != "off")
    run = talking(path)
    # No configuration may have both a board and an output that moves, so this one is made up.
    with mock.patch.object(Config, "moves", why == "moves"):
        run.run(40, arm=why != "disarmed")
    assert (
        in_use(run) == lessons.name_of(teaching.in_use(config)) == (new if why == "none" else old)
    )


@pytest.mark.realtime
def test_a_service_with_no_console_learns_in_the_background_and_takes_the_model(on_bench, path):
    lesson = teaching.answering(80, models.SEED, 2, models.STRENGTH, drift=0.9)

    async def scenario(it):
        config = configuration.load(it.config)
        teaching.teach(config, lesson, teaching.in_choices(lesson.markers))
        await it.start("--persist", "--arm")
        await until(lambda: it.children("learning"), 60, "the worker's start")
        await trio.sleep(0.5)
        assert os.getpriority(os.PRIO_PROCESS, *it.children("learning")) == 19
        await until(lambda: "has taken over" in it.log, 240, "the change of model")
        await it.reaches("dozing")
        (done,) = record.read(offer.folder_of(config)).rounds
        assert done.new.bits > done.old.bits
        assert lessons.name_of(teaching.in_use(config)) == done.model
        assert "scipy" not in Path(f"/proc/{it.process.pid}/maps").read_text().replace(
            "scipy_openblas", ""
        )

    on_bench(scenario, path, board={"voice": ["true"]})


@pytest.mark.realtime
def test_the_console_shows_restores_offers_switches_off_and_erases(on_bench, path):
    client, lesson = Client(port := free_port()), teaching.answering(8, models.SEED, 2, 1.0)

    async def shown():
        return [
            (each["status"], each["restores"]) for each in (await client.json("learnt"))["rounds"]
        ]

    async def scenario(it):
        config = configuration.load(it.config)
        teaching.teach(config, lesson, [lesson.markers])
        old, new = teaching.leave_on_offer(config)
        await it.start()
        await it.reaches("disarmed")
        with trio.fail_after(10):  # the console hears of the model a moment after the device
            while not (await client.json("learnt"))["applies"]:
                await trio.sleep(0.1)
        assert await shown() == [("offered", None)]
        assert "90% of them correctly, and the old model 74%" in str(await client.json("learnt"))
        assert await client.json("learning", {"learns": False}) == {} and await shown() == []
        assert await client.json("learning", {"learns": True}) == {}
        assert await client.json("take-learnt", {}) == {}
        await until(lambda: record.read(offer.folder_of(config)).rounds[0].taken, 10, "the note")
        assert await shown() == [("in use", old)]
        listed = {each["name"]: each["learnt"] for each in await client.json("models")}
        assert listed == {old: False, new: True}
        assert await client.json("restore-model", {"name": old}) == {}
        assert await shown() == [("taken", None)]
        assert "only offered" in (await client.json("learnt"))["state"]
        assert await client.status("POST", "/api/take-learnt") == 409
        assert kept(config) and await client.json("erase", {}) == {} and not kept(config)

    on_bench(scenario, path, board={"voice": ["true"]}, console={"port": port})
