"""A page's live link: the device's state goes out, and what the page shows comes back.

A page sends its step, as in "use", "use-flicker" or "use-slow". It also sends "touched" when a
carer has touched it, and "spoken TIME" when it has said one of the wearer's messages. It sends
"speaking" every second while it speaks in the device's place, and then "quiet".
"""

import logging
import math

import msgspec
import trio
from starlette.websockets import WebSocket, WebSocketDisconnect

from device.console import access, snapshot, wearer_view
from device.console.controller import Controller
from device.console.screens import GONE_S, REFRESH_S, WEARERS, Screen
from protocols.files import text
from protocols.ipc.requests import Spoken

log = logging.getLogger(__name__)


async def serve(controller: Controller, link: WebSocket) -> None:
    if controller.screens.is_full or not ("wearer" in link.query_params or access.is_carers(link)):
        await link.close(1008)
        return
    with controller.screens.opened() as screen:
        await link.accept()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(_tell, controller, link, screen)
            await _listen(controller, link, screen)
            screen.heard_s = -math.inf  # a send that is stuck may yet keep this task for a while
            controller.screens.note_speech(screen, False)
            nursery.cancel_scope.cancel()


async def _tell(controller: Controller, link: WebSocket, screen: Screen) -> None:
    """Keep sending snapshots. A page always gets the newest, so a slow page skips some."""
    while True:
        changed = controller.changed
        if "wearer" in link.query_params:
            values = wearer_view.view(controller) | {"isCarers": access.is_carers(link)}
        else:
            values = snapshot.snapshot(controller, screen.step)
        try:
            await link.send_text(msgspec.json.encode(values).decode())
        except WebSocketDisconnect:
            return  # `_listen` hears of it too
        step = "hidden" if controller.screens.is_silent(screen) else screen.step
        with trio.move_on_after(REFRESH_S[step] * controller.setup.speed):
            await changed.wait()


async def _listen(controller: Controller, link: WebSocket, screen: Screen) -> None:
    """Note what the page reports, until it closes, falls silent or says something unknown."""
    steps = REFRESH_S if access.is_carers(link) else (WEARERS, "hidden")
    while True:
        with trio.move_on_at(screen.heard_s + GONE_S * controller.setup.speed) as waiting:
            said = (await link.receive()).get("text") or ""
        if waiting.cancelled_caught:
            log.info("A page has stopped answering, so its link is closed.")
            return
        step, _, flicker = said.partition("-")
        if step in steps and flicker in ("", "flicker", "slow"):
            screen.heard_s, screen.step, screen.flicker = trio.current_time(), step, flicker
        elif said == "touched" and access.is_carers(link):
            screen.touched_s = trio.current_time()
        elif said in ("speaking", "quiet"):
            controller.screens.note_speech(screen, said == "speaking")
        elif said.startswith("spoken "):
            await controller.tell(Spoken(text.number(said.removeprefix("spoken "))))
        else:
            return
