"""Trying the outputs that speak or send. Nothing is sent unless it is asked for."""

from collections.abc import Sequence

import trio

from actors.events import courier
from actors.events.output import Channel, EventOutput
from device.doctor.finding import Finding
from protocols.errors import BadInput, DeviceFault

_CONNECT_S = 2.0


async def examine(outputs: Sequence[EventOutput], clicks: Sequence[str]) -> list[Finding]:
    channels = courier.channels(outputs)
    async with trio.open_nursery() as nursery:
        for channel in set(channels.values()):
            nursery.start_soon(channel.run)
        await trio.sleep(_CONNECT_S)
        found = [await _finding(each, channels[each], each.command in clicks) for each in outputs]
        nursery.cancel_scope.cancel()
    return found


async def _finding(output: EventOutput, channel: Channel, click: bool) -> Finding:
    name = f"'{output.command}' ({output.__struct_config__.tag})"
    try:
        output.check_installed()
        if click:
            event = courier.event_of(output, "This is a test.", trio.current_time())
            await channel.deliver(output, event)
            return Finding("good", f"{name} was delivered.", "Did it act?")
    except (BadInput, DeviceFault) as error:
        return Finding("bad", f"{name}: {str(error).rstrip('.')}.")
    if not channel.can_deliver(output):
        return Finding("bad", f"{name}: {channel.fault}.")
    return Finding("good", f"{name} shows no fault.", f"To send it, add --click {output.command}.")
