"""`brainswitch pair`."""

import io
import sys
from pathlib import Path

import click
import segno

from device import config as configuration
from device.commands.parameters import PATH
from device.console import addresses, keys
from device.console.certificate import Authority
from device.live import state_folder
from device.terminal.output import say
from protocols.errors import BadInput

_WHITE, _BLACK = 231, 16  # of a terminal's 256 colours; themes change only the first 16


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--host", help="The name or IP address by which tablets reach this computer.")
def pair(path: Path, host: str | None) -> None:
    """Show the addresses and QR codes that open the console.

    Each address contains a key, so give it only to the carer or the wearer.
    """
    config = configuration.load(path)
    if (settings := config.console) is None:
        raise BadInput(f"{path} has no console to pair with. Add a [console] table.")
    state = state_folder.prepare(Path(config.state))
    own = keys.of(settings.token, state)
    if url := addresses.on_this_computer(settings, own):
        say(f"On this computer, open {url}")
    if (pairing := addresses.for_tablets(settings, own, host)) is None:
        say(
            'No tablet can reach the console. To allow tablets, set bind = "0.0.0.0" under '
            "[console]."
        )
        return
    if pairing.trust:
        _show("First, make each tablet trust the device's certificate, by opening", pairing.trust)
        say(
            f"The certificate's SHA-256 fingerprint is {Authority.of(settings, state).fingerprint}."
        )
    _show("The carer's tablet can do everything. On it, open", pairing.carer)
    _show(
        "The wearer's screen can only show the wearer's page, agree to flicker, and STOP. On it, "
        "open",
        pairing.wearer,
    )


def _show(words: str, url: str) -> None:
    say(f"\n{words} {url}")
    if sys.stdout.isatty():
        segno.make_qr(url).terminal(drawing := io.StringIO(), compact=True)
        # The blocks are the code's light parts, so a light terminal would draw its negative.
        for line in drawing.getvalue().splitlines():
            click.secho(line, fg=_WHITE, bg=_BLACK)
