"""The courier actor: it sends each event in a task of its own, so that none waits for another."""

import logging
import math
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

import trio

from actors.events.drivers.speech import Murmur, Program, SpeechOutput, Voice
from actors.events.narrator import Narrator
from actors.events.output import LOOK_AGAIN_S, Event, EventOutput, Refused
from actors.events.routes import Routes, channels, doubt, route_of
from actors.runtime.actor import Listener, next_tick
from protocols.aac.languages import ENGLISH
from protocols.aac.messages import DEVICES_VOICE, Choice, Errand, Offer, Outcome, Receipt, Speaking
from protocols.errors import DeviceFault
from protocols.files.journal import Dropped, Entry
from protocols.ipc.guard_link import Lease
from protocols.ipc.requests import RouteTest
from protocols.messages import Beat, Status
from protocols.notices import Pace, Preferred, Purpose, Reach, Sent, Troubles, Undelivered
from protocols.timeline.outputs import sending
from protocols.troubles import Trouble, cause, sentence, trouble
from protocols.troubles.alarm import alarm_words

log = logging.getLogger(__name__)

_SHOWN_S = 600.0  # how long a failed delivery shows, unless a later one arrives
_AGAIN_S, _REPEAT_S = 3.0, 15.0  # to resend an alarm that failed; to repeat a spoken one


class Courier(Listener):
    """The actor that speaks and sends events.

    A command is sent at most once. The alarm is repeated until it arrives.
    """

    name = "courier"
    hears = Lease, Errand, Choice, Offer, Outcome, Beat, Status, Pace, Preferred, RouteTest
    dispensable = True
    _nursery: trio.Nursery  # of the deliveries

    def __init__(self, routes: Routes) -> None:
        super().__init__()
        self._routes, self._channels = routes, channels(routes.outputs)
        self._narrator = Narrator()
        self._failed: dict[EventOutput | None, tuple[float, Trouble]] = {}
        self._status: Status | None = None
        self._preferred = Preferred()
        self._doubts: dict[EventOutput, Trouble] = {}  # of the outputs that may go nowhere
        self._murmur = routes.murmur  # none while the carer has switched the offers off
        self._under_way: set[trio.CancelScope] = set()  # all that a STOP ends
        self._alarms: list[trio.CancelScope] = []
        self._locale = routes.language or ENGLISH  # until the board has told its own
        self._utterances = 0  # how many are being said, or are waiting

    async def run(self) -> None:
        try:
            async with trio.open_nursery() as self._nursery:
                for channel in set(self._channels.values()):
                    self._nursery.start_soon(channel.run)
                self._nursery.start_soon(self._keep_telling)
                self._speak_in(self._locale)
                self._ring()  # after a restart, it may be on already
                self._narrate(self._narrator.again(self._locale))
                await super().run()
        finally:
            self.outlet.update(Reach())

    async def _keep_telling(self) -> None:
        """Keep reporting which routes are down, which have lately failed, and which work."""
        routes, voice, look_s = self._routes, self._voice, 0.0
        while True:
            if (now_s := trio.current_time()) >= look_s:  # a loudspeaker may have been plugged in
                look_s = now_s + LOOK_AGAIN_S
                self._find_doubts()
            down = dict.fromkeys(each.fault for each in self._channels.values() if each.fault)
            failed = [each for at_s, each in self._failed.values() if at_s > now_s - _SHOWN_S]
            minor = *map(cause, down), *failed
            warnings = *self._doubts.values(), *self._doubts_of_language()
            self.outlet.update(Troubles(self.name, minor, warnings=warnings))
            heard = None if routes.voice in self._doubts else voice
            reach = Reach(
                any(self._channels[output].can_deliver(output) for output in routes.commands),
                bool(voice and self._is_understood and voice.can_deliver(routes.voice)),
                bool(heard and self._murmur and heard.can_run(self._murmur)),
            )
            self.outlet.update(reach)
            await next_tick()

    def _find_doubts(self) -> None:
        doubts = ((output, doubt(output, self._preferred)) for output in self._channels)
        self._doubts = {output: found for output, found in doubts if found}

    def _doubts_of_language(self) -> list[Trouble]:
        voices = (each for each in self._channels.values() if isinstance(each, Voice))
        return voice.doubts(self._programs) if (voice := next(voices, None)) else []

    @property
    def _programs(self) -> list[Program]:
        """Return the programs that speak the board's messages and offers."""
        own = self._routes.voice
        return [*dict.fromkeys(filter(None, [own.program, self._murmur]))] if own else []

    @property
    def _is_understood(self) -> bool:
        """Return whether a message from the board's voice can be assumed to have been heard."""
        own, voice = self._routes.voice, self._voice
        return bool(own and voice and own not in self._doubts and voice.has_language(own.program))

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
                self._send(self._routes.of(choice), choice.said, choice.time_s, choice)
            case RouteTest(route):
                own = [each for each in self._channels if route_of(each, self._preferred) == route]
                for output in own[:1]:
                    test = self._routes.test(output, trio.current_time(), self._locale)
                    self._start(output, test, "test")
            case Preferred():
                self._preferred = message
                self._find_doubts()
                for channel in set(self._channels.values()):
                    channel.prefer(message)
            case Pace():
                self._murmur = self._routes.murmur * message.speaks_offers
                if voice and self._murmur:
                    self._nursery.start_soon(voice.try_out, self._murmur)
            case Choice() | Offer() | Outcome() | Beat() | Status():
                if isinstance(message, Status):
                    self._hear_status(message)
                if isinstance(message, Offer) and message.locale != self._locale:
                    self._speak_in(message.locale)
                self._narrate(self._narrator.words(message, self._locale))

    def _speak_in(self, locale: str) -> None:
        """Change to the board's language, and check at once whether there is a voice for it."""
        self._locale = locale
        for channel in set(self._channels.values()):
            channel.speak_in(locale)
        if voice := self._voice:
            for program in self._programs:
                self._nursery.start_soon(voice.look_up, program, locale)

    def _narrate(self, words: Murmur | None) -> None:
        if words and (voice := self._voice) and self._murmur:
            task = partial(voice.murmur, self._murmur, words, voice.hush())
            self._begin(task, is_awaited=words.keeps)

    def _begin(self, task: Callable[[], Awaitable[None]], is_awaited: bool) -> None:
        """Start a task. If `is_awaited`, tell the board that speech is under way until it ends.

        Such tasks are counted, so that one which is cut short cannot report the end of another.
        """

        async def counted() -> None:
            try:
                await task()
            finally:
                self._count(-is_awaited)

        self._nursery.start_soon(counted)
        self._count(is_awaited)

    def _count(self, more: int) -> None:
        self._utterances += more
        if more:
            self.outlet.update(Speaking(DEVICES_VOICE, self._utterances > 0))

    def _hear_lease(self, lease: Lease) -> None:
        for scope in self._under_way if lease.stop else ():
            scope.cancel()
        pressed = [o for o in self._routes.commands if o.command == lease.activated(o.deliberate)]
        self._send(pressed, "", min(lease.until_s, trio.current_time()))

    def _hear_status(self, status: Status) -> None:
        before, self._status = self._status, status
        for channel in set(self._channels.values()):
            channel.show(status)
        if not before or (status.alarm, status.rings) != (before.alarm, before.rings):
            self._ring()

    def _send(
        self, outputs: Sequence[EventOutput], said: str, since_s: float, of: Choice | None = None
    ) -> None:
        for output in outputs:
            event = self._routes.message(output, said, since_s, self._locale)
            self._start(output, event, "message" if output is self._routes.voice else "command", of)

    def _start(
        self, output: EventOutput, event: Event, purpose: Purpose, of: Choice | None = None
    ) -> None:
        """Start sending one event. If it comes from a choice, the witness reports the result."""

        async def send() -> None:
            why: Trouble | None = trouble("ended")
            try:
                with scope:
                    why = await self._deliver(output, event)
            finally:
                self._under_way.discard(scope)
                why = trouble("cut-short") if why and scope.cancel_called else why
                found = why and self._routes.undelivered(output, why)
                if of:
                    is_voice = output is self._routes.voice
                    self.outlet.post(Receipt(of.time_s, is_voice, found, self._proves(output)))
                elif found:
                    self._tell(found)
                if not why:
                    self._note_sent(output, purpose)

        self._under_way.add(scope := trio.CancelScope())
        self._begin(send, is_awaited=isinstance(output, SpeechOutput))

    def _ring(self) -> None:
        """Start or stop the alarm's outputs, according to the status."""
        for scope in self._alarms:
            scope.cancel()
        if self._status and self._status.alarm:
            self._alarms = [trio.CancelScope() for _ in self._routes.alarms]
            for output, scope in zip(self._routes.alarms, self._alarms, strict=True):
                self._nursery.start_soon(self._insist, output, self._status, scope)

    async def _insist(self, output: EventOutput, status: Status, scope: trio.CancelScope) -> None:
        words, is_told, is_sent = partial(alarm_words, status), False, False
        began = self._routes.notice(output, words, 0.0, self._locale).time
        with scope:
            while True:
                event = self._routes.notice(output, words, trio.current_time(), self._locale)
                if (why := await self._deliver(output, event._replace(time=began))) and not is_told:
                    self._tell(self._routes.undelivered(output, why))
                    is_told = True
                if not (why or is_sent):  # a voice repeats it, which is no news
                    self._note_sent(output, "alarm")
                    is_sent = True
                await trio.sleep(
                    _AGAIN_S if why else _REPEAT_S if output.repeats_alarm else math.inf
                )

    async def _deliver(self, output: EventOutput, event: Event) -> Trouble | None:
        """Return why the event did not arrive, or None if it did."""
        try:
            if trio.current_time() > event.deadline_s:
                raise DeviceFault("it came too late")
            await self._channels[output].deliver(output, event)
        except DeviceFault as fault:
            since_s = math.inf if isinstance(fault, Refused) else trio.current_time()
            self._failed[output] = since_s, self._routes.undelivered(output, cause(fault))
            return cause(fault)
        self._failed.pop(output, None)
        return None

    def _proves(self, output: EventOutput) -> bool:
        """Return whether this output proves that an event it has accepted has arrived."""
        return self._is_understood if output is self._routes.voice else output.proves_delivery

    def _note_sent(self, output: EventOutput, purpose: Purpose) -> None:
        driver = str(output.__struct_config__.tag)
        sent = Sent(trio.current_time(), purpose, output.command, driver, self._proves(output))
        self.outlet.post(sent)
        log.info("%s", sending(sent).text)

    def _tell(self, found: Trouble) -> None:
        log.warning("%s", sentence(found))
        self.outlet.post(Undelivered(found))
