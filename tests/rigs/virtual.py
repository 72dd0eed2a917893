"""The whole device in simulated time.

Firmware, codecs, sources, supervisor, stages and recorder are the real ones. Memory stands in for
the ptys, and the guard's rules and prediction run in this process, as another process cannot share
a mock clock.
"""

from contextlib import ExitStack, asynccontextmanager, contextmanager
from itertools import pairwise
from pathlib import Path
from unittest import mock

import tomli_w
import trio
from trio.testing import MockClock

from actors.guard.alarm import Alarm
from actors.guard.rules import Rules
from actors.prediction.worker import Worker
from actors.recorder.historian import Historian
from actors.runtime.actor import TICK_S, Actor
from actors.runtime.mailbox import Latest, Mailbox
from device import config
from device.learning.learner import learners
from device.live import state_folder
from device.live.start import Start
from device.live.wiring import Device
from firmware_sim.faults import Fault, Faults
from firmware_sim.rig import Rig
from protocols import model as model_file
from protocols.aac.messages import Choice, Offer
from protocols.errors import DeviceFault
from protocols.ipc.guard_link import Lease, Report
from protocols.messages import Beat, Decision, Gap, Samples, Status
from protocols.notices import AlarmDue, Failure

_USB_S = 0.08


class MemoryLink:
    def __init__(self, board):
        self._board = board

    async def receive(self):
        while True:
            await trio.sleep(_USB_S - (trio.current_time() + 1e-6) % _USB_S + 1e-6)
            if data := self.plugged().send(trio.current_time()):
                return data

    async def send(self, data):
        self.plugged().receive(data, trio.current_time())

    def plugged(self):
        if not self._board.plugged_in(trio.current_time()):
            raise DeviceFault("the port is unplugged")
        return self._board


class RulesClient(Actor):
    name, hears, reported = "guard", (Lease,), None

    def __init__(self, setup):
        super().__init__()
        self.inbox, self.alarm, self._setup = Mailbox(32, Lease()), Latest(), setup

    async def keep_spare(self):
        pass

    async def run(self):
        alarm, rules = Alarm(self._setup), Rules(self._setup, trio.current_time())
        while True:
            self.beat(TICK_S)
            with trio.move_on_at(min([trio.current_time() + TICK_S, *rules.on().values()])):
                await self.inbox.wait()
            now_s = trio.current_time()
            for lease in self.inbox.take_all():
                rules.renew(lease, now_s)
            rules.advance(now_s)
            for place in self._setup.of("command", "beat").keys() - rules.on().keys():
                rules.confirm_off(place, now_s)
            alarm.due_s = self.alarm.get(AlarmDue()).due_s
            faults = (None,) * len(self._setup.outputs)
            report = rules.report(now_s, rules.on() | alarm.on(now_s), faults)
            if not report.same_state(self.reported):
                self.reported = report
                self.outlet.post(report)


class Tap:
    """Stands where a mailbox would, and hands each message on as it is sent."""

    def __init__(self, listener):
        self._mailbox, self._listener = Mailbox(1, Lease()), listener

    def put(self, data):
        self._mailbox.put(data)
        self._listener(self._mailbox.take())


def at(*timed):
    """A script that makes each request at its time, as the control socket would."""

    async def script(run):
        for time_s, request in timed:
            await run.until(time_s)
            await run.device.control.carry_out(request)

    return script


class Virtual:
    """Times are on the scene's timeline."""

    def __init__(
        self, folder, model_path, scene, faults=(), output=None, keep=True, limit=None, **tables
    ):
        """`faults` are the simulator's, and `limit` is the table `[faults]`."""
        self.model = model_file.load(model_path)
        self.rig = Rig(folder, scene, Faults(*map(Fault.parse, faults)))
        commands = ["lamp"] if "board" in tables else self.model.commands
        tables = self.rig.configuration(str(model_path), commands) | tables
        tables["faults"] = limit
        for table in tables["output"]:
            table.update(output or {})
        tables.setdefault("journal", {"record": False})
        self.path = folder / "device.toml"
        self.path.write_text(tomli_w.dumps({k: v for k, v in tables.items() if v is not None}))
        self.config = config.load(self.path)
        self.disk_s = lambda: 0.0
        self.heard = []  # (time, message)
        self._kept = (
            (Status, Report, Gap, Beat, Offer, Choice, Decision, Samples, Failure)
            if keep
            else (Report,)
        )

    def run(self, seconds, script=None, arm=True):
        """`script` is an async function of this rig, which runs beside the device."""
        with self.patched(), state_folder.occupy(Path(self.config.state)) as folder:
            self.wire(folder, arm)
            trio.run(self._run, seconds, script, clock=MockClock(autojump_threshold=0))
        return self

    @contextmanager
    def patched(self):
        with ExitStack() as stack:
            stack.enter_context(mock.patch("device.live.wiring.GuardClient", RulesClient))
            stack.enter_context(mock.patch("actors.prediction.child.started", self._predicting))
            stack.enter_context(mock.patch("trio.to_thread.run_sync", self._in_no_thread))
            for driver in ("cyton", "ninjanirs", "tmsi"):
                stack.enter_context(
                    mock.patch(f"actors.sources.drivers.{driver}.serial_link", self._link)
                )
            yield

    def wire(self, folder, arm=True):
        start = Start.of(self.config, folder, self.model, arm)
        self.device = Device(self.config, start, further=learners(self.config))
        self.device.listen(Tap(self._hear), *self._kept)

    def post(self, message):
        """As the control server, the guard or the supervisor would."""
        self.device.control.outlet.post(message)

    @property
    def status(self):
        return self.messages(Status)[-1][1]

    async def _in_no_thread(self, work, *given, abandon_on_cancel=False, **_):
        """The mock clock would run away from a real thread. This work takes `disk_s()`."""
        with trio.CancelScope(shield=not abandon_on_cancel):
            await trio.sleep(self.disk_s())
        return work(*given)

    @asynccontextmanager
    async def _predicting(self, state):
        """The worker answers in this process and at once, when the history has been written."""
        worker = Worker(state)
        actors = (each.actor for each in self.device.children)
        historian = next(each for each in actors if isinstance(each, Historian))

        async def ask(asked):
            await trio.lowlevel.checkpoint()
            historian._lines.join()
            return worker.answer(asked)

        yield ask

    async def until(self, time_s):
        while self.rig.time_s < time_s:
            await trio.sleep(time_s - self.rig.time_s + 1e-6 if self.rig.time_s else 0.05)

    def inject(self, kind, seconds):
        self.rig.faults.add(Fault(kind, self.rig.time_s, seconds))

    def messages(self, kind):
        return [(time_s, message) for time_s, message in self.heard if isinstance(message, kind)]

    def closures(self):
        """Each time that an output was on, as (command, from, to)."""
        found = []
        for place, output in enumerate(self.config.switched):
            states = [(t, report.on[place]) for t, report in self.messages(Report)]
            edges = [t for (_, was), (t, now) in pairwise([(0, False), *states]) if was != now]
            edges.append(float("inf"))
            found += [
                (output.command, *span) for span in zip(edges[::2], edges[1::2], strict=False)
            ]
        return sorted(found, key=lambda closure: closure[1])

    def status_at(self, time_s):
        return [status for at_s, status in self.messages(Status) if at_s <= time_s][-1]

    async def _run(self, seconds, script):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self.device.run)
            if script:
                nursery.start_soon(script, self)
            with trio.fail_after(seconds + 30):
                await self.until(seconds)
            nursery.cancel_scope.cancel()

    def _hear(self, message):
        self.heard.append((self.rig.time_s, message))
        self.rig.hear(message)

    @asynccontextmanager
    async def _link(self, port, baud, **_):
        link = MemoryLink(self.rig.instruments[Path(port).stem])
        link.plugged().send(trio.current_time())  # opening a port empties its buffer
        yield link
