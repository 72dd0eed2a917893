"""The state never flatters, and somebody is told. On the whole device in simulated time."""

import random
from contextlib import ExitStack
from pathlib import Path

import pytest
import trio
from msgspec import structs

from device.live import control_client
from firmware_sim.faults import KINDS
from protocols.errors import DeviceFault
from protocols.ipc.guard_link import Report
from protocols.ipc.requests import Prompt, Silence, Targets
from protocols.messages import Control, Cue, Status
from protocols.notices import Failure
from protocols.troubles import ALL_IS_WELL, cause
from tests.rigs import models
from tests.rigs.saboteur import Saboteur
from tests.rigs.virtual import MemoryLink, Virtual, at

ALARM = {"driver": "lcus", "port": "relay.port", "relay": 8, "after_s": 10}
SLEEP = {"command": "21Hz", "presses": 1}
CLENCHING = [f"clench@{12 + 1.2 * n}+0.5" for n in range(20)]


@pytest.fixture
def device(tmp_path, model_path):
    def build(*attempts, model=None, nirs=False, **options):
        wearer = models.wearer("ssvep", [Cue(t, 4, name) for t, name in attempts], ahead_s=0.2)
        return Virtual(
            tmp_path, model or model_path("ssvep" if nirs else "eeg-ssvep"), wearer, **options
        )

    return build


def alarms(run):
    return [(begin_s, end_s) for name, begin_s, end_s in run.closures() if name == "alarm"]


@pytest.mark.parametrize(
    ("faults", "words"), [(["bursts@12+24"], "in bursts"), (CLENCHING, "clenching")]
)
@pytest.mark.long
def test_what_keeps_presses_out_shows_until_it_is_over(device, faults, words):
    run = device(faults=faults, nirs=True).run(55)
    shown = [run.status_at(time_s) for time_s in range(22, 35)]
    assert all(each.state == "degraded" and words in each.reason for each in shown), shown
    assert not shown[-1].in_control
    assert run.status_at(55).reason == ALL_IS_WELL


@pytest.mark.long
def test_ordinary_blinking_is_no_trouble(device):
    run = device(faults=[f"blink@{time_s}" for time_s in range(12, 50, 10)]).run(50)
    assert {status.state for time_s, status in run.messages(Status) if time_s > 12} <= {"armed"}
    assert run.status_at(50).in_control


def test_a_cap_that_comes_off_a_sleeping_wearer_shows_and_calls(device):
    run = device((10, "21Hz"), faults=["cap-off@20+15"], sleep=SLEEP, alarm=ALARM).run(46)
    before, during = run.status_at(19), run.status_at(25)
    assert (before.state, before.in_control) == ("asleep", True)
    assert (during.state, during.in_control) == ("asleep", False) and "EEG" in during.reason
    ((begin_s, end_s),) = alarms(run)
    assert 30 < begin_s < 31 and 39 < end_s < 45


def test_a_model_that_is_not_usable_is_never_simply_armed(device, model_path, tmp_path):
    path = models.called_unusable(model_path("ssvep"), tmp_path)
    status = device(model=path).run(12).status_at(12)
    assert status.state == "degraded" and "not usable" in status.reason


@pytest.mark.long
def test_missing_targets_show_and_call_but_suspend_nothing(device):
    told = at(*((time_s, Targets()) for time_s in range(18, 26)), (26, Targets(too_slow=True)))
    run = device((12, "13Hz"), console={}, alarm=ALARM).run(28, told)
    assert "no page is showing" in run.status_at(17).reason
    assert [name for name, *_ in run.closures()] == ["alarm", "13Hz"]
    assert alarms(run)[0][1] == pytest.approx(22, abs=0.5)
    assert run.status_at(25).reason == ALL_IS_WELL and "too slow" in run.status_at(27).reason


def test_lamps_need_no_page(device):
    assert device(console={"lamps": True}).run(12).status_at(12).reason == ALL_IS_WELL


@pytest.mark.long
def test_passing_drop_outs_neither_disarm_nor_call(device):
    faults = [f"silent@{time_s}+0.1" for time_s in range(12, 72, 9)]
    run = device((78, "13Hz"), faults=faults, alarm=ALARM).run(84)
    assert [name for name, *_ in run.closures()] == ["13Hz"]


def test_control_that_returns_too_briefly_to_use_still_calls(device):
    run = device(faults=[f"silent@{t}+2" for t in range(12, 40, 6)], alarm=ALARM).run(40)
    assert 22 < alarms(run)[0][0] < 25


@pytest.mark.long
def test_a_disarming_by_faults_calls_until_a_person_silences_it(device):
    options = {"faults": ["silent@12+1"], "alarm": ALARM, "limit": {"count": 1}}
    run = device(**options).run(60, at((30, Silence())))
    assert alarms(run) == [pytest.approx((22.5, 30), abs=0.5)]


def test_a_chair_that_only_moves_calls_when_nirs_is_lost(device):
    motion, alarm = {"driver": "modbus", "motion": True}, ALARM | {"port": "other.port"}
    run = device(faults=["nirs-silent@16+30"], output=motion, alarm=alarm, nirs=True).run(30)
    assert "nothing moves" in run.status_at(30).reason and 26 < alarms(run)[-1][0] < 28


def test_a_stop_does_not_call_whatever_else_happens(device):
    run = device(faults=["cap-off@14+30"], alarm=ALARM).run(40, at((12, Control("stop"))))
    assert alarms(run) == []


@pytest.mark.long
def test_practice_calls_only_once_nobody_leads_it(device, monkeypatch):
    monkeypatch.setattr("actors.alarm.timer._LED_S", 20.0)
    script = at((5, Control("practise")), (20, Prompt(Cue(0, 5, "13Hz"))))
    assert alarms(device(alarm=ALARM).run(55, script))[0][0] == pytest.approx(50, abs=0.4)


def test_a_reverse_alarm_is_closed_unless_it_is_due(device):
    reverse = ALARM | {"driver": "modbus", "port": "other.port", "reverse": True}
    (first, second) = alarms(device(faults=["unplug@12+14"], alarm=reverse).run(42))
    assert first[0] == 0 and 22 < first[1] < 23 < 30 < second[0] < 40


def report(run, *faults):
    run.post(Report(trio.current_time(), (False,) * 3, faults, roles=("command",) * 3))


def test_a_board_whose_fault_keeps_returning_costs_another_nothing(device):
    async def script(run):
        for number in range(200):
            await run.until(10 + number / 10)
            report(run, None, None, "unplugged" if number % 2 else None)

    run = device((20, "13Hz")).run(26, script)
    assert [name for name, *_ in run.closures()] == ["13Hz"]


def test_a_report_that_is_lost_in_an_overflow_leaves_no_stale_fault(device):
    async def script(run):
        await run.until(10)
        report(run, *["unplugged"] * 3)
        await run.until(12)
        report(run, None, None, None)
        for _ in range(300):
            run.post(Failure(cause("flooded")))

    run = device().run(18, script)
    assert [run.status_at(time_s).state for time_s in (11, 18)] == ["suspended", "armed"]


def test_a_hung_source_is_found_in_time_to_release_within_half_a_second(device):
    async def script(run):
        for number, ordered_s in enumerate(orders_s):
            await run.until(ordered_s)
            saboteur.order("hang", "EEG source" if number == 2 else "NIRS source")

    saboteur, orders_s = Saboteur(), [8 + 6.023 * number for number in range(5)]
    with ExitStack() as stack:
        for patch in saboteur.patches((MemoryLink, "receive")):
            stack.enter_context(patch)
        run = device(nirs=True).run(35, script)
    found_s = [at_s for at_s, _ in run.messages(Failure)]
    assert all(0 < at_s - since_s < 0.42 for at_s, since_s in zip(found_s, orders_s, strict=True))


def test_a_device_that_cannot_work_always_says_why(device):
    async def script(run):
        await run.until(10)
        run.post(Failure(cause("a part failed")))
        working = run.messages(Report)[-1][1]
        for _ in range(20):  # the monitor and the arbiter hear of each in either order
            run.post(structs.replace(working, faults=("unplugged",) * len(working.faults)))
            await trio.sleep(0.001)
            run.post(working)
            await trio.sleep(0.001)

    told = [status for _, status in device().run(12, script).messages(Status)]
    assert {"starting", "suspended"} <= {status.state for status in told}
    assert all(status.state == "armed" for status in told if status.reason == ALL_IS_WELL)


@pytest.mark.parametrize("mark", ["cued", "triggered"])
def test_a_persons_cue_is_kept_apart_from_a_trigger(device, tmp_path, mark):
    async def script(run):
        await run.until(2)
        cue = Cue(trio.current_time(), 4, "13Hz")
        if mark == "cued":
            await run.device.control.carry_out(cue)
        else:
            run.device.pipeline.inlets["eeg"].post(cue)

    device(journal={}).run(4, script)
    assert {path.suffix for path in tmp_path.glob("journal/*/*")} == {".journal", f".{mark}"}


def test_a_stop_that_cannot_be_recorded_says_so(tmp_path):
    (tmp_path / "state").touch()
    with pytest.raises(DeviceFault, match=r"not running.*could not be recorded"):
        control_client.stop(Path(tmp_path / "state"))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.long
def test_whenever_all_is_well_an_attempt_reaches_the_relay(device, seed):
    """Faults, and what people do, at random. A fault that begins later may still spoil one."""
    chance, tried = random.Random(seed), []
    kinds = [kind for kind in KINDS if not kind.startswith("relay") and KINDS[kind][0] < 60]

    async def script(run):
        await run.until(10)
        while run.rig.time_s < 110:
            kind = chance.choice([*kinds, *["bursts", "clench", "jolt"] * 3])
            seconds = chance.choice([KINDS[kind][0], 12.0])
            run.inject(kind, seconds)
            await trio.sleep(min(seconds, 6) + chance.uniform(0.5, 2))
            if chance.random() < 0.3:
                await run.device.control.carry_out(Control(chance.choice(["stop", "practise"])))
                await trio.sleep(chance.uniform(0, 2))
                run.post(Control("arm"))
            while run.status.reason != ALL_IS_WELL:
                await trio.sleep(0.1)
            run.rig.scene.attempt(cue := Cue(run.rig.time_s + 0.3, 4, "17Hz"))
            await trio.sleep(8)
            tried.append((cue.time_s, kind))

    run = device(nirs=True).run(125, script)
    closed_s = [begin_s for _, begin_s, _ in run.closures()]
    assert len(tried) >= 4
    assert [each for each in tried if not any(0 < t - each[0] < 6 for t in closed_s)] == []
