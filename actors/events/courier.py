"""The courier actor: it sends each event in a task of its own, so that none waits for another."""

import logging
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime
from typing import NamedTuple

import trio

from actors.events.drivers.speech import Program, SpeechOutput, Voice
from actors.events.narrator import Narrator
from actors.events.output import ALARM, Channel, Event, EventOutput, Refused
from actors.runtime.mailbox import Mailbox, Outlet
from actors.runtime.supervisor import Actor
from protocols.errors import DeviceFault
from protocols.files.journal import Dropped
from protocols.ipc.guard_link import Lease
from protocols.messages import Beat, Choice, Failure, Offer, Status

log = logging.getLogger(__name__)

_SHOWN_S = 600.0  # a failed delivery, unless the next one of its output arrives
_AGAIN_S, _REPEAT_S = 3.0, 15.0  # an alarm that did not arrive; one that was spoken
_BEHIND = "messages may have been lost, as the device fell behind"
_CALLED, _NO_CONTROL = "The wearer is calling for help.", "The wearer has no way to act."


class Routes(NamedTuple):
    """All that the courier sends."""

    commands: Sequence[EventOutput] = ()
    alarms: Sequence[EventOutput] = ()
    voice: SpeechOutput | None = None  # of the board's messages
    murmur: Program = ()  # the program that speaks its offers

    @property
    def outputs(self) -> list[EventOutput]:
        return [*self.commands, *self.alarms, *filter(None, [self.voice])]


def channels(outputs: Sequence[EventOutput]) -> dict[EventOutput, Channel]:
    """A channel for each output. Those of one driver and destination share theirs."""
    sharing: dict[Hashable, list[EventOutput]] = defaultdict(list)
    for output in outputs:
        sharing[type(output), output.destination].append(output)
    made = {key: own[0].channel(own) for key, own in sharing.items()}
    return {output: made[type(output), output.destination] for output in outputs}


def event_of(output: EventOutput, text: str, since_s: float) -> Event:
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return Event(
        output.command, output.text or text or output.command, now, since_s + output.late_s
    )


class Courier(Actor):
    """The actor that speaks and sends: a command once or never, and the alarm until it arrives."""

    name = "courier"

    def __init__(self, routes: Routes) -> None:
        self.inbox = Mailbox(256, overflow=Dropped("the device fell behind"))
        self.failures = Outlet()  # a `Failure` for each event that did not arrive
        self._routes, self._channels = routes, channels(routes.outputs)
        self._narrator = Narrator()
        self._failed: dict[EventOutput | None, tuple[float, str]] = {}
        self._status = Status("starting", "")
        self._under_way: set[trio.CancelScope] = set()  # all that a STOP ends
        self._alarms: list[trio.CancelScope] = []

    def expected(self) -> bool:
        return bool(self.inbox)

    @property
    def troubles(self) -> list[str]:
        """What is down now, and what has lately failed to arrive."""
        since_s = trio.current_time() - _SHOWN_S
        down = [channel.fault for channel in self._channels.values() if channel.fault]
        failed = [text for at_s, text in self._failed.values() if at_s > since_s]
        return [*dict.fromkeys(down), *failed]

    @property
    def reaches_any(self) -> bool:
        """Whether some command's event could be delivered now."""
        return any(self._channels[output].can_deliver(output) for output in self._routes.commands)

    @property
    def speaks(self) -> bool:
        return bool(self._voice and self._voice.can_deliver(self._routes.voice))

    @property
    def speaks_offers(self) -> bool:
        return bool(
            self._voice and self._routes.murmur and self._voice.can_run(self._routes.murmur)
        )

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            for channel in set(self._channels.values()):
                nursery.start_soon(channel.run)
            if self._voice and self._routes.murmur:
                nursery.start_soon(self._voice.try_out, self._routes.murmur)
            self._ring(nursery)  # after a restart, it may be on already
            while True:
                await self.inbox.wait()
                self.beat()
                self._hear(self.inbox.take(), nursery)

    @property
    def _voice(self) -> Voice | None:
        channel = self._routes.voice and self._channels[self._routes.voice]
        return channel if isinstance(channel, Voice) else None

    def _hear(
        self, message: Lease | Choice | Offer | Beat | Status | Dropped, nursery: trio.Nursery
    ) -> None:
        if isinstance(message, Dropped):
            self._failed[None] = trio.current_time(), _BEHIND
            self._tell(_BEHIND)
        elif isinstance(message, Lease):
            self._hear_lease(message, nursery)
        else:
            if isinstance(message, Choice):
                chosen = [o for o in self._routes.commands if o.command in message.commands]
                voice = [self._routes.voice] if self._routes.voice and message.said else []
                self._start([*voice, *chosen], message.said, message.time_s, nursery)
            elif isinstance(message, Status):
                self._hear_status(message, nursery)
            if (words := self._narrator.words(message)) and self._voice and self._routes.murmur:
                nursery.start_soon(
                    self._voice.murmur, self._routes.murmur, words, self._voice.hush()
                )

    def _hear_lease(self, lease: Lease, nursery: trio.Nursery) -> None:
        for scope in self._under_way if lease.stop else ():
            scope.cancel()
        pressed = [
            output
            for output in self._routes.commands
            if output.command == (lease.deliberate if output.deliberate else lease.press)
        ]
        self._start(pressed, "", min(lease.until_s, trio.current_time()), nursery)

    def _hear_status(self, status: Status, nursery: trio.Nursery) -> None:
        before, self._status = self._status, status
        for channel in set(self._channels.values()):
            channel.show(status)
        if (status.alarm, status.rings) != (before.alarm, before.rings):
            self._ring(nursery)

    def _start(
        self, outputs: Sequence[EventOutput], text: str, since_s: float, nursery: trio.Nursery
    ) -> None:
        async def send(output: EventOutput, scope: trio.CancelScope) -> None:
            try:
                with scope:
                    await self._deliver(output, event_of(output, text, since_s))
            finally:
                self._under_way.discard(scope)

        for output in outputs:
            self._under_way.add(scope := trio.CancelScope())
            nursery.start_soon(send, output, scope)

    def _ring(self, nursery: trio.Nursery) -> None:
        """Make the alarm's outputs follow the status."""
        for scope in self._alarms:
            scope.cancel()
        outputs = self._routes.alarms if self._status.alarm else ()
        self._alarms = [trio.CancelScope() for _ in outputs]
        called, is_helpless = self._status.called, not self._status.in_control
        text = " ".join([_CALLED] * called + [_NO_CONTROL] * (is_helpless or not called))
        for output, scope in zip(outputs, self._alarms, strict=True):
            nursery.start_soon(self._insist, output, text, scope)

    async def _insist(self, output: EventOutput, text: str, scope: trio.CancelScope) -> None:
        event, is_first = event_of(output, text, 0.0), True
        with scope:
            while True:
                fresh = event._replace(deadline_s=trio.current_time() + output.late_s)
                if await self._deliver(output, fresh, tell=is_first):
                    await trio.sleep(_REPEAT_S if output.repeats_alarm else math.inf)
                else:
                    is_first = False
                    await trio.sleep(_AGAIN_S)

    async def _deliver(self, output: EventOutput, event: Event, tell: bool = True) -> bool:
        try:
            if trio.current_time() > event.deadline_s:
                raise DeviceFault("it came too late")
            await self._channels[output].deliver(output, event)
        except DeviceFault as fault:
            what = "the alarm" if output.command == ALARM else f"'{output.command}'"
            what = "the wearer's message" if output is self._routes.voice else what
            text, lasts = f"{what} was not delivered: {fault}", isinstance(fault, Refused)
            self._failed[output] = math.inf if lasts else trio.current_time(), text
            if tell:
                self._tell(text)
            return False
        self._failed.pop(output, None)
        return True

    def _tell(self, text: str) -> None:
        log.warning("%s%s.", text[0].upper(), text[1:])
        self.failures.post(Failure(text))
