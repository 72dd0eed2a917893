"""Plans, the conductor and the feedback, with no device."""

import errno
import os
import random
import shutil
import time
from collections import Counter
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path

import msgspec
import numpy as np
import pytest
import trio

from actors.recorder.store import Store
from device import config
from device.calibration import model_store, morning, plan, terminal
from device.calibration.feedback import Feedback
from device.calibration.folder import Calibration
from device.calibration.plan import PlanRequest
from device.calibration.sequencer import DROPPED, CueSequencer
from device.calibration.session import Session
from device.judging.scoring import REST
from device.live import control_client
from firmware_sim import person
from protocols import model as model_file
from protocols import recordings
from protocols.errors import BadInput, DeviceFault
from protocols.messages import Control, EegLayout, Samples
from protocols.tasks import Task


def configured(*commands, **tables):
    outputs = [{"command": name, "driver": "lcus", "port": "p"} for name in commands]
    eeg = {"driver": "cyton", "port": "e", "channels": person.SIXTEEN["ssvep"]}
    return msgspec.convert({"model": "m", "output": outputs, "eeg": eeg} | tables, config.Config)


def test_the_short_plan_for_flicker_is_balanced_uneven_and_leaves_time_to_fit_the_cap():
    steps = plan.steps(PlanRequest("ssvep"), tuple("abcdefgh"), random.Random(0), beat_s=20.0)
    trials = [step for step in steps if step.command != REST]
    assert len(set(Counter(step.command for step in trials).values())) == 1
    assert len({step.rest_s for step in trials}) == len(trials)
    assert min(step.rest_s for step in trials) > 10
    assert [step.seconds for step in steps if step.command == REST] == [30] * 4
    assert sum(step.seconds for step in steps) < 12.5 * 60


@pytest.mark.parametrize(("paradigm", "names"), [("switch", "a"), ("motor", "ab")])
def test_a_movement_is_calibrated_at_the_pace_of_use_with_half_the_beats_ignored(paradigm, names):
    def beats(seed, beat_s=0.0):
        steps = plan.steps(PlanRequest(paradigm), tuple(names), random.Random(seed), beat_s)
        assert beat_s or sum(step.seconds for step in steps) < 10.5 * 60
        return [step for step in steps if step.rest_s]

    counts = dict.fromkeys(names, 32 // len(names)) | {REST: 32}
    assert Counter(step.command for step in beats(0)) == counts
    assert {(step.cue_s, step.seconds) for step in beats(0)} == {(4, 8)}
    assert {(step.cue_s, step.seconds) for step in beats(0, beat_s=11.0)} == {(4, 11)}
    assert beats(1) != beats(0)


@pytest.mark.parametrize(
    ("paradigm", "names"), [("switch", "a"), ("motor", "ab"), ("ssvep", "abc")]
)
def test_a_top_up_takes_about_two_minutes(paradigm, names):
    steps = plan.steps(PlanRequest(paradigm, "top-up"), tuple(names), random.Random(0))
    assert {step.command for step in steps} - {REST} == set(names)
    assert 80 < sum(step.seconds for step in steps) < 125


def test_commands_and_rates_come_from_the_configuration():
    scan = {"command": "press", "items": ["a", "b"]}
    assert plan.commands(configured("a", "b", scan=scan), "switch") == ("press",)
    with pytest.raises(BadInput, match="a board or a scan"):
        plan.commands(configured("a", "b"), "switch")
    flicker = {"flicker": [{"command": "b", "hz": 17}]}
    assert plan.flicker_hz(configured("a", "b", "13Hz", calibration=flicker)) == {
        "a": 21,
        "b": 17,
        "13Hz": 13,
    }


def conducted(script):
    """The cues that count, the phases, and all marks. `script` says what to do at which second."""
    marks, phases, chance = [], [], random.Random(0)
    steps = plan.steps(PlanRequest("motor", "lee", trials=5, idle_s=30), ("left", "right"), chance)
    sequencer = CueSequencer(steps, marks.append, 0.0, chance)
    for tenth in range(4000):
        if tenth / 10 in script:
            getattr(sequencer, script[tenth / 10])(tenth / 10)
        sequencer.advance(tenth / 10)
        phases.append(sequencer.phase.kind)
    bad = [mark for mark in marks if mark.name == DROPPED]
    kept = [m for m in marks if not any(0 <= m.time_s - b.time_s < b.duration_s for b in bad)]
    assert sequencer.trials == len(kept)
    return kept, [kind for kind, _ in groupby(phases)], marks


@pytest.mark.parametrize(
    ("script", "dropped"),
    [
        ({}, 0),
        ({15: "pause", 40: "resume"}, 1),  # in the first attempt
        ({25: "pause", 40: "resume"}, 0),  # after its response
        ({20: "drop"}, 1),
        ({32: "drop", 33: "drop", 34: "drop"}, 2),
    ],
)
def test_whatever_is_paused_or_dropped_is_asked_for_again(script, dropped):
    kept, phases, marks = conducted(script)
    assert Counter(cue.name for cue in kept) == {"left": 5, "right": 5}
    assert sum(mark.name == DROPPED for mark in marks) == dropped
    assert (
        phases[:3] == ["settle", "ready", "attempt"] and phases[-1] == "done" and "idle" in phases
    )


def test_finishing_early_keeps_the_whole_trials():
    assert len(conducted({50: "finish"})[0]) == 2


def has_own_filters(feedback):
    classifier = feedback._classifier
    return classifier is not None and len(classifier.filters) > len(feedback._common)


def bars(recording, commands):
    """The mean bar late in each trial, and whether the person's own filters had joined."""
    feedback, eeg, found = Feedback(recording.eeg.layout, commands), recording.eeg, []
    edges = [0.0, *(t for cue in recording.markers for t in (cue.time_s, cue.time_s + 5))]
    names = [name for cue in recording.markers for name in (REST, cue.name)]
    for name, begin_s, end_s in zip(names, edges, edges[1:], strict=False):
        feedback.begin(name)
        shown = []
        for first in range(round(250 * begin_s), round(250 * end_s), 25):
            feedback.feed(eeg.values[first : first + 25])
            shown.append(feedback.bar)
        found += [(np.mean(shown[20:]), has_own_filters(feedback))] * (name != REST)
    return np.array(found).T


@pytest.mark.parametrize("paradigm", ["switch", "motor"])
@pytest.mark.long
def test_feedback_works_from_the_first_trial_and_gains_the_persons_own_filters(paradigm):
    people = (person.calibration(paradigm, seed, strength=2, trials=16) for seed in range(4))
    shown, own = np.mean([bars(made, person.COMMANDS[paradigm]) for made in people], axis=0)
    assert shown[0] > 0.1 and shown[:6].mean() > 0.3 and shown[-6:].mean() > 0.5
    assert (own[0], own[-1]) == (False, True)


@pytest.mark.long
def test_feedback_learns_a_person_who_is_not_like_most_and_flatters_nobody():
    made = person.calibration("motor", seed=1, strength=2, trials=30)
    swapped = {"left": "right", "right": "left"}
    cues = tuple(msgspec.structs.replace(cue, name=swapped[cue.name]) for cue in made.markers)
    shown, _ = bars(replace(made, markers=cues), ("left", "right"))
    assert shown[0] < 0 < 0.4 < shown[-8:].mean()
    shown, _ = bars(person.calibration("motor", strength=0, trials=30), ("left", "right"))
    assert abs(shown.mean()) < 0.15


def test_the_previous_model_is_kept_and_can_be_restored(tmp_path, model_path):
    calibration = {"folder": str(tmp_path)}
    own = configured("press", model=str(tmp_path / "a.model"), calibration=calibration)
    old, new = (model_file.load(model_path(kind)) for kind in ("switch", "eeg-switch"))
    for model in (old, new, new):
        model_store.install(own, model)
    with pytest.raises(BadInput, match="no command 'press'"):
        model_store.install(own, model_file.load(model_path("ssvep")))
    model_store.restore(own)
    assert (tmp_path / "a.model").read_bytes() == model_file.encode(old)
    assert (tmp_path / "a.previous.model").read_bytes() == model_file.encode(new)


def test_flicker_needs_an_electrode_near_the_back_of_the_head():
    def commands(*channels):
        eeg = {"driver": "cyton", "port": "e", "channels": channels}
        return plan.commands(configured("a", "b", eeg=eeg), "ssvep")

    assert commands("C3", "Pz") == commands("C3", "ch2") == ("a", "b")
    with pytest.raises(BadInput, match="back of the head"):
        commands("C3", "CP4", "")


@pytest.fixture
def in_terminal(tmp_path, monkeypatch, capsys):
    """Leads five trials, and returns how many were kept and what was said."""

    async def at_once(function, *given, **_):  # a mock clock would run away from a thread
        return function(*given)

    async def lead(meanwhile=lambda hear: 1, tasks=None):
        """`meanwhile` is called before each block, and gives the factor for its size."""

        async def watch(_, hear):
            noise = np.random.default_rng(0).normal(0, 20, (50, 1)).astype(np.float32)
            while True:
                await trio.sleep(0.2)
                times_s = trio.current_time() + np.arange(-49, 1) / 250
                hear(Samples(EegLayout(250.0, ("C3",)), times_s, noise * meanwhile(hear)))

        monkeypatch.setattr(control_client, "watch", watch)
        settings = configured("press", state=str(tmp_path), calibration={"folder": str(tmp_path)})
        made, request = (
            Calibration.new(settings, "switch", chosen=tasks),
            PlanRequest("switch", "short", 5, 0, False),
        )
        await terminal.lead(Session(settings, made, request), tmp_path)
        return made.trials(), capsys.readouterr().out

    monkeypatch.setattr(trio.to_thread, "run_sync", at_once)
    monkeypatch.setattr(control_client, "ask", lambda *_: True)
    return lead


async def test_the_terminal_leads_to_the_end_however_slow_the_disk(
    in_terminal, autojump_clock, monkeypatch
):
    monkeypatch.setattr(os, "fsync", lambda _: time.sleep(0.002))  # minutes, on this clock
    kept, said = await in_terminal()
    assert kept == said.count("ATTEMPT") == 5


async def test_the_terminal_briefs_and_cues_the_chosen_task(in_terminal, autojump_clock):
    kept, said = await in_terminal(tasks=[Task("press", "arithmetic")])
    assert "At each cue, think of a new number" in said and "hand" not in said
    assert kept == said.count("CALCULATE  Keep taking 7 away") == 5


async def test_a_stop_ends_a_calibration_that_nobody_could_resume(
    in_terminal, autojump_clock, capsys
):
    def stop(hear):
        if trio.current_time() > 30:
            hear(Control("stop"))
        return 1

    with pytest.RaisesGroup(DeviceFault):
        await in_terminal(stop)
    assert capsys.readouterr().out.count("ATTEMPT") in (1, 2)


@pytest.mark.long
async def test_no_trial_counts_while_the_cap_is_off(in_terminal, autojump_clock):
    kept, said = await in_terminal(lambda _: 1e9 if 13 < trio.current_time() < 200 else 1)
    assert "Is the cap on?" in said and kept == 5
    assert said.rpartition("Is the cap on?")[2].count("ATTEMPT") == 5


async def test_trials_that_do_not_reach_the_disk_are_repeated(
    in_terminal, autojump_clock, monkeypatch
):
    def append(store, record, real=Store.append):
        if next(writes) == 110:  # after about 45 s
            raise OSError(errno.EIO, "Input/output error")
        real(store, record)

    writes = count()
    monkeypatch.setattr(Store, "append", append)
    kept, said = await in_terminal()
    assert said.count("will be asked for again") in (1, 2) and kept == 5  # not at every retry


@pytest.mark.long
def test_a_top_up_is_trained_with_the_last_full_calibration_and_the_top_ups_since(tmp_path):
    sample = recordings.load(str(Path(__file__).parents[2] / "samples/v1.journal"))
    eeg = {"driver": "cyton", "port": "e", "channels": sample.eeg.layout.channels}
    nirs = {"driver": "lsl"}
    settings = configured("press", calibration={"folder": str(tmp_path)}, eeg=eeg, nirs=nirs)

    def made(tops_up, with_trial=True, trained=True):
        calibration = Calibration.new(settings, "switch", tops_up)
        (run := calibration.path / "sittings/000001_2026-12-20_09-30-00").mkdir(parents=True)
        if with_trial:
            shutil.copy(sample.name, run / "000001.journal")
        if trained:
            calibration.model_path.touch()
        return calibration

    with pytest.raises(BadInput, match="Do a full calibration first"):
        made(tops_up=True)
    _, full, top_up, _ = made(False), made(False), made(True), made(False, with_trial=False)
    made(tops_up=False, trained=False)
    today = Calibration.open(made(True).path)
    assert today.notes.earlier == (full.path.name, top_up.path.name)
    with pytest.raises(BadInput, match=r"\b3\b"):  # too few, but all three were given
        trio.run(today.train, settings)


def test_every_replaced_model_keeps_its_date_and_its_sensitivity(tmp_path, model_path):
    (tmp_path / "device.toml").write_text('model = "own.model"\n[board]\n[eeg]\ndriver = "lsl"')
    device, kinds = config.load(tmp_path / "device.toml"), ("eeg-switch", "switch", "ssvep")
    for day, kind in enumerate(kinds, 1):
        model_store.install(device, model_file.load(model_path(kind)))
        os.utime(device.model, (86_400 * day,) * 2)
        model_store.tune(device, 4, None)
    found = model_store.kept(device)
    assert [(each.made / 86_400, each.is_in_use) for each in found] == [
        (3, True),
        (2, False),
        (1, False),
    ]
    model_store.restore_named(device, found[-1].name)
    restored = model_file.load(Path(device.model))
    assert (restored.nirs, restored.false_per_minute) == (None, 4)
    assert [(each.made / 86_400, each.is_in_use) for each in model_store.kept(device)][-1] == (
        1,
        True,
    )


def test_tuning_keeps_one_copy_at_most_and_needs_none(tmp_path, model_path, caplog):
    (tmp_path / "device.toml").write_text('model = "own.model"\n[board]\n[eeg]\ndriver = "lsl"')
    device, folder = config.load(tmp_path / "device.toml"), tmp_path / "calibrations"
    model_store.install(device, model_file.load(model_path("eeg-switch")))
    folder.touch()  # so that nothing can be written in it
    model_store.tune(device, 4, None)
    assert model_file.load(Path(device.model)).false_per_minute == 4
    assert "Cannot keep the old model" in caplog.text
    folder.unlink()
    for per_minute in (2, 1, 4):
        model_store.tune(device, per_minute, None)
    assert len([*folder.rglob("*.model")]) == 1


async def test_the_morning_check_keeps_to_a_slowed_beat(model_path, autojump_clock):
    async def prompt(cue):
        times_s.append(cue.time_s)

    times_s = []
    await morning.MorningCheck(model_file.load(model_path("eeg-switch")), 20).run(prompt)
    assert [each - times_s[0] for each in times_s] == pytest.approx([0, 20, 40, 60])
