"""Trying the outputs that speak or send. Nothing is sent unless it is asked for."""

from collections.abc import Sequence

import trio

from actors.events import routes
from actors.events.output import Channel, EventOutput
from device.doctor.finding import Finding
from protocols.errors import BadInput, DeviceFault
from protocols.notices import Preferred

_CONNECT_S = 2.0


async def examine(
    outputs: Sequence[EventOutput],
    clicks: Sequence[str],
    preferred: Preferred,
    sent: list[EventOutput],
) -> list[Finding]:
    """Return a finding for each output. Those whose test has gone out are added to `sent`."""
    channels, found = routes.channels(outputs), []
    async with trio.open_nursery() as nursery:
        for channel in set(channels.values()):
            channel.prefer(preferred)
            nursery.start_soon(channel.run)
        await trio.sleep(_CONNECT_S)
        for each in outputs:
            found.append(await _finding(each, channels[each], each.command in clicks, preferred))
            sent += [each] * (each.command in clicks and found[-1].grade != "bad")
        nursery.cancel_scope.cancel()
    return found


def name_of(output: EventOutput) -> str:
    return f"'{output.command}' ({output.__struct_config__.tag})"


async def _finding(
    output: EventOutput, channel: Channel, click: bool, preferred: Preferred
) -> Finding:
    name, to_send = name_of(output), f"To send it, add --click {output.command}."
    try:
        output.check_installed()
        if click:
            await channel.deliver(output, routes.event_of(output, routes.TEST, trio.current_time()))
            how = "delivered" if output.proves_delivery else "sent, with no proof that it arrived"
            return Finding("good", f"{name} was {how}.", "Did it act?")
    except (BadInput, DeviceFault) as error:
        return Finding("bad", f"{name}: {str(error).rstrip('.')}.")
    if not channel.can_deliver(output):
        return Finding("bad", f"{name}: {channel.fault}.")
    if routes.doubt(output, preferred):
        return Finding("fair", f"{name} gives no proof, and nobody has confirmed a test.", to_send)
    return Finding("good", f"{name} shows no fault.", to_send)
