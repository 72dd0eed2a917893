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
from actors.events.output import Channel, Event, EventOutput, Refused
from actors.runtime.actor import Listener, next_tick
from protocols.aac.messages import Choice, Errand, Offer
from protocols.errors import DeviceFault
from protocols.files.journal import Dropped, Entry
from protocols.ipc.guard_link import Lease
from protocols.messages import Beat, Status
from protocols.notices import Pace, Reach, Troubles, Undelivered
from protocols.troubles import Trouble, cause, trouble

log = logging.getLogger(__name__)

_SHOWN_S = 600.0  # a failed delivery, unless the next one of its output arrives
_AGAIN_S, _REPEAT_S = 3.0, 15.0  # an alarm that did not arrive; one that was spoken
_CALLED, _NO_CONTROL = "The wearer is calling for help.", "The wearer has no way to act."
_ENDED = "the device ended or restarted"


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
    now, said = datetime.now().astimezone(), output.text or text or output.command
    return Event(output.command, said, now.isoformat(timespec="seconds"), since_s + output.late_s)


class Courier(Listener):
    """The actor that speaks and sends: a command once or never, and the alarm until it arrives."""

    name = "courier"
    hears = Lease, Errand, Choice, Offer, Beat, Status, Pace
    dispensable = True
    _nursery: trio.Nursery  # of the deliveries

    def __init__(self, routes: Routes) -> None:
        super().__init__()
        self._routes, self._channels = routes, channels(routes.outputs)
        self._narrator = Narrator()
        self._failed: dict[EventOutput | None, tuple[float, Trouble]] = {}
        self._status: Status | None = None
        self._murmur = routes.murmur  # none while the carer has switched the offers off
        self._under_way: set[trio.CancelScope] = set()  # all that a STOP ends
        self._alarms: list[trio.CancelScope] = []

    async def run(self) -> None:
        async with trio.open_nursery() as self._nursery:
            for channel in set(self._channels.values()):
                self._nursery.start_soon(channel.run)
            self._nursery.start_soon(self._keep_telling)
            self._ring()  # after a restart, it may be on already
            await super().run()

    async def close(self, on_purpose: bool) -> None:
        for message in self.inbox.take_all():
            for output in self._outputs_for(message.choice) if isinstance(message, Errand) else ():
                self._tell(self._undelivered(output, _ENDED))

    async def _keep_telling(self) -> None:
        """Tell what is down now, what has lately failed to arrive, and what could be delivered."""
        routes, voice = self._routes, self._voice
        while True:
            since_s = trio.current_time() - _SHOWN_S
            down = dict.fromkeys(each.fault for each in self._channels.values() if each.fault)
            failed = [each for at_s, each in self._failed.values() if at_s > since_s]
            self.outlet.update(Troubles(self.name, (*map(cause, down), *failed)))
            reach = Reach(
                any(self._channels[output].can_deliver(output) for output in routes.commands),
                bool(voice and voice.can_deliver(routes.voice)),
                bool(voice and self._murmur and voice.can_run(self._murmur)),
            )
            self.outlet.update(reach)
            await next_tick()

    @property
    def _voice(self) -> Voice | None:
        channel = self._routes.voice and self._channels[self._routes.voice]
        return channel if isinstance(channel, Voice) else None

    def hear(self, message: Entry) -> None:
        voice = self._voice
        match message:
            case Dropped():
                self._failed[None] = trio.current_time(), trouble("messages-lost")
                self._tell(trouble("messages-lost"))
            case Lease():
                self._hear_lease(message)
            case Errand(choice):
                self._start(self._outputs_for(choice), choice.said, choice.time_s)
            case Pace():
                self._murmur = self._routes.murmur * message.speaks_offers
                if voice and self._murmur:
                    self._nursery.start_soon(voice.try_out, self._murmur)
            case Choice() | Offer() | Beat() | Status():
                if isinstance(message, Status):
                    self._hear_status(message)
                if (words := self._narrator.words(message)) and voice and self._murmur:
                    self._nursery.start_soon(voice.murmur, self._murmur, words, voice.hush())

    def _outputs_for(self, choice: Choice) -> list[EventOutput]:
        voice = [self._routes.voice] if self._routes.voice and choice.said else []
        chosen = (each for each in self._routes.commands if each.command in choice.commands)
        return [*voice, *chosen]

    def _hear_lease(self, lease: Lease) -> None:
        for scope in self._under_way if lease.stop else ():
            scope.cancel()
        pressed = [o for o in self._routes.commands if o.command == lease.activated(o.deliberate)]
        self._start(pressed, "", min(lease.until_s, trio.current_time()))

    def _hear_status(self, status: Status) -> None:
        before, self._status = self._status, status
        for channel in set(self._channels.values()):
            channel.show(status)
        if not before or (status.alarm, status.rings) != (before.alarm, before.rings):
            self._ring()

    def _start(self, outputs: Sequence[EventOutput], text: str, since_s: float) -> None:
        async def send(output: EventOutput, scope: trio.CancelScope) -> None:
            is_over = False
            try:
                with scope:
                    await self._deliver(output, event_of(output, text, since_s))
                    is_over = True
            finally:
                self._under_way.discard(scope)
                if not is_over:
                    why = "a STOP cut it short" if scope.cancel_called else _ENDED
                    self._tell(self._undelivered(output, why))

        for output in outputs:
            self._under_way.add(scope := trio.CancelScope())
            self._nursery.start_soon(send, output, scope)

    def _ring(self) -> None:
        """Make the alarm's outputs follow the status."""
        for scope in self._alarms:
            scope.cancel()
        if not (self._status and self._status.alarm):
            return
        outputs = self._routes.alarms
        self._alarms = [trio.CancelScope() for _ in outputs]
        called, is_helpless = self._status.called, not self._status.in_control
        text = " ".join([_CALLED] * called + [_NO_CONTROL] * (is_helpless or not called))
        for output, scope in zip(outputs, self._alarms, strict=True):
            self._nursery.start_soon(self._insist, output, text, scope)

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
            found = self._undelivered(output, str(fault))
            lasts = isinstance(fault, Refused)
            self._failed[output] = math.inf if lasts else trio.current_time(), found
            if tell:
                self._tell(found)
            return False
        self._failed.pop(output, None)
        return True

    def _undelivered(self, output: EventOutput, why: str) -> Trouble:
        if output is self._routes.voice:
            return trouble("unspoken", why=why)
        if output in self._routes.alarms:
            return trouble("alarm-undelivered", why=why)
        return trouble("undelivered", command=output.command, why=why)

    def _tell(self, found: Trouble) -> None:
        log.warning("%s%s.", str(found)[0].upper(), str(found)[1:])
        self.outlet.post(Undelivered(found))
