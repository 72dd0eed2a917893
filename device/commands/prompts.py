"""`brainswitch prompts`."""

from functools import partial
from pathlib import Path

import click
import trio
from msgspec import structs

from actors.runtime.lifetime import run_until_stopped
from device import config
from device.commands.parameters import PATH
from device.live import control_client
from device.terminal.output import say
from protocols.aac.messages import Offer
from protocols.errors import DeviceFault, why_closed
from protocols.ipc import prompts as wire
from protocols.ipc.serial_port import opened
from protocols.messages import Decision, Status

_AGAIN_S = 2.0  # the state and the offer are repeated, for a simulator that starts later


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--port", required=True, help="The serial port that leads to the simulator.")
def prompts(path: Path, port: str) -> None:
    """Copy cues, beats and offers to a simulator on another computer.

    On that computer, give the cable's port to `simulate --prompts`. The offers contain the words
    on the wearer's board.
    """
    state, sent_s, standing = config.load_state_folder(path), 0.0, dict[type, wire.Shown]()

    def send(message: wire.Shown) -> None:
        try:
            line.write(wire.encode(message, trio.current_time()))
        except OSError as error:
            raise DeviceFault(f"Cannot write to {port}: {why_closed(error)}.") from error

    def hear(message: object) -> None:
        nonlocal sent_s
        if isinstance(message, Offer):  # its evidence changes all the time, and would fill the line
            message = structs.replace(message, evidence=())
        if not isinstance(message, wire.Shown) or message == standing.get(type(message)):
            return
        if isinstance(message, Status | Offer):
            standing[type(message)] = message
        elif isinstance(message, Decision) and trio.current_time() > sent_s + _AGAIN_S:
            sent_s = trio.current_time()
            for each in standing.values():
                send(each)
        send(message)

    with opened(port, wire.BAUD) as line:
        say(f"Copying the prompts to {port}. Ctrl-C ends this.")
        run_until_stopped(partial(control_client.watch, state, hear))
