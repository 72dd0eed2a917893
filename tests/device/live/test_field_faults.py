"""Each condition that goes wrong in the field, on the whole device in simulated time."""

import numpy as np
import pytest

from firmware_sim.person import SIXTEEN
from protocols.messages import Cue, Decision, Gap, Samples, Status
from tests.rigs import models
from tests.rigs.sweeps import sweep
from tests.rigs.virtual import Virtual

MOTION = {"output": {"driver": "modbus", "motion": True}}
LATCH = {"mode": "latch"}
SIGNAL_LOST = ["silent", "frozen", "looping", "garbled", "unplug", "board-off", "cap-off"]
NIRS_LOST = ["nirs-silent", "nirs-frozen", "nirs-garbled", "nirs-restart", "nirs-unplug"]
ONE_CONTACT = ["electrode-off", "electrode-noisy", "optode-lift", "optode-dark", "optode-saturated"]


@pytest.fixture
def device(tmp_path, model_path):
    def run(seconds, attempts_s=(), faults=(), kind="switch", channels=(), **options):
        plan = [Cue(time_s, 5.0, "13Hz" if kind == "ssvep" else "press") for time_s in attempts_s]
        scene = models.wearer(models.KINDS[kind][0], plan, channels=channels)
        return Virtual(tmp_path, model_path(kind), scene, faults, **options).run(seconds)

    return run


def assert_answers(run, attempts_s):
    """One closure for each attempt, and no other."""
    starts_s = [begin_s for _, begin_s, _ in run.closures()]
    assert len(starts_s) == len(attempts_s), run.messages(Status)
    assert all(0 < got - meant < 8 for got, meant in zip(starts_s, attempts_s, strict=True))


def blocks(run, modality):
    return [m for _, m in run.messages(Samples) if m.layout.modality == modality]


def stamp_errors_s(run, modality):
    """How long before its arrival the newest sample of each block is stamped."""
    origin_s = run.rig.timeline.origin_s
    found = [(t, m) for t, m in run.messages(Samples) if m.layout.modality == modality]
    return np.array([t + origin_s - m.times_s[-1] for t, m in found if t > 0])


@pytest.mark.parametrize(
    ("fault", "kind"),
    sweep(
        [*((fault, "switch") for fault in SIGNAL_LOST), ("unplug", "ssvep")],
        *((fault, "switch") for fault in ("silent", "unplug")),
    ),
)
def test_a_lost_signal_releases_at_once_and_control_returns_by_itself(device, fault, kind):
    run = device(32, [10, 26], [f"{fault}@18+3"], kind, output=LATCH)
    assert_answers(run, [10, 26])
    assert 18 <= run.closures()[0][2] <= 18.45
    assert run.status_at(20.5).state == "suspended"


@pytest.mark.parametrize(
    "fault",
    sweep([*SIGNAL_LOST, *NIRS_LOST, *ONE_CONTACT, "bursts", "glitch"], "garbled"),
)
def test_no_fault_fires_an_output_while_the_person_rests(device, fault):
    run = device(38, faults=[f"{fault}@11+4"])
    assert run.closures() == []
    assert run.status_at(38).state == "armed"


@pytest.mark.parametrize("kind", sweep(["switch", "ssvep", "nirs-switch"], "switch"))
@pytest.mark.parametrize("artefact", sweep(["blink", "clench", "jolt"], "jolt"))
def test_movement_neither_fires_nor_releases(device, artefact, kind):
    faults = [f"{artefact}@{time_s}" for time_s in (12, 15.3, 19.6, 38)]
    run = device(44, [28], faults, kind, output=LATCH)
    assert_answers(run, [28])
    assert run.closures()[0][2] == np.inf


@pytest.mark.parametrize("fault", sweep(NIRS_LOST, "nirs-frozen"))
def test_without_nirs_the_eeg_decides_alone_and_says_so(device, fault):
    run = device(50, [16, 42], [f"{fault}@12+12"])
    assert_answers(run, [16, 42])
    assert run.status_at(15).state == "degraded"
    assert "EEG alone" in run.status_at(15).reason
    assert run.status_at(41).state == "armed"
    used = [
        decision.nirs is not None for _, decision in run.messages(Decision) if decision.activation
    ]
    assert used == [False, True]


def test_losing_nirs_releases_a_motion_output_which_then_waits_for_nirs(device):
    motion = {"driver": "modbus", "motion": True, "mode": "hold"}
    run = device(36, [12, 28], ["nirs-silent@24+20"], output=motion)
    assert_answers(run, [12])
    _, begin_s, end_s = run.closures()[0]
    assert end_s - begin_s <= 2.001


@pytest.mark.parametrize("fault", sweep(["nirs-silent", "nirs-frozen"], "nirs-silent"))
def test_a_nirs_only_model_is_suspended_without_nirs(device, fault):
    run = device(26, [12], [f"{fault}@22"], "nirs-switch", output=LATCH)
    assert_answers(run, [12])
    assert 22 <= run.closures()[0][2] <= 22.45
    assert run.status_at(25).state == "suspended"


@pytest.mark.parametrize("fault", sweep(ONE_CONTACT, "electrode-off"))
def test_one_bad_contact_is_named_and_the_rest_suffice(device, fault):
    run = device(32, [25], [f"{fault}@11+30"])
    assert_answers(run, [25])
    assert run.status_at(24).state == "degraded"
    assert ("C3" if "electrode" in fault else "S1_D1") in run.status_at(24).reason
    figures = [(d.margin or 0, d.eeg or 0, d.nirs or 0) for _, d in run.messages(Decision)]
    assert np.isfinite(figures).all()


@pytest.mark.parametrize(
    "fault", sweep(["aux-mode@0", "streaming@0", "short-bursts@0", "slow-clock@0"], "streaming@0")
)
def test_harmless_oddities_cost_nothing(device, fault):
    run = device(16, [10], [fault])
    assert_answers(run, [10])
    assert run.messages(Gap) == []
    assert not any(block.lost for block in blocks(run, "eeg"))


def test_a_glitch_costs_its_own_frame_and_nothing_is_invented(device):
    run = device(20, [8], ["glitch@15"], output=LATCH)
    assert [block.lost for block in blocks(run, "eeg") if block.lost] == [1]
    assert max(np.abs(np.diff(b.values, axis=0)).max(initial=0) for b in blocks(run, "eeg")) < 150
    assert run.closures()[0][2] == np.inf


def test_after_a_gap_of_several_laps_its_length_is_known_and_stamps_are_right(device):
    run = device(14, faults=["silent@8+2.2"])
    assert run.messages(Gap)[-1][1].lost == pytest.approx(2.2 * 250, abs=25)
    assert np.abs(stamp_errors_s(run, "eeg")).max() < 0.01


def test_bursts_longer_than_the_lease_release_but_leave_the_stamps_even(device):
    run = device(22, [8], ["bursts@15"], output=LATCH)
    assert 15 < run.closures()[0][2] < 15.4
    times_s = np.concatenate([block.times_s for block in blocks(run, "eeg")])
    assert np.diff(times_s[250:]) == pytest.approx(0.004, rel=0.012)


@pytest.mark.long
def test_a_fast_clock_does_not_pull_the_modalities_apart(device):
    run = device(90, faults=["fast-clock@0"])
    assert np.abs(stamp_errors_s(run, "eeg")).max() < 0.02  # uncorrected, it would reach 0.1
    assert np.abs(stamp_errors_s(run, "nirs")).max() < 0.05


def test_a_board_that_is_off_is_named_and_tried_again(device):
    run = device(24, [18], ["board-off@0+9"])
    for cause in ("the amplifier is off or out of range", "radio channel", "dongle's switch"):
        assert cause in run.status_at(8).reason
    assert_answers(run, [18])


def test_a_daisy_that_loses_a_frame_never_mixes_its_halves(device):
    run = device(18, [12], ["lost-frame@5", "lost-frame@6.013"], channels=SIXTEEN["switch"])
    values = np.concatenate([block.values for block in blocks(run, "eeg")])
    assert np.abs(values - run.rig.instruments["eeg"].offsets_uv).max() < 500
    assert sum(block.lost for block in blocks(run, "eeg")) == 2
    assert_answers(run, [12])


@pytest.mark.parametrize("asked", [{"limit": {}}, MOTION])
@pytest.mark.long
def test_a_fault_that_keeps_returning_disarms_what_moves_or_asks_for_it(device, asked):
    faults = [f"silent@{time_s}+1" for time_s in range(6, 54, 8)]
    run = device(66, [60], faults, **asked)
    assert run.status_at(45).state in ("armed", "degraded")
    assert (run.status_at(66).state, run.status_at(66).lockout) == ("disarmed", "faults")
    assert run.closures() == []


def test_after_a_fault_an_attempt_under_way_does_not_fire_until_the_person_has_rested(
    tmp_path, model_path
):
    scene = models.wearer("ssvep", [Cue(8, 14, "17Hz"), Cue(28, 4, "17Hz")])
    run = Virtual(tmp_path, model_path("ssvep"), scene, ["silent@7+2"]).run(34)
    assert (run.status_at(20).state, run.status_at(20).reason) == (
        "suspended",
        "waiting for the wearer to rest",
    )
    assert not run.status_at(20).in_control
    assert_answers(run, [28])


def test_a_jolt_does_not_hand_over_to_the_fallback_but_a_long_rough_ride_does(tmp_path, model_path):
    jolts = [f"jolt@{time_s}" for time_s in (12, 17.5, 20.5, 23.5, 30)]
    wearer = models.wearer("ssvep", [Cue(13, 3, "13Hz"), Cue(25, 4, "17Hz")])
    run = Virtual(tmp_path, model_path("ssvep"), wearer, jolts).run(30)
    assert [command for command, _, _ in run.closures()] == ["17Hz"]
