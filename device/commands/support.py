"""`brainswitch support`."""

from pathlib import Path

import click
import trio

from actors.runtime.lifetime import run_until_stopped
from device import config as configuration
from device.commands import doctor
from device.commands.parameters import PATH, Number
from device.config import Config
from device.console import findings, keys
from device.console.monitor import Monitor
from device.doctor.finding import Finding
from device.live import control_client
from device.support import bundle
from device.terminal.output import say
from protocols.errors import BadInput, DeviceFault
from protocols.files import zips
from protocols.files.disk import read_small, write_whole
from protocols.ipc.requests import Question

Found = dict[str, list[Finding]]


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--out", type=PATH, metavar="FILE", required=True, help="The ZIP file to write.")
@click.option(
    "--seconds",
    type=Number(2, 600),
    default=10.0,
    show_default=True,
    help="How long to check the signals.",
)
def support(path: Path, out: Path, seconds: float) -> None:
    """Save the versions, findings and log, for somebody who can help.

    The file contains no key, no password and none of the wearer's words. The device may be running.
    """
    read_small(path, 1 << 20, "a configuration")  # any other fault goes into the bundle
    zips.is_replaced(out, bundle.FIRST_MEMBER, "a support bundle")
    found, status = Found(), None
    try:
        config = configuration.load(path)
    except BadInput as error:
        config, found["Configuration"] = configuration.salvage(path), [Finding("bad", str(error))]
    try:
        status = control_client.ask(Path(config.state), Question())
        found = found or (_listen(config, seconds) if status else doctor.examine(config, seconds))
    except (BadInput, DeviceFault) as error:
        found["Device"] = [Finding("bad", str(error))]
    known = keys.known(config.console.token if config.console else None, Path(config.state))
    write_whole(out, bundle.encode(path, config, found, status, known))
    say(f"Wrote {out}. It holds only plain text, so you can read it before you send it.")


def _listen(config: Config, seconds: float) -> Found:
    """Return the findings for a running device, which has the ports and must not be disturbed."""
    monitor, found = Monitor(), Found()

    async def look() -> None:
        await trio.sleep(seconds)
        found.update(findings.of_running(config, monitor))

    say(f"Listening to the running device for {seconds:g} s.")
    run_until_stopped(lambda: control_client.watch(Path(config.state), monitor.hear), look)
    return {"Model": [doctor.try_model(config)[1]]} | found
