"""The whole device in simulated time.

Firmware, codecs, sources, supervisor, stages and recorder are the real ones. Memory stands in for
the ptys, and the guard's rules run in this process, as another process cannot share a mock clock.
"""

from contextlib import ExitStack, asynccontextmanager
from itertools import pairwise
from pathlib import Path
from unittest import mock

import tomli_w
import trio
from trio.testing import MockClock

from actors.guard.alarm import Alarm
from actors.guard.rules import Rules
from actors.runtime.mailbox import Mailbox
from actors.runtime.supervisor import TICK_S, Actor
from device import config
from device.live import state_folder
from device.live.wiring import Device
from firmware_sim.faults import Fault, Faults
from firmware_sim.rig import Rig
from protocols import model as model_file
from protocols.errors import DeviceFault
from protocols.ipc.guard_link import Lease, Report
from protocols.messages import Beat, Choice, Decision, Gap, Offer, Samples, Status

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
    name, reported = "guard", None

    def __init__(self, setup, outlet, alarm_s):
        self.inbox = Mailbox(32, Lease())
        self._setup, self._outlet, self._alarm_s = setup, outlet, alarm_s

    async def keep_spare(self):
        pass

    async def close(self, on_purpose):
        pass

    async def run(self):
        count, alarm = len(self._setup.outputs), Alarm(self._setup)
        ruled = self._setup.outputs[: count - bool(self._setup.alarm)]
        rules = Rules(ruled, trio.current_time(), self._setup.has_beat)
        while True:
            self.beat(TICK_S)
            with trio.move_on_at(min([trio.current_time() + TICK_S, *rules.on().values()])):
                await self.inbox.wait()
            now_s = trio.current_time()
            while self.inbox:
                rules.renew(self.inbox.take(), now_s)
            rules.advance(now_s)
            for place in set(range(len(ruled))) - set(rules.on()):
                rules.confirm_off(place, now_s)
            alarm.due_s = self._alarm_s()
            report = rules.report(now_s, rules.on() | alarm.on(now_s), (None,) * count)
            if not report.same_state(self.reported):
                self.reported = report
                self._outlet.post(report)


class Tap:
    """Stands where a mailbox would, and hands each message on as it is sent."""

    def __init__(self, listener):
        self._mailbox, self._listener = Mailbox(1, Lease()), listener

    def put(self, data):
        self._mailbox.put(data)
        self._listener(self._mailbox.take())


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
        self.heard = []  # (time, message)
        self._kept = (
            (Status, Report, Gap, Beat, Offer, Choice, Decision, Samples) if keep else (Report,)
        )

    def run(self, seconds, script=None, arm=True):
        """`script` is an async function of this rig, which runs beside the device."""
        with ExitStack() as stack:
            stack.enter_context(mock.patch("device.live.wiring.GuardClient", RulesClient))
            for driver in ("cyton", "ninjanirs", "tmsi"):
                stack.enter_context(
                    mock.patch(f"actors.sources.drivers.{driver}.serial_link", self._link)
                )
            folder = stack.enter_context(state_folder.occupy(Path(self.config.state)))
            self.device = Device(self.config, self.model, folder, arm)
            line, tap = self.device.pipeline, Tap(self._hear)
            for outlet in (line.arbiter.outlet, line.controls, *line.inlets.values()):
                outlet.connect(tap, *self._kept)
            trio.run(self._run, seconds, script, clock=MockClock(autojump_threshold=0))
        return self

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
