"""How the console leads the morning check, and when it ends one early."""

import trio

from actors.runtime.lifetime import sole_error
from device.calibration.morning import MorningCheck
from device.console.controller import Controller
from device.console.screens import Audience
from device.live import control_client, preflight
from protocols.errors import BadInput, DeviceFault
from protocols.files import lockouts
from protocols.troubles import for_carer

_WATCH_EVERY_S = 0.25


async def lead(controller: Controller, morning: MorningCheck, scope: trio.CancelScope) -> None:
    """Run the check with the outputs off, and leave the device as it was found."""
    state, advice = controller.state, None
    was_practising, stops = lockouts.is_practising(state), controller.stops
    try:
        try:
            await trio.to_thread.run_sync(control_client.practise, state)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(_end_if_disturbed, controller, morning, stops, scope)
                with scope:
                    advice = await morning.run(controller.give_cue)
                nursery.cancel_scope.cancel()
        finally:
            controller.cue = None
            if not was_practising:
                with trio.CancelScope(shield=True):
                    await trio.to_thread.run_sync(control_client.end_practice, state)
    except* (BadInput, DeviceFault) as group:
        morning.trouble = for_carer(sole_error(group))
    if advice == "go" and preflight.unusable_ways(controller.config, morning.model):
        advice = "calibrate"
    morning.advice = advice or "unfinished"


async def _end_if_disturbed(
    controller: Controller, morning: MorningCheck, stops: int, scope: trio.CancelScope
) -> None:
    """End the check if somebody presses STOP or Arm, or if no page shows the prompts."""
    audience, was_off = Audience(controller.screens, "today", morning.model.kind.flickers), False
    while True:
        await trio.sleep(_WATCH_EVERY_S * controller.setup.speed)
        status = controller.monitor.status
        is_off = status is not None and status.state == "practice"
        morning.trouble = audience.why_lost() or ""
        if morning.trouble or controller.stops != stops or (was_off and not is_off):
            return scope.cancel()
        was_off |= is_off
