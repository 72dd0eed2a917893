"""What the wearer and the carer can do, on the whole device in simulated time."""

from itertools import groupby
from pathlib import Path

import pytest
import trio
from msgspec import structs

from actors.arbiter.scanning import Scan
from actors.sources.source import Source
from protocols.files import lockouts
from protocols.ipc.guard_link import Report
from protocols.messages import Control, Cue, Status
from tests.rigs import models
from tests.rigs.virtual import Virtual


@pytest.fixture
def device(tmp_path, model_path):
    def build(*attempts, kind="eeg-ssvep", **options):
        plan = [Cue(time_s, seconds, command) for time_s, seconds, command in attempts]
        return Virtual(tmp_path, model_path(kind), models.wearer("ssvep", plan), **options)

    return build


def commands(run):
    return [command for command, _, _ in run.closures()]


def kept(run, lockout):
    """The disk is written by a thread, which simulated time does not wait for."""

    async def look():
        with trio.move_on_after(5):
            while lockouts.read(Path(run.config.state)) != lockout:
                await trio.sleep(0.01)

    trio.run(look)
    return lockouts.read(Path(run.config.state)) == lockout


def test_it_starts_disarmed_and_then_does_nothing(device):
    run = device((10, 4, "13Hz")).run(16, arm=False)
    assert run.status_at(16).state == "disarmed"
    assert run.closures() == []


@pytest.mark.long
def test_each_target_drives_its_own_output(device):
    run = device((10, 4, "21Hz"), (20, 4, "13Hz"), (30, 4, "17Hz"), kind="ssvep").run(36)
    assert commands(run) == ["21Hz", "13Hz", "17Hz"]
    assert [end_s - begin_s for _, begin_s, end_s in run.closures()] == pytest.approx([0.3] * 3)


def test_a_long_attempt_is_one_press(device):
    assert commands(device((10, 20, "13Hz")).run(34)) == ["13Hz"]


def test_a_hold_ends_with_the_intent_though_the_blood_flow_lingers(device):
    ((_, _, end_s),) = (
        device((10, 7, "13Hz"), kind="ssvep", output={"mode": "hold"}).run(24).closures()
    )
    assert 17 < end_s < 19.5


def test_stop_releases_and_only_arm_undoes_it(device):
    async def script(run):
        for time_s, action in ((15, "stop"), (28, "arm")):
            await run.until(time_s)
            run.post(Control(action))

    attempts = (10, 4, "13Hz"), (20, 4, "17Hz"), (32, 4, "21Hz")
    run = device(*attempts, output={"mode": "latch"}).run(38, script)
    assert commands(run) == ["13Hz", "21Hz"]
    assert run.closures()[0][2] == pytest.approx(15, abs=0.01)


def test_arming_in_the_middle_of_an_attempt_does_not_fire(device):
    async def script(run):
        await run.until(13)
        run.post(Control("arm"))
        await run.until(13.1)
        assert run.status_at(13.1).state == "suspended"

    assert device((9.5, 8, "13Hz")).run(22, script, arm=False).closures() == []


@pytest.mark.long
def test_two_presses_sleep_and_wake_and_sleep_outlasts_a_restart(device):
    sleep = {"command": "13Hz", "presses": 2, "within_s": 12}
    run = device((10, 3, "13Hz"), (18, 3, "13Hz"), (28, 3, "17Hz"), sleep=sleep).run(34)
    assert commands(run) == ["13Hz"]  # the first press is an ordinary one
    assert run.status_at(34).state == "asleep"
    assert kept(run, "sleep")

    attempts = (8, 3, "17Hz"), (16, 3, "13Hz"), (24, 3, "13Hz"), (33, 3, "21Hz")
    again = device(*attempts, sleep=sleep).run(39)
    assert again.status_at(22).state == "asleep"
    assert commands(again) == ["21Hz"]
    assert kept(again, None)


def test_presses_too_far_apart_do_not_sleep(device):
    sleep = {"command": "13Hz", "presses": 2, "within_s": 6}
    assert commands(device((10, 3, "13Hz"), (20, 3, "13Hz"), sleep=sleep).run(26)) == ["13Hz"] * 2


def test_going_to_sleep_releases_a_latch(device):
    sleep = {"command": "21Hz", "presses": 1}
    run = device((10, 3, "13Hz"), (20, 3, "21Hz"), output={"mode": "latch"}, sleep=sleep).run(26)
    ((_, _, end_s),) = run.closures()
    assert 20 < end_s < 24


@pytest.mark.parametrize("lockout", ["stop", "faults"])
def test_the_wearer_cannot_wake_a_stopped_device(device, lockout):
    run = device((10, 3, "21Hz"), (20, 3, "13Hz"), sleep={"command": "21Hz", "presses": 1})
    Path(run.config.state).mkdir()
    lockouts.keep(Path(run.config.state), lockout)
    assert run.run(26).closures() == []
    assert run.status_at(26).lockout == lockout


def test_a_hybrid_model_runs_without_a_nirs_device(device):
    run = device((10, 4, "17Hz"), kind="ssvep", nirs=None).run(16)
    assert commands(run) == ["17Hz"]
    assert run.status_at(16).state == "degraded"
    assert sum(isinstance(child.actor, Source) for child in run.device.children) == 1


def scanning(device, *attempts, **tables):
    """13Hz is the switch. The others are items, whose own targets nobody looks at."""
    run = device(*((time_s, seconds, "13Hz") for time_s, seconds in attempts), **tables)
    outputs = [
        structs.replace(o, command=n) for o, n in zip(run.config.outputs, "abc", strict=True)
    ]
    scan = Scan("13Hz", ("a", "b", "nap"), step_s=6, rounds=1)
    run.config = structs.replace(run.config, outputs=tuple(outputs), scan=scan)
    return run


def offers(run):
    return [key for key, _ in groupby(status.on_offer for _, status in run.messages(Status)) if key]


def test_scanning_takes_and_holds_the_item_on_offer(device):
    run = scanning(device, (10, 3), (21.5, 5), output={"mode": "hold"}).run(34)
    ((command, begin_s, end_s),) = run.closures()
    assert (command, offers(run)) == ("b", ["a", "b"])
    assert end_s - begin_s > 2


def test_a_scan_that_nobody_answers_ends_with_nothing_done(device):
    run = scanning(device, (10, 3), (36, 3)).run(44)
    assert (run.closures(), offers(run)) == ([], ["a", "b", "nap", "a"])


def test_a_fault_ends_a_scan(device):
    run = scanning(device, (10, 3), (24, 5), faults=["silent@18+1"]).run(33)
    assert (run.closures(), offers(run)) == ([], ["a", "a"])


def test_nothing_is_offered_while_no_output_can_be_reached(device):
    async def script(run):
        await run.until(8)
        run.post(Report(0, (False,) * 3, ("unplugged",) * 3, roles=("command",) * 3))

    run = scanning(device, (10, 3)).run(20, script)
    assert (run.status_at(20).state, offers(run)) == ("suspended", [])


@pytest.mark.long
def test_one_switch_can_choose_sleep_and_wake_again(device):
    sleep = {"command": "nap", "presses": 1}
    run = scanning(device, (10, 3), (27.5, 3), (37, 3), (54.5, 3), sleep=sleep).run(62)
    assert [run.status_at(time_s).state for time_s in (35, 50, 62)] == ["asleep", "asleep", "armed"]
    assert run.closures() == []
