"""Dozing, deliberate acts and the beat, on the whole device in simulated time."""

import time
from unittest import mock

import pytest
import trio
from msgspec import structs

from device.offline import replay
from protocols import model as model_file
from protocols.files import journal
from protocols.ipc.guard_link import Report
from protocols.messages import Beat, Control, Cue, Decision, Status
from tests.rigs import models
from tests.rigs.command_line import activations, brainswitch
from tests.rigs.virtual import Virtual

LAMP = {"driver": "lcus", "port": "relay.port", "relay": 4}


@pytest.fixture
def device(tmp_path, model_path):
    """The wearer pursues each of `wishes_s` by the beats. `attempts` take no notice of them."""

    def build(kind, wishes_s=(), attempts=(), **options):
        wearer = models.wearer(
            models.KINDS[kind][0], [Cue(time_s, 5, "press") for time_s in wishes_s], ahead_s=0.2
        )
        for time_s, seconds, *command in attempts:
            wearer.attempt(Cue(time_s, seconds, *command or ["press"]))
        unused = dict.fromkeys(models.KINDS[kind][1])
        return Virtual(tmp_path, model_path(kind), wearer, **unused, **options)

    return build


def acts_s(run):
    return [time_s for time_s, decision in run.messages(Decision) if decision.deliberate]


def closed_s(run, command="press"):
    return [begin_s for name, begin_s, _ in run.closures() if name == command]


def states(run, *times_s):
    return [run.status_at(time_s).state for time_s in times_s]


def test_beats_wake_it_and_then_a_quick_press_works_until_the_time_is_up(device):
    run = device("eeg-switch", [15], [(80, 5)], wake={"awake_s": 25}).run(90)
    (woke_s,) = acts_s(run)
    assert len(run.rig.scene.intents(woke_s)) >= 2
    assert states(run, woke_s - 1, woke_s + 24, woke_s + 26) == ["dozing", "armed", "dozing"]
    assert closed_s(run) == [pytest.approx(woke_s + 8, abs=1.5)]


@pytest.mark.long
def test_one_attempt_does_not_wake_it_however_long(device):
    run = device("eeg-switch", attempts=[(15, 5), (60, 40)], wake={}).run(110)
    assert (acts_s(run), run.closures()) == ([], [])


@pytest.mark.long
def test_presses_cannot_keep_it_awake(device):
    attempts = [(10, 8, "13Hz"), *((time_s, 3, "17Hz") for time_s in range(24, 70, 8))]
    run = device("ssvep", attempts=attempts, wake={"awake_s": 30, "command": "13Hz"}).run(70)
    until_s = acts_s(run)[0] + 30
    assert len(closed_s(run, "17Hz")) >= 2 and max(closed_s(run, "17Hz")) < until_s
    assert states(run, until_s - 1, until_s + 1, 70) == ["armed", "dozing", "dozing"]
    assert closed_s(run, "13Hz") == []  # the look that woke it is no press


def test_the_wearer_can_let_it_doze_sooner(device):
    wake = {"command": "13Hz", "end": {"command": "21Hz", "presses": 1}}
    run = device(
        "eeg-ssvep", attempts=[(10, 8, "13Hz"), (24, 3, "21Hz"), (32, 3, "17Hz")], wake=wake
    )
    run.config = structs.replace(run.config, outputs=run.config.outputs[:2])
    assert states(run.run(38), 23, 30) == ["armed", "dozing"]
    assert run.closures() == []


@pytest.mark.long
def test_a_deliberate_act_ends_a_sleep_and_does_nothing_else(device):
    attempts = (10, 8, "13Hz"), (24, 3, "21Hz"), (32, 8, "13Hz"), (46, 3, "17Hz")
    sleep = {"command": "21Hz", "presses": 1}
    run = device("eeg-ssvep", attempts=attempts, wake={"command": "13Hz"}, sleep=sleep).run(52)
    assert states(run, 23, 31, 45) == ["armed", "asleep", "armed"]
    assert [command for command, _, _ in run.closures()] == ["17Hz"]


def test_no_deliberate_act_undoes_a_stop_and_arming_leads_to_dozing(device):
    async def script(run):
        for time_s, action in ((20, "stop"), (36, "arm")):
            await run.until(time_s)
            run.post(Control(action))

    attempts = (10, 8, "13Hz"), (24, 8, "13Hz")
    run = device("eeg-ssvep", attempts=attempts, wake={}, beat=LAMP).run(42, script)
    assert states(run, 19, 35, 42) == ["armed", "disarmed", "dozing"]
    assert all(end_s < 20.1 for _, _, end_s in run.closures())


@pytest.mark.parametrize("kind", ["eeg-switch", "switch", "nirs-switch"])
@pytest.mark.long
def test_a_deliberate_output_fires_on_that_act_alone(device, kind):
    run = device(kind, [70], [(20, 5)], output={"deliberate": True}).run(140)
    assert any(decision.activation for t, decision in run.messages(Decision) if t < 35)
    assert closed_s(run) == pytest.approx(acts_s(run), abs=0.01)
    assert len(acts_s(run)) == 1 and acts_s(run)[0] > 70 + run.model.deliberate.rhythm.period_s


@pytest.mark.long
def test_attempts_on_the_beats_ring_the_bell_and_do_not_make_the_sleep_pattern(device):
    options = {"output": {"deliberate": True}, "sleep": {"command": "press", "within_s": 20}}
    run = device("eeg-switch", attempts=[(9 * n, 5) for n in range(2, 8)], **options).run(72)
    assert len(closed_s(run)) == 3
    assert "asleep" not in {status.state for _, status in run.messages(Status)}


def with_faults(run, *changes):
    """The guard is made to report these faults of the bell's output and the beat's."""

    async def script(run):
        for time_s, *faults in changes:
            await run.until(time_s)
            report = Report(
                trio.current_time(), (False, False), tuple(faults), roles=("command", "beat")
            )
            run.post(report)

    return run.run(36, script)


def test_no_beat_invites_an_act_that_would_reach_nothing(device):
    run = device("eeg-switch", attempts=[(18, 5), (27, 5)], output={"deliberate": True}, beat=LAMP)
    assert states(with_faults(run, (12, "unplugged", None)), 35) == ["suspended"]
    assert all(end_s < 12 for _, _, end_s in run.closures())


def test_a_faulty_lamp_does_not_take_the_bell_with_it(device):
    run = device("eeg-switch", attempts=[(18, 5), (27, 5)], output={"deliberate": True}, beat=LAMP)
    with_faults(run, *((10 + n, None, None if n % 2 else "unplugged") for n in range(20)))
    assert len(closed_s(run)) == 1


def test_a_quick_press_calls_up_the_next_beat_for_a_wearer_who_cannot_see(device):
    run = device("eeg-switch", attempts=[(22.5, 4)], wake={}).run(46)
    beats = run.messages(Beat)
    assert [t for t, beat in beats if not beat.quiet] == [min(t for t, _ in beats if t > 25)]


@pytest.mark.long
def test_without_its_nirs_a_hybrid_model_still_wakes(device):
    run = device("switch", [20], wake={}, nirs=None).run(90)
    assert len(acts_s(run)) == 1
    assert states(run, 19, 90) == ["dozing", "degraded"]


def test_a_fault_takes_the_evidence_away(device):
    attempts = [(time_s, 5) for time_s in (18, 27)]  # on the beats, as the first run shows
    assert len(acts_s(device("eeg-switch", attempts=attempts, wake={}).run(36))) == 1
    run = device("eeg-switch", attempts=attempts, wake={}, faults=["silent@24.5+0.5"]).run(36)
    assert acts_s(run) == []


@pytest.mark.long
def test_the_beat_is_steady_and_quiet_until_evidence_rises(device):
    run = device("eeg-switch", [40], wake={}).run(70)
    (woke_s,), beats = acts_s(run), run.messages(Beat)
    period_s = run.model.deliberate.rhythm.period_s
    assert [t for t, _ in beats] == pytest.approx(
        [beats[0][0] + n * period_s for n in range(len(beats))], abs=0.2
    )
    assert all(beat.quiet for time_s, beat in beats if time_s < 45) and not beats[-1][1].quiet
    assert beats[-1][0] < woke_s  # awake, it has no use for one


@pytest.mark.parametrize("style", ["lamp", "buzzer"])
@pytest.mark.long
def test_an_output_gives_the_beat_with_no_screen(device, style):
    run = device("eeg-switch", [40], wake={}, beat=LAMP | {"style": style}).run(70)
    (woke_s,), beats = acts_s(run), run.messages(Beat)
    lit = [(begin_s, end_s - begin_s) for name, begin_s, end_s in run.closures() if name == "beat"]
    quiet_s = [time_s for time_s, _ in beats if time_s < 40] if style == "lamp" else []
    assert [t for t, _ in lit if t < 40] == pytest.approx(quiet_s, abs=0.01)
    assert all(seconds < 0.3 for t, seconds in lit if t < 40)
    assert len([t for t, _ in lit if beats[-1][0] - 0.01 <= t < woke_s]) >= 2
    assert lit[-1] == pytest.approx((woke_s, 1.5), abs=0.2)


def test_the_state_carries_the_warning_of_a_chair_that_does_not_doze(device):
    run = device("eeg-switch", output={"driver": "modbus", "motion": True})
    run.model = run.model.tuned(4)
    assert "move by mistake" in run.run(8).status_at(8).reason


@pytest.mark.long
def test_beats_are_journalled_and_the_run_repeats_exactly(device, tmp_path):
    async def script(run):
        while True:
            await run.until(run.rig.time_s + 0.2)
            time.sleep(0.001)  # the journal's writer gets its turn

    run = device("eeg-switch", [12], wake={}, beat=LAMP, journal={"quota_mb": 2})
    with mock.patch("os.fsync"):
        path = run.run(50, script).config.journal_folder
    beats = [entry for entry in journal.read(path) if isinstance(entry, Beat)]
    assert beats == [beat for _, beat in run.messages(Beat)] and len(journal.segments(path)) > 1
    live = [decision for _, decision in run.messages(Decision)]
    assert list(replay.repeated_decisions(path, run.model)) == live

    # Another model is given the beats that the wearer was given.
    model_file.save(run.model.tuned_deliberate(3), other := tmp_path / "other.model")
    brainswitch("replay", path, "--model", other, "--deliberate", "--activations", tmp_path / "a")
    assert activations(tmp_path / "a") == [(pytest.approx(acts_s(run)[0], abs=0.2), "press")]
