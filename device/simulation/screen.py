"""A stand-in for the wearer's screen: it reports that it shows the board, and it speaks."""

import logging
from pathlib import Path

import trio

from device.config import Config
from device.live import control_client
from device.simulation.twin import VOICE
from firmware_sim.hardware import Hardware
from firmware_sim.servers import Arrival
from protocols.aac.messages import Choice
from protocols.errors import DeviceFault
from protocols.ipc.requests import Request, Spoken, Targets

log = logging.getLogger(__name__)

_REPORT_S = 1.0


async def follow(hardware: Hardware, config: Config, has_screen: bool = True) -> None:
    """Pass the device's prompts to the wearer, and act as their screen if there is a console."""
    state, unsaid = Path(config.state), list[Choice]()
    has_screen = has_screen and config.console is not None

    def hear(message: object) -> None:
        hardware.hear(message)
        if isinstance(message, Choice) and message.said and not config.routes.voice:
            unsaid.append(message)

    async def tell(request: Request) -> None:
        try:
            await trio.to_thread.run_sync(
                control_client.ask, state, request, abandon_on_cancel=True
            )
        except DeviceFault as fault:  # a test may have frozen it
            log.debug("The screen's report is lost. %s", fault)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(control_client.watch, state, hear)
        while has_screen:
            if "screen-off" not in hardware.faults.active(hardware.time_s):
                await tell(Targets())
                while unsaid:
                    choice = unsaid.pop(0)
                    hardware.receivers[VOICE].log.append(
                        Arrival(trio.current_time(), "", "", choice.said)
                    )
                    await tell(Spoken(choice.time_s))
            await trio.sleep(_REPORT_S)
