"""The source actor, which connects, streams, and starts again after any fault, for ever."""

import logging
import math
from collections.abc import Sequence

import trio

from actors.runtime.actor import TICK_S, Actor, next_tick
from actors.runtime.mailbox import Mailbox, Outlet
from actors.sources.driver import Driver, Mark, News, Receive, Received
from actors.sources.link import OPEN_S
from actors.sources.stamper import BLOCK_S, STALL_S, Stamper
from protocols.errors import BadInput, DeviceFault
from protocols.messages import MAX_RATE_HZ, MIN_RATE_HZ, Cue, Gap, Modality, Samples
from protocols.notices import Demand
from protocols.sensors import channels

log = logging.getLogger(__name__)

_SILENT_AFTER_S = 2.5
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 1.0
_TELL_LOSS_S = 60.0, 3600.0  # bridged losses are logged at once, then less and less often
# One block in this many is always read as it arrives, which keeps the timestamps accurate.
_TIMED_EVERY = 8
_HANDSHAKE_S = 30.0  # drivers have their own timeouts; this one only catches a bug


class Source(Actor):
    """The actor that keeps one driver streaming, and posts `Samples`, `Gap` and `Cue`."""

    hears = (Demand,)

    def __init__(
        self,
        modality: Modality,
        driver: Driver,
        outlet: Outlet,
        needed: Sequence[str] = (),
        block_s: float = BLOCK_S,
    ) -> None:
        """A stream that lacks a `needed` channel is a fault. A `Demand` changes what is needed."""
        super().__init__(outlet)
        self._modality, self._label = modality, modality.upper()
        self.name = f"{self._label} source"
        self._driver = driver
        self._demand = self._fitted = Demand(modality, tuple(needed), block_s)
        self.inbox = Mailbox(16, overflow=self._demand)  # the newest Demand comes after this
        self._blocks, self._awaits_tick = 0, False
        self._stamper: Stamper | None = None
        self._pause_s = _FIRST_PAUSE_S
        self._trouble: str | None = None
        self._bridged = 0
        self._tell_s, self._tell_every_s = -math.inf, _TELL_LOSS_S[0]

    async def run(self) -> None:
        try:
            while True:
                try:
                    if self._is_wanted():
                        await self._connect()
                except DeviceFault as fault:
                    self._interrupt(str(fault))
                self.beat(self._pause_s)
                await trio.sleep(self._pause_s)
                self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
        finally:
            if self._stamper and self._stamper.lost:
                log.info("%s: %d samples lost so far.", self._label, self._stamper.lost)

    def restart(self) -> None:
        self._interrupt("its source restarted")

    def _is_wanted(self) -> bool:
        for demand in self.inbox.take_all():
            if demand.topic == self._modality:
                self._demand, self.dispensable = demand, demand.is_dispensable
        return self._demand.is_wanted

    async def _connect(self) -> None:
        self.beat(_HANDSHAKE_S)
        async with self._driver.streaming() as receive:
            try:
                await self._stream(receive)
            finally:
                self.beat(OPEN_S + getattr(self._driver, "closing_s", 0.0))

    async def _stream(self, receive: Receive) -> None:
        heard_s, silence = trio.current_time(), f"no signal; {self._driver.silence}"
        while (silent_s := trio.current_time() - heard_s) < self._driver.patience_s:
            if self.inbox and not self._is_wanted():
                return
            if silent_s > _SILENT_AFTER_S and self._trouble != silence:
                self._interrupt(silence)
            news: Sequence[News] = ()
            asked_s = trio.current_time()
            await self._sleep(asked_s)
            with trio.move_on_after(TICK_S):
                news = await receive()
            now_s = trio.current_time()
            if now_s - asked_s > STALL_S:
                news = ()  # we were paused, so nobody knows how old these are
            if self._stamper:
                self._post(self._stamper.feed((), now_s))
            for each in news:
                self._note(each, now_s)
                if isinstance(each, Received) and each.samples:
                    self._pause_s = _FIRST_PAUSE_S
                if not isinstance(each, Received) or each.samples:
                    heard_s = now_s
        raise DeviceFault(silence)

    async def _sleep(self, now_s: float) -> None:
        """Sleep until a block is nearly due. Waking for each sample costs more than decoding."""
        self.beat(2 * TICK_S)
        if self._awaits_tick:
            self._awaits_tick = False
            await next_tick()
            self.beat(TICK_S)  # any longer, and a hang would keep an output on past half a second
        elif self._stamper and (due_s := self._stamper.nearly_due_s) > now_s:
            await trio.sleep_until(min(due_s, now_s + TICK_S))

    def _note(self, news: News, now_s: float) -> None:
        if isinstance(news, Received):
            self._post(self._stamper_for(news).feed(news.samples, now_s, news.age_s))
        elif isinstance(news, Gap):
            self._interrupt(news.reason)
        elif isinstance(news, Mark) and self._stamper:
            time_s = self._stamper.newest_s - news.before_s
            self.outlet.post(Cue(time_s, news.duration_s, news.name))

    def _stamper_for(self, received: Received) -> Stamper:
        old, layout, demand = self._stamper, received.layout, self._demand
        if old and old.layout == layout and self._fitted == demand:
            return old
        if not MIN_RATE_HZ <= layout.rate_hz <= MAX_RATE_HZ:
            raise DeviceFault(f"it states a rate of {layout.rate_hz:g} Hz; give rate_hz")
        try:
            channels.columns(demand.names, layout.names, "channel")
        except BadInput as error:
            raise DeviceFault(f"it does not fit the model: {str(error).rstrip('.')}") from error
        if old:
            self._interrupt("its channels, its rate or the model changed")
        self._fitted, modulus = demand, received.counter_modulus
        self._stamper = Stamper(layout, modulus, demand.block_s, old, received.wanders)
        return self._stamper

    def _interrupt(self, reason: str) -> None:
        stamper = self._stamper
        self._post(stamper.interrupt(reason) if stamper else [Gap(self._modality, reason)])

    def _post(self, messages: Sequence[Samples | Gap]) -> None:
        for message in messages:
            self.outlet.post(message)
            if isinstance(message, Samples):
                self._trouble, self._blocks = None, self._blocks + 1
                # A block that no decision waits for may share the supervisor's wake-up.
                self._awaits_tick = not self._demand.is_urgent and self._blocks % _TIMED_EVERY != 0
                self._count(message)
            elif message.lost:
                log.warning("%s: %d samples lost.", self._label, message.lost)
            elif message.reason != self._trouble:
                self._trouble = message.reason
                log.warning("%s: %s.", self._label, message.reason)

    def _count(self, block: Samples) -> None:
        self._bridged += block.lost
        if block.lost and block.times_s[-1] >= self._tell_s:
            log.warning("%s: %d samples lost and bridged so far.", self._label, self._bridged)
            self._tell_s = block.times_s[-1] + self._tell_every_s
            self._tell_every_s = min(2 * self._tell_every_s, _TELL_LOSS_S[1])
