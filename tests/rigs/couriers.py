"""A courier by itself, with what it has told so far as attributes."""

from contextlib import asynccontextmanager
from functools import partial

import trio
import trio.testing

from actors.events.courier import Courier
from actors.events.routes import Routes
from protocols import arrays
from protocols.aac.messages import Errand, Offer, Receipt, Speaking
from protocols.ipc.guard_link import Lease
from protocols.notices import Pace, Reach, Troubles, Undelivered
from protocols.troubles import Trouble
from tests.rigs import bench
from tests.rigs.virtual import Tap

until = partial(bench.until, seconds=20, what="that")


def offer(number, *names, locale="en", beat_s=5.0):
    """An offer of these cells on a beat. With no names, the board is closed."""
    groups = ((*range(len(names)),),) * bool(names)
    return Offer(0, names, number, groups, ("press",), beat_s, names=(names,), locale=locale)


@asynccontextmanager
async def running(*commands, **more):
    courier = Courier(Routes(commands, **more))
    courier.tell = lambda message: courier.inbox.put(arrays.pack(message))
    courier.press = lambda name, age_s=0: courier.tell(
        Lease(trio.current_time() - age_s + 0.3, name)
    )
    courier.choose = lambda choice: [courier.tell(each) for each in (choice, Errand(choice))]
    courier.says = lambda text: any(text in each for each in courier.troubles)
    courier.undelivered, courier.speaking, courier.proofs = [], [], []

    def hear(message):
        match message:
            case Troubles():
                courier.troubles = [*map(str, message.minor)]
                courier.warnings = [each.code for each in message.warnings]
            case Reach():
                courier.reaches_any, courier.speaks = message.any_command, message.messages
                courier.speaks_offers = message.offers
            case Undelivered() | Receipt(trouble=Trouble()):
                courier.undelivered.append(str(message.trouble))
            case Receipt():
                courier.proofs.append(message.is_proof)
            case Speaking():
                courier.speaking.append((trio.current_time(), message.is_on))

    courier.outlet.connect(Tap(hear))
    courier.tell(Pace())
    async with trio.open_nursery() as nursery:
        nursery.start_soon(courier.run)
        await trio.testing.wait_all_tasks_blocked()
        yield courier
        nursery.cancel_scope.cancel()
