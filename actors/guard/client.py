"""The guard client, in the main process: it passes on leases, and replaces a failed guard."""

import logging
import math
import socket

import trio
from msgspec import structs

from actors.guard.child import GuardChild, GuardLost
from actors.guard.setup import Setup
from actors.runtime.actor import TICK_S, Actor
from actors.runtime.mailbox import Latest, Mailbox
from protocols import packing
from protocols.ipc.guard_link import Lease, Ping, Report, Shutdown
from protocols.notices import AlarmDue
from protocols.release_budget import GUARD_ANSWER_S, PING_EVERY_S, PING_SLACK_S
from protocols.timeline.outputs import switchings

log = logging.getLogger(__name__)

# These are in real seconds, however fast the clock runs.
_PATIENT_S = 2.0  # while nothing is on, a guard that is merely starved does no harm
_START_S, _EXIT_S = 10.0, 2.0
_SPARE_AFTER_S = 1.0  # so that starting it takes no time from a release


class GuardClient(Actor):
    """The actor that starts the guard, sends it leases and pings, and keeps a spare ready.

    The guard outlasts a restart of this actor. It is ended by `close`.
    """

    name = "guard"
    hears = (Lease,)

    def __init__(self, setup: Setup) -> None:
        """Post each change of the guard's state as a `Report`, and log each switching."""
        super().__init__()
        self.alarm = Latest()  # an `AlarmDue`
        self.inbox = Mailbox(32, overflow=Lease())
        self._reported: Report | None = None
        self._setup = setup
        self._guard: GuardChild | None = None
        self._spare: GuardChild | None = None
        self._pressed = False  # since the guard last answered

    async def run(self) -> None:
        guard = self._guard or await self._appoint()
        try:
            await self._serve(guard)
        except GuardLost:
            self._give_up(guard)
            await self._appoint()  # at once, and whatever the supervisor decides
            raise

    async def keep_spare(self) -> None:
        """Keep a spare guard running: Python's cold start is longer than an output may stay on."""
        while True:
            await trio.sleep(_SPARE_AFTER_S * self._setup.speed)
            if self._spare and self._spare.process.poll() is not None:
                log.warning("The spare guard has ended. Starting another.")
                self._spare.kill()
                self._spare = None
            if self._guard and not self._spare:
                try:
                    self._spare = await GuardChild.start()
                except OSError as error:
                    log.warning("Cannot start a spare guard: %s.", error.strerror)

    async def close(self, on_purpose: bool = True) -> None:
        """End the guard, once it has switched everything off.

        If the end is not `on_purpose`, the alarm stays due.
        """
        with trio.CancelScope(shield=True):
            try:
                if not (self._guard and await self._dismiss(self._guard, on_purpose)):
                    await self._dismiss(await self._appoint(), on_purpose)
            except GuardLost as error:
                log.error("No guard could switch the outputs off: %s.", error)
            finally:
                if self._spare:
                    self._spare.kill()
                    with trio.move_on_after(_EXIT_S * self._setup.speed):
                        await self._spare.process.wait()

    async def _serve(self, guard: GuardChild) -> None:
        self.inbox.replace([packing.pack(Lease())])  # no lease is passed on late
        ping_s, asked_s = trio.current_time(), math.inf
        while True:
            self.beat(PING_EVERY_S + PING_SLACK_S)
            wake_s = min(ping_s + PING_SLACK_S, asked_s + self._patience_s)
            with trio.move_on_at(wake_s):
                await self.inbox.wait()
            if self._collect(guard):
                asked_s, self._pressed = math.inf, False
            if guard.has_hung_up:
                raise GuardLost("its process ended")
            if (now_s := trio.current_time()) >= asked_s + self._patience_s:
                raise GuardLost("its process does not answer")
            data = b""
            for lease in self.inbox.take_all():
                self._pressed |= bool(lease.press or lease.deliberate or lease.chosen or lease.stop)
                data += packing.pack(lease)
            if now_s >= ping_s - PING_SLACK_S:
                data += packing.pack(Ping(self._alarm_s()))
                asked_s, ping_s = min(asked_s, now_s), now_s + PING_EVERY_S
            if data:
                guard.send(data)

    def _alarm_s(self) -> float:
        return float(self.alarm.get(AlarmDue()).due_s)

    @property
    def _patience_s(self) -> float:
        report, ruled = self._reported, self._setup.of("command", "beat")
        urgent = self._pressed or (report and any(report.on[at] for at in ruled))
        return GUARD_ANSWER_S if urgent else _PATIENT_S * self._setup.speed

    async def _appoint(self) -> GuardChild:
        """Put a guard in charge and await its first report. Use the spare, if it is alive."""
        self.beat(2 * _START_S * self._setup.speed)
        if spare := self._spare:
            self._spare = None
            try:
                return await self._begin(spare)
            except GuardLost as error:
                log.warning("The spare guard failed too: %s.", error)
        return await self._begin(await GuardChild.start())

    async def _begin(self, guard: GuardChild) -> GuardChild:
        self._guard, self._pressed = guard, False
        try:
            guard.begin(structs.replace(self._setup, alarm_s=self._alarm_s()))
            with trio.move_on_after(_START_S * self._setup.speed):
                await trio.lowlevel.wait_readable(guard.link)
            if not self._collect(guard):
                raise GuardLost("its process does not start")
        except GuardLost:
            self._give_up(guard)
            raise
        return guard

    def _give_up(self, guard: GuardChild) -> None:
        guard.kill()
        self._guard, self._setup = None, structs.replace(self._setup, insistent=True)

    async def _dismiss(self, guard: GuardChild, on_purpose: bool) -> bool:
        """End a guard, and return whether it ended properly.

        A guard that stays to raise the alarm closes its socket, and keeps running.
        """
        try:
            last = Shutdown() if on_purpose else Ping(self._alarm_s())
            guard.send(packing.pack(Lease()) + packing.pack(last))
            guard.link.shutdown(socket.SHUT_WR)
        except (GuardLost, OSError) as error:
            log.warning("The guard has already gone: %s.", error)
            self._give_up(guard)
            return False
        since_s = trio.current_time()
        while not guard.has_hung_up:
            with trio.move_on_at(since_s + max(self._patience_s, 2 * GUARD_ANSWER_S)) as waiting:
                await trio.lowlevel.wait_readable(guard.link)
            self._collect(guard)
            if waiting.cancelled_caught and not guard.has_hung_up:
                self._give_up(guard)
                return False
        guard.link.close()
        with trio.move_on_after(_EXIT_S * self._setup.speed if on_purpose else TICK_S):
            await guard.process.wait()
        self._guard = None
        return not guard.process.returncode

    def _collect(self, guard: GuardChild) -> bool:
        reports = guard.receive()
        for report in reports:
            if not report.same_state(before := self._reported):
                self._reported = report
                self.outlet.post(report)
                for event in switchings(before, report):
                    if event.kind != "beat":
                        level = logging.WARNING if event.what == "dropped" else logging.INFO
                        log.log(level, "%s", event.text)
        return bool(reports)
