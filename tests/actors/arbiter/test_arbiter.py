import numpy as np
import pytest

from actors.arbiter.arbiter import Arbiter
from actors.arbiter.permission import FaultLimit, Permission, Policy, Wake
from actors.arbiter.state import ArbiterState
from actors.arbiter.trigger import Trigger
from actors.decoding import fusion
from protocols import model as model_file
from protocols.aac.messages import Choice, Errand, Turn
from protocols.ipc.guard_link import Lease, Report
from protocols.messages import Control, Evidence, Gap, Quality
from protocols.model.gate import Boost, Fusion, Gate, Joint
from protocols.notices import Pace, Undelivered


def fired(levels, **settings):
    """(step, command) of each activation, after a second of rest."""
    gate = Gate(Fusion(np.ones(1), np.empty(0)), threshold=2.0, rest=1.0, let_go=0.0, **settings)
    trigger, steps = Trigger(), [(0, 0)] * 10 + levels
    found = [(at - 10, trigger.step(at / 10, now, gate)) for at, now in enumerate(steps)]
    return [(at, command) for at, command in found if command is not None]


def test_a_level_that_wavers_about_the_threshold_fires_once():
    assert fired([(2.1, 0), (1.5, 0)] * 50) == [(0, 0)]


def test_nothing_fires_in_the_refractory_time():
    assert fired([(3, 0), (0, 0)] * 20, refractory_s=1.95) == [(0, 0), (20, 0)]


@pytest.mark.parametrize(("direct", "expected"), [(False, [(0, 0)]), (True, [(0, 0), (40, 1)])])
def test_going_straight_to_another_command_is_a_setting(direct, expected):
    assert fired([(3, 0)] * 40 + [(1.5, 3)] * 40, direct=direct) == expected


def test_it_waits_while_it_is_sure_of_a_command_but_not_of_which():
    assert fired([(3, 2.8)] * 5 + [(3, 3.6)], lead=0.5) == [(5, 1)]


def test_training_sees_the_levels_that_the_arbiter_does():
    random = np.random.default_rng(0)
    rule = Fusion(random.uniform(0.1, 1, 12), random.uniform(0.1, 1, 5))
    eeg, nirs = random.normal(size=(40, 3)), random.normal(size=(40, 1))
    live = [fusion.latest_levels(rule, eeg[:end][-12:], nirs[:end][-12:]) for end in range(1, 41)]
    assert fusion.all_levels(rule, eeg, nirs) == pytest.approx(np.array(live))


def test_lees_second_type_raises_the_commands_or_idle_by_theta_times_the_mean_size():
    eeg, nirs = np.array([[1.0, -2.0, 3.0, 9.0]] * 2), np.array([[0, 0.1], [0, -0.1]])
    assert fusion.combine(Boost(1.5, drive=1), eeg, nirs).tolist() == [[1, -2], [-5, -8]]


def test_tomitas_three_way_rule():
    weak, strong = [0.5, 0.2], [0.2, 4.0]
    eeg = np.array([weak, strong, weak, strong, weak, strong])
    flags = np.array([[2, 0], [0, 2], [2, 2], [2, 2], [0.5, 0], [0, 0.5]])
    levels = fusion.combine(Joint(onset=1, offset=1, lift=2.3), eeg, flags)
    assert [row.argmax() if row.max() >= 2.3 else None for row in levels] == [
        0,
        None,
        None,
        1,
        None,
        1,
    ]


@pytest.mark.parametrize(("apart_s", "lockout"), [(5, "faults"), (3600, None)])
def test_only_output_faults_close_together_disarm(model_path, apart_s, lockout):
    state = ArbiterState(Permission(wanted=True), (False,))
    arbiter = Arbiter(model_file.load(model_path("switch")), Policy(faults=FaultLimit()), state)
    for number in range(6):
        for fault in ("unplugged", None):
            arbiter.handle(Report(number * apart_s, (False,), (fault,), roles=("command",)))
    assert state.permission.lockout == lockout


def test_once_it_says_armed_an_attempt_counts_though_the_last_has_not_quite_faded(model_path):
    model = model_file.load(model_path("eeg-ssvep"))
    gate, arbiter = model.gate, Arbiter(model, Policy(), ArbiterState(Permission(False), ()))
    strong, fading = 2 * gate.threshold, gate.rest + 0.2 * (gate.threshold - gate.rest)
    pressed = []
    for step, level in enumerate([0] * 30 + [strong] * 40 + [fading] * 60 + [strong] * 40):
        if step == 100:
            arbiter.handle(Control("arm"))
        if step == 130:
            assert arbiter.state.standing.state == "armed"
        scores = level / gate.fusion.eeg_kernel.sum(), 0.0, 0.0
        said = arbiter.handle(Evidence("eeg", step / 10, scores, Quality(step / 10)))
        pressed += [each.activation for each in said if getattr(each, "activation", None)]
    assert pressed == ["13Hz"]


@pytest.mark.parametrize(
    ("meanwhile", "switches", "speaks"),
    [(Pace(), True, True), (Gap("eeg", "no signal"), False, True), (Control("stop"), False, False)],
)
def test_a_choice_is_carried_out_only_as_far_as_is_permitted_when_it_arrives(
    model_path, meanwhile, switches, speaks
):
    model, state = model_file.load(model_path("eeg-ssvep")), ArbiterState(Permission(True), ())
    arbiter = Arbiter(model, Policy(wake=Wake(), has_board=True), state)
    state.permission.awake_until_s = 99.0
    for step in range(30):
        said = arbiter.handle(Evidence("eeg", step / 10, (0.0,) * 3, Quality(step / 10)))
    assert any(isinstance(each, Turn) for each in said)
    arbiter.handle(meanwhile)
    said = arbiter.handle(Choice(2.9, "Home", "Lamp", "Lamp on.", ("lamp", "message")))
    assert any(isinstance(each, Lease) and each.until_s > 2.9 for each in said) == switches
    kinds = {type(each) for each in said}
    assert (Errand in kinds, Undelivered in kinds) == (speaks, not speaks)
