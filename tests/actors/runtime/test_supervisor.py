import logging
import os
import signal
import subprocess
import sys
import time

import pytest
import trio

from actors.runtime.actor import TICK_S, Actor
from actors.runtime.clock import HostClock
from actors.runtime.loop_watchdog import watch_loop
from actors.runtime.mailbox import Latest, Mailbox, Outlet
from actors.runtime.supervisor import Budget, BudgetSpent, Child, Supervisor
from protocols.errors import BadInput
from protocols.messages import Control, Cue, Gap
from protocols.notices import Failure, Pace, Troubles
from tests.rigs.bench import observers
from tests.rigs.virtual import Tap


class Worker(Actor):
    def __init__(self, name, story):
        self.name, self.story, self.mischief = name, story, None

    async def run(self):
        self.story.append(f"{self.name} starts")
        try:
            while True:
                self.beat(TICK_S)
                await trio.sleep(TICK_S)
                mischief, self.mischief = self.mischief, None
                if mischief:
                    await mischief()
        finally:
            self.story.append(f"{self.name} stops")

    async def close(self, on_purpose):
        self.story.append(f"{self.name} closes" + " after a failure" * (not on_purpose))

    def restart(self):
        self.story.append(f"{self.name} restarts")


async def crash():
    raise ValueError("boom")


def family(restarts=2):
    story, failures = [], []
    last, middle, first = (Worker(name, story) for name in ("last", "middle", "first"))
    budget = Budget(restarts, within_s=10)
    children = [Child(last, budget), Child(middle, budget, [last]), Child(first, budget, [middle])]
    (supervisor := Supervisor(children)).outlet.connect(
        Tap(lambda failure: failures.append(str(failure.trouble))), Failure
    )
    return supervisor, middle, story, failures


async def test_children_start_in_order_and_stop_in_reverse(autojump_clock):
    supervisor, _, story, failures = family()
    with trio.move_on_after(100):
        await supervisor.run()
    assert story[:3] == ["last starts", "middle starts", "first starts"]
    assert story[3:6] == ["first stops", "middle stops", "last stops"]
    assert failures == []


@pytest.mark.parametrize("turns", range(8))
async def test_a_cancellation_during_the_start_stops_and_closes_every_child(autojump_clock, turns):
    supervisor, _, story, _ = family()
    with trio.fail_after(5):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(supervisor.run)
            for _ in range(turns):
                await trio.lowlevel.checkpoint()
            nursery.cancel_scope.cancel()
    started, stopped = (
        [line.split()[0] for line in story if word in line] for word in ("starts", "stops")
    )
    assert stopped == started[::-1]
    assert story[-3:] == ["first closes", "middle closes", "last closes"]


@pytest.mark.parametrize(
    ("mischief", "reason"),
    [(crash, "the middle failed: boom"), (trio.sleep_forever, "the middle hung")],
)
async def test_a_failed_actor_restarts_with_those_downstream(autojump_clock, mischief, reason):
    supervisor, middle, story, failures = family()
    middle.mischief = mischief
    with trio.move_on_after(0.55):
        await supervisor.run()
    assert failures == [reason]
    assert {line for line in story if "restarts" in line} == {"middle restarts", "last restarts"}


@pytest.mark.parametrize(("every_s", "gives_up"), [(1, True), (6, False)])
async def test_only_failures_close_together_spend_the_budget(autojump_clock, every_s, gives_up):
    supervisor, middle, story, _ = family()

    async def keep_breaking():
        while True:
            middle.mischief = crash
            await trio.sleep(every_s)

    gave_up = None
    async with trio.open_nursery() as nursery:
        nursery.start_soon(keep_breaking)
        try:
            with trio.move_on_after(60):
                await supervisor.run()
        except BudgetSpent as error:
            gave_up = str(error)
        nursery.cancel_scope.cancel()
    assert gave_up == (
        "Giving up: the middle failed: boom, 3 times within 10 s." if gives_up else None
    )
    assert sum("starts" in line and "re" not in line for line in story) == sum(
        "stops" in line for line in story
    )


async def test_a_restart_that_fails_spends_the_budget_too(autojump_clock):
    supervisor, middle, _, _ = family()
    middle.mischief, middle.restart = crash, lambda: 1 / 0
    with pytest.raises(BudgetSpent, match="division by zero"):
        await supervisor.run()


async def test_bad_input_is_not_retried(autojump_clock):
    async def complain():
        raise BadInput("no such channel")

    supervisor, middle, story, _ = family()
    middle.mischief = complain
    with pytest.raises(BadInput):
        await supervisor.run()
    assert story.count("middle starts") == 1 and story[-1] == "last closes after a failure"


async def test_a_failing_task_beside_the_actors_is_no_end_on_purpose(autojump_clock):
    supervisor, _, story, _ = family()
    with pytest.RaisesGroup(ValueError):
        await supervisor.run(crash)
    assert story[-1] == "last closes after a failure"


async def test_a_pause_of_the_whole_process_blames_nobody(autojump_clock):
    async def pause():
        autojump_clock.jump(30)

    supervisor, middle, _, failures = family()
    middle.mischief = pause
    with trio.move_on_after(60):
        await supervisor.run()
    assert failures == []


async def test_a_starved_process_blames_nobody(autojump_clock):
    """Each turn of the event loop takes three ticks, and a message takes an actor three turns."""

    async def slow_turns():
        for _ in range(3):
            await trio.lowlevel.checkpoint()

    supervisor, middle, _, failures = family()
    async with trio.open_nursery() as nursery:
        nursery.start_soon(supervisor.run)
        for _ in range(300):
            middle.mischief = slow_turns
            autojump_clock.jump(3 * TICK_S)
            await trio.lowlevel.checkpoint()
        nursery.cancel_scope.cancel()
    assert failures == []


async def test_a_dispensable_actor_that_keeps_failing_is_left_out_and_tried_again(autojump_clock):
    worker = Worker("recorder", story := [])
    supervisor, told = Supervisor([Child(worker, Budget(0, 10))]), Latest()
    supervisor.outlet.connect(told, Troubles)
    worker.mischief, worker.dispensable = crash, True
    async with trio.open_nursery() as nursery:
        nursery.start_soon(supervisor.run)
        await trio.sleep(30)
        assert not told.get().disabling and "the recorder failed: boom" in str(told.get().minor[0])
        await trio.sleep(31)
        assert (told.get().minor, story[-1]) == ((), "recorder starts")
        nursery.cancel_scope.cancel()


def test_the_loop_alarm_spares_a_slow_shutdown():
    async def scenario():
        with trio.move_on_after(0.2):
            await watch_loop()
        time.sleep(1.2)
        return signal.getitimer(signal.ITIMER_REAL)

    assert trio.run(scenario) == (0, 0)


async def work_while_starved():
    """For 2 s without a pause, on the scraps of a core. Returns its seconds on the processor."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    async with trio.open_nursery() as nursery:
        nursery.start_soon(watch_loop)
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as rival:
            try:
                os.nice(19)
                await trio.sleep(0.2)
                began_s, end_s = time.thread_time(), time.monotonic() + 2
                while time.monotonic() < end_s:
                    pass
            finally:
                rival.kill()
        nursery.cancel_scope.cancel()
    return time.thread_time() - began_s


@pytest.mark.realtime
def test_the_loop_alarm_spares_work_that_is_slow_for_want_of_a_processor():
    with observers(1) as pool:
        assert pool.submit(trio.run, work_while_starved).result() < 0.3


async def failures_under_the_loop_alarm(mischief):
    supervisor, middle, _, failures = family(restarts=0)

    async def later():
        await trio.sleep(0.3)
        middle.mischief = mischief

    async with trio.open_nursery() as nursery:
        nursery.start_soon(later)
        nursery.start_soon(watch_loop)
        with pytest.raises(BudgetSpent):
            await supervisor.run()
        nursery.cancel_scope.cancel()
    return failures


def test_an_actor_that_holds_the_event_loop_is_broken_out_of():
    async def block():
        time.sleep(60)

    failures = trio.run(failures_under_the_loop_alarm, block)
    assert failures == ["the middle failed: it held the event loop for a second"]


def test_the_loop_alarm_spares_the_supervisor_while_it_logs_a_failure(monkeypatch):
    """A traceback quotes the source, which may have to come from a slow card."""

    async def fail():
        raise ValueError("no such band")

    slow = logging.Handler()
    slow.emit = lambda _: time.sleep(1.5)
    monkeypatch.setattr(logging.getLogger("actors.runtime.supervisor"), "handlers", [slow])
    assert trio.run(failures_under_the_loop_alarm, fail) == ["the middle failed: no such band"]


def test_a_full_mailbox_replaces_its_backlog_by_its_stated_message():
    mailbox, outlet = Mailbox(3, overflow=Gap("eeg", "behind")), Outlet()
    outlet.connect(mailbox, Cue)
    outlet.post(Control("stop"))
    for number in range(5):
        outlet.post(Cue(number, 1, "x"))
    taken = [mailbox.take() for _ in range(len(mailbox))]
    assert taken == [Gap("eeg", "behind"), Cue(3, 1, "x"), Cue(4, 1, "x")]


def test_a_full_mailbox_keeps_the_newest_message_of_each_topic():
    mailbox, outlet = Mailbox(4, overflow=Gap("eeg", "behind")), Outlet()
    outlet.connect(mailbox)
    for message in (Pace(1), Troubles("pace"), Pace(2), *[Control("arm")] * 20):
        outlet.post(message)
    assert [each for each in mailbox.take_all() if each != Control("arm")] == [
        Gap("eeg", "behind"),
        Pace(2),
        Troubles("pace"),
    ]


def test_the_clock_cannot_be_slowed():
    with pytest.raises(ValueError, match="safety limits"):
        HostClock(speed=0.5)
