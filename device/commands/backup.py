"""The commands that carry a wearer to a new card: backup and restore."""

import logging
import shlex
from collections.abc import Iterator
from pathlib import Path

import click

from device import config as configuration
from device.backup import archive, contents, restoring
from device.commands.parameters import PATH
from device.config import Config
from device.terminal.output import progress, say
from protocols.errors import BadInput
from protocols.files import lockouts, talk_file, zips
from protocols.files.disk import replacing

log = logging.getLogger(__name__)

_AS_IT_WAS = {"stop": "stopped", "faults": "disarmed by faults", "sleep": "asleep"}


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--out", type=PATH, metavar="FILE", required=True, help="The ZIP file to write.")
def backup(path: Path, out: Path) -> None:
    """Save everything that belongs to the wearer in one file.

    The device may be running. The console's key and the journal are left out.
    """
    found = contents.of(path)
    if zips.is_replaced(out, archive.FOLDER, "a backup") and found.gaps:
        raise BadInput(
            f"This backup would not be complete, so {out} stays as it is. {found.gaps[0]} "
            "To make it anyway, choose another name."
        )
    with replacing(out) as scratch, scratch.open("wb") as file, progress("Backing up") as tell:
        for block in found.blocks():
            file.write(block)
            tell(file.tell() / max(1, found.size_bytes))
    for gap in found.gaps:
        log.warning("The backup is not complete. %s", gap)
    for program in found.programs:
        log.warning("The program %s is not in the backup. Install it on the new card.", program)
    say(f"Wrote {out}. Besides the configuration, it has {contents.summary(found.config)}.")
    say("Keep it safe. Whoever has it can read the wearer's words, and any configured password.")


@click.command()
@click.argument("path", metavar="FILE", type=PATH)
@click.option(
    "--dir",
    "folder",
    type=PATH,
    metavar="FOLDER",
    required=True,
    help="The folder to restore into.",
)
def restore(path: Path, folder: Path) -> None:
    """Restore a backup into a folder, ready to run. No existing file is replaced."""
    manifest = restoring.into(folder, path)
    config = configuration.load(own := folder / manifest.configuration)
    for gap in manifest.gaps:
        log.warning("The backup was not complete. %s", gap)
    made = f"{manifest.made:%Y-%m-%d %H:%M}"
    say(f"Restored {own} as it was on {made}, with {contents.summary(config)}.")
    say("\n".join(_next_steps(config, shlex.quote(str(own)))))


def _next_steps(config: Config, quoted: str) -> Iterator[str]:
    state = Path(config.state)
    if lockout := lockouts.read(state):
        yield f"The device was {_AS_IT_WAS[lockout]}, and will start that way."
    elif lockouts.is_practising(state):
        yield "The device was in Practice, and will start that way."
    if lockout != "stop" and talk_file.read_or_blank(state).called:
        yield "The wearer was calling for help, so the alarm will sound until somebody answers."
    ports = dict.fromkeys([*config.source_ports.values(), *(e.port for e in config.switched)])
    if missing := [port for port in ports if not Path(port).exists()]:
        yield f"These ports do not exist here: {', '.join(missing)}. Plug them in, or change them."
    yield f"To test the hardware: brainswitch doctor {quoted}"
    yield f"To start at every boot: brainswitch service {quoted}"
    if config.console:
        yield f"To pair each tablet again: brainswitch pair {quoted}"
    if config.routes.outputs:
        yield "Test the loudspeaker and the alarm again, because earlier tests do not count here."
