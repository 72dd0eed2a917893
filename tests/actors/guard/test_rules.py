import math

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from actors.guard.drivers.lcus import LcusOutput
from actors.guard.drivers.modbus import ModbusOutput
from actors.guard.rules import Rules
from actors.guard.setup import AlarmWiring, Setup, Wired
from protocols.ipc.guard_link import Lease
from protocols.release_budget import LEASE_S
from protocols.timeline.outputs import switchings

COMMANDS = ("a", "b", "c")


def output(command="a", **settings):
    kind = ModbusOutput if settings.get("motion") else LcusOutput
    return kind(command=command, port="port", **settings)


@st.composite
def outputs(draw):
    motion = draw(st.booleans())
    return output(
        draw(st.sampled_from(COMMANDS)),
        motion=motion,
        mode=draw(st.sampled_from(["pulse", "hold", "latch"][: 3 - motion])),
        pulse_s=draw(st.sampled_from([0.1, 0.3, 0.5])),
        max_on_s=draw(st.sampled_from([None, 0.5, 1.0])),
        min_off_s=draw(st.sampled_from([0.05, 0.3, 1.0])),
        group=draw(st.sampled_from([None, "x", "y"])),
    )


def rules_for(commands, now_s, *others):
    return Rules(Setup((*map(Wired, commands), *others)), now_s)


class AnyOrderAnyTiming(RuleBasedStateMachine):
    """Keeps its own account of events, and holds every switching against the safety rules."""

    @initialize(outputs=st.lists(outputs(), min_size=1, max_size=4))
    def start(self, outputs):
        self.outputs, self.rules, self.now_s = outputs, rules_for(outputs, 0.0), 0.0
        self.lease, self.lease_s = Lease(), 0.0
        self.on_since_s, self.off_since_s = {}, dict.fromkeys(range(len(outputs)), 0.0)
        self.in_doubt = set(self.off_since_s)
        self.boards_confirm()
        self.wait(1.0)

    @rule(
        wait_s=st.sampled_from([0, 0.01, 0.1, 0.1, 0.29]),
        length_s=st.sampled_from([0.3, 0.3, 0.3, 0.1, 0, -1, 1000, math.inf, math.nan]),
        press=st.sampled_from([None, *COMMANDS]),
        holding=st.sampled_from([None, *COMMANDS]),
        fallback=st.sampled_from([False, False, True]),
        renewals=st.sampled_from([0, 0, 3, 30]),
    )
    def renew(self, wait_s, length_s, press, holding, fallback, renewals):
        for each in (press, *[None] * renewals):
            self.wait(wait_s)
            self.lease, self.lease_s = (
                Lease(self.now_s + length_s, each, holding, fallback),
                self.now_s,
            )
            self.rules.renew(self.lease, self.now_s)
            self.account(each)
            self.only_on_while_allowed()

    @rule(seconds=st.floats(0, 2))
    def wait(self, seconds):
        self.now_s += seconds
        self.rules.advance(self.now_s)
        self.account(None)

    @rule()
    def boards_confirm(self):
        for index in set(self.off_since_s) - set(self.on_since_s):
            self.rules.confirm_off(index, self.now_s)
            self.in_doubt.discard(index)
        self.account(None)

    @rule(index=st.integers(0, 3))
    def board_fails(self, index):
        self.rules.fault(index := index % len(self.outputs))
        self.in_doubt.add(index)
        self.account(None)

    def account(self, press):
        on = self.rules.on()
        for index in set(self.on_since_s) - set(on):
            del self.on_since_s[index]
            self.off_since_s[index] = self.now_s
        for index in set(on) - set(self.on_since_s):
            assert self.outputs[index].command == press, "only a press switches on, and at once"
            for other in self.rivals(index) | {index}:
                assert self.now_s >= self.off_since_s[other] + self.outputs[other].min_off_s
                assert other not in self.in_doubt
            self.on_since_s[index] = self.now_s

    def rivals(self, index):
        group = self.outputs[index].group
        return {at for at, o in enumerate(self.outputs) if group and o.group == group} - {index}

    @invariant()
    def only_on_while_allowed(self):
        for index, end_s in self.rules.on().items():
            limits, since_s = self.outputs[index], self.on_since_s[index]
            assert self.now_s < end_s <= min(self.lease.until_s, self.lease_s + LEASE_S)
            assert end_s <= since_s + limits.longest_on_s
            held = limits.mode == "hold" and self.lease.holding == limits.command
            assert held or limits.mode == "latch" or end_s <= since_s + limits.pulse_s
            assert not self.rivals(index) & set(self.on_since_s)
            assert not (limits.motion and self.lease.fallback)
            assert index not in self.in_doubt


TestAnyOrderAnyTiming = AnyOrderAnyTiming.TestCase
TestAnyOrderAnyTiming.settings = settings(max_examples=150, stateful_step_count=40)


def play(outputs, seconds, presses, holding=lambda _: None, silent=lambda _: False):
    """When each output was on, with a lease every tenth of a second. Times are in tenths."""
    rules, on = rules_for(outputs, -5.0), [[] for _ in outputs]
    for tenth in range(-20, seconds * 10):
        now_s = tenth / 10
        if not silent(tenth):
            rules.renew(Lease(now_s + LEASE_S, presses.get(tenth), holding(tenth)), now_s)
        rules.advance(now_s + 1e-9)
        for index in range(len(outputs)):
            if index in rules.on():
                on[index].append(tenth)
            else:
                rules.confirm_off(index, now_s)
    return on


def test_a_pulse_lasts_three_tenths_and_a_press_during_the_off_time_is_not_queued():
    assert play([output()], 3, {0: "a", 4: "a", 10: "a"}) == [[0, 1, 2, 10, 11, 12]]


@pytest.mark.parametrize(("intent", "expected"), [(1, 3), (25, 25), (500, 100)])
def test_a_hold_follows_the_intent_within_its_limits(intent, expected):
    on = play([output(mode="hold")], 20, {0: "a"}, lambda tenth: "a" if tenth < intent else None)
    assert on == [list(range(expected))]


def test_a_latch_lasts_until_the_next_press():
    assert play([output(mode="latch")], 60, {0: "a", 500: "a"}) == [list(range(500))]


def test_a_latch_stays_off_after_its_lease_has_lapsed():
    on = play([output(mode="latch")], 5, {0: "a"}, silent=lambda tenth: 10 < tenth < 15)
    assert on == [list(range(13))]


def test_a_rival_press_ends_an_output_but_must_wait_its_turn():
    both = [output(name, mode="latch", group="drive") for name in "ab"]
    assert play(both, 2, {0: "a", 5: "b", 15: "b"}) == [list(range(5)), list(range(15, 20))]


def switched_on(outputs, **asked):
    """The last output gives the beat."""
    rules = rules_for(outputs[:-1], -5.0, Wired(outputs[-1], "beat"))
    for index in range(len(outputs)):
        rules.confirm_off(index, -5.0)
    rules.renew(Lease(LEASE_S, **asked), 0.0)
    return sorted(rules.on())


def test_a_press_a_deliberate_act_and_the_beat_each_work_their_own_output_alone():
    outputs = [output(), output(deliberate=True), output(mode="hold")]
    assert switched_on(outputs, press="a", holding="a") == [0]
    assert switched_on(outputs, deliberate="a") == [1]
    assert switched_on(outputs, beat=True) == [2]


def test_a_deliberate_act_on_the_fallback_moves_nothing():
    outputs = [output(deliberate=True, motion=True), output(deliberate=True), output("beat")]
    assert switched_on(outputs, deliberate="a") == [0, 1]
    assert switched_on(outputs, deliberate="a", fallback=True) == [1]


def test_a_cell_of_the_board_never_works_what_moves():
    outputs = [ModbusOutput(command="a", port="p", relay=n, motion=n == 1) for n in (1, 2)]
    rules = rules_for(outputs, 0.0)
    for index in (0, 1):
        rules.confirm_off(index, 0.0)
    rules.renew(Lease(1.2, chosen=("a",)), 1.0)
    assert [*rules.on()] == [1]


def test_an_output_is_known_by_its_role_wherever_it_stands():
    wired = Wired(output(), "alarm"), Wired(output(mode="hold"), "beat"), Wired(output())
    for asked, expected in (({"press": "a"}, [2]), ({"beat": True}, [1])):
        rules = Rules(Setup(wired), -5.0)
        for index in (1, 2):
            rules.confirm_off(index, -5.0)
        rules.renew(Lease(LEASE_S, **asked), 0.0)
        assert [*rules.on()] == expected
    assert rules.report(0.0, (), ("gone", "gone", None)).faulty("command") == (False,)


def told(outputs, *steps):
    """What the log says of these steps, each of which is a time and a lease or a faulty output."""
    rules, said = rules_for(outputs, -5.0), []
    before = rules.report(-5.0, (), [None] * len(outputs))
    for index in range(len(outputs)):
        rules.confirm_off(index, -5.0)
    for now_s, step in steps:
        rules.renew(step, now_s) if isinstance(step, Lease) else rules.fault(step)
        report = rules.report(now_s, rules.on(), before.faults)
        said += [event.text for event in switchings(before, report)]
        before = report
    return said


@pytest.mark.parametrize(
    ("settings", "then", "why"),
    [
        ({"pulse_s": 0.1}, (0.2, Lease(0.5)), "at the end of its pulse"),
        ({"mode": "hold", "pulse_s": 0.1}, (0.2, Lease(0.5)), "as the attempt was over"),
        ({"mode": "latch", "pulse_s": 0.1, "max_on_s": 0.1}, (0.2, Lease(0.5)), "longest on-time"),
        ({"mode": "latch"}, (0.2, Lease(0.5, "a")), "as it was pressed again"),
        ({"mode": "latch"}, (0.4, Lease(0.7)), "as its lease ran out"),
        ({"mode": "hold"}, (0.2, Lease()), "as the device paused or ended"),
        ({"mode": "hold"}, (0.2, Lease(stop=True)), "for a STOP"),
        ({"motion": True}, (0.2, Lease(0.5, fallback=True)), "as nothing moves without NIRS"),
        ({"group": "x"}, (0.2, Lease(0.5, "b")), "as another output of its group was pressed"),
        ({}, (0.2, 0), "so it may still be on"),
    ],
)
def test_each_switching_says_why(settings, then, why):
    outputs = [output(**settings), output("b", group="x")]
    on, off, *drops = told(outputs, (0.0, Lease(LEASE_S, "a", "a")), then)
    assert on.startswith("Switched 'a' (") and on.endswith(") on, for a quick press.")
    assert ") off, " in off and off.endswith(f"{why}.")
    dropped = "Dropped a press of 'b' (lcus relay 1), as another output of its group was on."
    assert drops == [dropped] * ("group" in settings)


def test_each_dropped_press_is_told_once_with_its_output():
    outputs = [LcusOutput(command="a", port=port) for port in "pq"]
    assert told(outputs, (1.0, Lease(0.9, "a")), (1.1, Lease(1.4))) == [
        f"Dropped a press of 'a' (lcus relay 1 on {port}), as it came too late." for port in "pq"
    ]


@pytest.mark.parametrize(("reverse", "why"), [(False, "is due"), (True, "is not due")])
def test_the_alarms_relay_says_whether_being_on_means_an_alarm(reverse, why):
    setup = Setup((Wired(output("alarm"), "alarm"),), alarm=AlarmWiring(60, reverse, ""))
    (event,) = switchings(None, Rules(setup, 0.0).report(0.0, [0], [None]))
    assert event.text == f"Switched 'alarm' (lcus relay 1) on, as the alarm {why}."
