"""The device's own actors, mailboxes and supervisor, with msgpack between each two stages."""

import numpy as np
import trio

from actors.runtime.actor import Actor
from actors.runtime.clock import HostClock
from actors.runtime.loop_watchdog import watch_loop
from actors.runtime.mailbox import Mailbox, Outlet
from actors.runtime.stage import Stage, StageActor
from actors.runtime.supervisor import Budget, Child, Supervisor
from actors.signal.iir import FilterBank
from protocols.messages import EegLayout, Evidence, Frame, Gap, Quality, Samples
from tests.benchmarks.peers.job import BLOCK, BLOCK_S, CHANNELS, RATE_HZ, WINDOW, Job

job = Job()


class Source(Actor):
    name = "source"

    async def run(self):
        layout, ages_s = EegLayout(RATE_HZ, tuple("12345678")), np.arange(BLOCK)[::-1] / RATE_HZ
        for number, block in enumerate(job.blocks):
            self.beat(BLOCK_S)
            await trio.sleep_until(job.due_s(number))
            job.sending()
            self.outlet.post(Samples(layout, trio.current_time() - ages_s, block))
        self.beat(60)
        await trio.sleep_forever()


class Plain(Stage):
    def restart(self):
        raise AssertionError("a stage failed")


class Band(Plain):
    bank = FilterBank([job.sections], BLOCK)
    state = bank.at_rest(CHANNELS)

    def handle(self, message):
        filtered, self.state = self.bank.apply(message.values, self.state)
        return [Frame(float(message.times_s[-1]), filtered[0], Quality(0.0))]


class Score(Plain):
    """As in the device, the stage that scores a window also keeps it."""

    state = np.zeros((WINDOW, CHANNELS))

    def handle(self, message):
        self.state = np.concatenate([self.state[BLOCK:], message.values])
        return [Evidence("eeg", message.time_s, (job.score(self.state),), message.quality)]


class Sink(Plain):
    def handle(self, message):
        job.sink(message.scores[0])
        return []


async def main():
    actors = [Source()]
    for stage in (Band(), Score(), Sink()):
        actor = StageActor(
            type(stage).__name__, stage, Mailbox(256, Gap("eeg", "behind")), Outlet()
        )
        actors[-1].outlet.connect(actor.inbox)
        actors.append(actor)
    children = [Child(actor, Budget(0, 60)) for actor in reversed(actors)]
    async with trio.open_nursery() as nursery:
        nursery.start_soon(watch_loop)
        await Supervisor(children).run()


trio.run(main, clock=HostClock())
