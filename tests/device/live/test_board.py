"""The whole device with a board, in simulated time. Its voice is left out."""

import json
import math
from datetime import date
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median
from unittest import mock

import pytest
import trio

from actors.events.drivers.speech import Voice
from device.config import preferences
from device.console import today
from device.offline import replay
from firmware_sim.talker import Talker
from firmware_sim.wishes import Call
from protocols.aac.messages import Choice, Draft, Offer
from protocols.aac.pages import use_key
from protocols.files import history
from protocols.ipc.guard_link import Lease
from protocols.ipc.requests import Silence, Targets
from protocols.messages import Beat, Control, Status
from protocols.notices import Troubles
from protocols.troubles import cause
from tests.rigs import models
from tests.rigs.virtual import Tap, Virtual

RELAY = {"driver": "lcus", "port": "relay.port"}


def talking(folder, path, paradigm, wishes=(), board=None, **tables):
    tables = {"board": {"voice": []} | (board or {}), "console": {}, "nirs": None} | tables
    run = Virtual(folder, path, models.wearer(paradigm, ahead_s=0.2), **tables)
    run.rig.talker = Talker(run.rig.scene, run.model)
    run.rig.talker.wish(wishes)
    return run


async def showing(run):
    while True:
        await run.device.control.carry_out(Targets())
        await trio.sleep(1)


async def granted(run):
    while run.rig.talker.wishes:
        await trio.sleep(0.1)


def chosen(run):
    return [choice.label for _, choice in run.messages(Choice)]


def test_looks_wake_it_and_choose_a_lamp_and_a_call_that_only_a_person_ends(tmp_path, model_path):
    async def script(run):
        await granted(run)
        await trio.sleep(8)
        assert run.status.called
        await run.device.control.carry_out(Silence())

    alarm = RELAY | {"relay": 8, "after_s": 600}
    run = talking(tmp_path, model_path("eeg-ssvep"), "ssvep", ["Lamp", "Help", "Rest"], alarm=alarm)
    run.run(70, script)
    (lamp_s, _), (help_s, _), (rest_s, _) = run.messages(Choice)
    (lamp, on_s, off_s), (bell, rung_s, silenced_s) = run.closures()
    assert chosen(run) == ["Lamp", "Help", "Rest"] and (lamp, bell) == ("lamp", "alarm")
    assert on_s == pytest.approx(lamp_s, abs=0.05) and off_s - on_s < 0.4
    assert 0 <= rung_s - help_s < 0.5 and silenced_s == pytest.approx(rest_s + 8, abs=0.5)
    assert {status.state for at_s, status in run.messages(Status) if at_s >= rest_s} == {"dozing"}
    assert "no screen is showing" in run.status_at(70).reason and not run.status_at(70).in_control


@pytest.mark.long
def test_a_call_rings_and_is_sent_though_every_mailbox_on_its_way_overflows(tmp_path, model_path):
    async def script(run):
        line = run.device.pipeline

        def flood(message):
            """More than any mailbox holds, before another actor has had a turn."""
            for _ in range(300):
                line.arbiter.outlet.post(message)

        def after_choice(draft):
            if not draft.calls:
                return
            for number in range(300):
                run.device.outside.post(Troubles("test", (cause(f"trouble {number}"),)))
            flood(run.messages(Offer)[-1][1])

        def after_status(status):
            if status.alarm:
                flood(Lease())

        line.board.outlet.connect(Tap(after_choice), Draft)
        run.device.listen(Tap(after_status), Status)

    async def speak(_voice, _program, text, _locale):
        spoken.append(text)

    spoken, alarm = [], RELAY | {"relay": 8, "after_s": 600, "also": [{"driver": "speech"}]}
    run = talking(tmp_path, model_path("eeg-ssvep"), "ssvep", ["Help"], alarm=alarm)
    with mock.patch.object(Voice, "_speak", speak):
        run.run(35, script)
    ((called_s, _),), ((bell, rung_s, off_s),) = run.messages(Choice), run.closures()
    assert bell == "alarm" and 0 <= rung_s - called_s < 0.5 and off_s == math.inf
    flooded = {child.actor.name for child in run.device.children if child.actor.inbox.overflows}
    assert flooded >= {"alarm", "control server", "courier", "health monitor"}
    assert run.status.rings == 1
    assert any("calling for help" in text for text in spoken)


@pytest.mark.long
def test_one_switch_says_something_and_the_journal_and_the_day_have_it(tmp_path, model_path):
    path, wishes = model_path("eeg-switch"), ["Needs", "Drink", "Undo"]
    run = talking(tmp_path, path, "switch", wishes, journal={}, wake={"awake_s": 5})
    run.run(420, showing)
    assert chosen(run) == wishes and not run.closures()
    assert run.messages(Choice)[1][1].said == "I am thirsty."
    assert run.status_at(420).state == "dozing" and run.status_at(420).in_control
    told = {offer.beat_s: at_s for at_s, offer in reversed(run.messages(Offer))}
    notices_s = [
        at_s - told[beat.time_s] for at_s, beat in run.messages(Beat) if beat.time_s in told
    ]
    assert len(notices_s) > 10 and min(notices_s) > 2.5
    learnt = run.device.pipeline.board.stage.state.answers.belief.chances
    assert learnt is not None  # it outlasts dozing
    assert [
        each.command
        for each in replay.repeated_outcome(tmp_path / "journal", run.model).activations
    ] == wishes
    day = today.summary(history.folder_in(Path(run.config.state)), date.today())
    assert (day["acts"], day["mistakes"]) == (2, 1)
    assert [e["text"] for e in day["entries"] if e.get("mistake")] == ["Drink"]
    again = talking(tmp_path, path, "switch").run(1).device.pipeline.board.stage.state
    assert again.uses == {use_key("Home", "Needs"): 1}


@pytest.mark.long
@pytest.mark.parametrize("kind", ["switch", "nirs-switch"])
def test_the_board_never_waits_for_nirs(tmp_path, model_path, kind):
    wearer = models.wearer("switch", ahead_s=0.2)
    run = Virtual(tmp_path, model_path(kind), wearer, board={"voice": []}, console={})
    run.rig.talker = Talker(run.rig.scene, run.model)
    run.rig.talker.wish(["Yes"])
    run.run(170, showing)
    beats_s = sorted({offer.beat_s for _, offer in run.messages(Offer) if offer.beat_s})
    assert chosen(run) == ["Yes"] and median(b - a for a, b in pairwise(beats_s)) < 9.3


@pytest.mark.long
@pytest.mark.parametrize("kind", ["stop", "practise", "silent"])
def test_no_choice_is_completed_across_a_stop_or_a_fault(tmp_path, model_path, kind):
    async def script(run):
        while not any(max(offer.evidence, default=0) >= 0.7 for _, offer in run.messages(Offer)):
            await trio.sleep(0.1)
        run.rig.talker.wishes.clear()
        if kind == "silent":
            run.inject(kind, 1)
        else:
            run.post(Control(kind))
        await trio.sleep(1)
        run.after = run.messages(Offer)[-1][1]

    run = talking(tmp_path, model_path("eeg-switch"), "switch", ["Lamp"]).run(130, script)
    assert not (run.after.groups or run.after.evidence or chosen(run) or run.closures())


@pytest.mark.long
def test_a_wrong_look_is_forgotten_by_itself(tmp_path, model_path):
    def dealings(run):
        offers = [(time_s, offer.groups) for time_s, offer in run.messages(Offer) if offer.groups]
        return [next(own) for _, own in groupby(offers, lambda each: each[1])]

    async def script(run):
        while len(dealings(run)) < 2:
            await trio.sleep(0.1)
        run.rig.talker.wishes.clear()

    run = talking(tmp_path, model_path("eeg-ssvep"), "ssvep", ["No"]).run(70, script)
    _, (looked_s, _), (forgotten_s, _) = dealings(run)
    assert forgotten_s - looked_s == pytest.approx(20, abs=0.5)
    assert not chosen(run)


@pytest.mark.long
@pytest.mark.parametrize(("paradigm", "limit_s"), [("ssvep", 20), ("switch", 60)])
def test_going_on_calls_for_help_from_dozing_and_from_the_alphabet(
    tmp_path, model_path, paradigm, limit_s
):
    async def script(run):
        await run.until(10)
        for before in ([], ["Alphabet", "H"]):
            run.rig.talker.wish(before)
            await granted(run)
            since_s = run.rig.time_s
            run.rig.talker.wish([Call()])
            await granted(run)
            waits_s.append(run.rig.time_s - since_s)
            await trio.sleep(1)
            assert run.status.called
            await run.device.control.carry_out(Silence())

    waits_s, run = [], talking(tmp_path, model_path(f"eeg-{paradigm}"), paradigm)
    run.run(6 * limit_s, script)
    assert len(waits_s) == 2 and max(waits_s) < limit_s
    assert [each.label for _, each in run.messages(Choice) if each.said] == ["Help", "Help"]


@pytest.mark.long
def test_the_consoles_pace_counts_until_the_configuration_is_changed(tmp_path, model_path):
    (state := tmp_path / "device.state").mkdir()
    preferences.save(
        state, preferences.Preferences(1, awake_s=30, overridden_awake_s=120, beat_s=12)
    )
    run = talking(tmp_path, model_path("eeg-switch"), "switch").run(40)
    first, second, *_ = (beat.time_s for _, beat in run.messages(Beat))
    assert (
        second - first == pytest.approx(12)
        and run.device.pipeline.board.stage.state.pace.awake_s == 30
    )
    run = talking(tmp_path, model_path("eeg-switch"), "switch", wake={"awake_s": 45}).run(1)
    assert run.device.pipeline.board.stage.state.pace.awake_s == 45


def test_a_board_that_cannot_be_read_leaves_the_wearer_the_starter(tmp_path, model_path):
    (tmp_path / "own.obf").write_text(json.dumps({"buttons": []})[:-1])
    run = talking(tmp_path, model_path("eeg-switch"), "switch", board={"file": "own.obf"}).run(2)
    assert "own.obf cannot be used" in run.status_at(2).reason
    assert run.messages(Offer)[0][1].labels[:2] == ("Yes", "No")
