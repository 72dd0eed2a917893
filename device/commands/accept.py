"""`brainswitch accept`."""

import sys
import tempfile
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import click

from device import config as configuration
from device.commands.parameters import PATH, assignments, cue_option, seed_option
from device.commands.reading import Supplied, reading_options
from device.library.arguments import check_output
from device.simulation import acceptance, report
from device.simulation.casting import Casting, cast
from device.simulation.running import running
from device.simulation.twin import Twin
from device.terminal.output import printable, say
from protocols import recordings
from protocols.files.disk import write_whole


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option(
    "--report",
    "out",
    type=PATH,
    metavar="FILE.txt",
    help="The report to write. By default, its name has the date.",
)
@click.option(
    "--recording",
    metavar="REC",
    help="Splice the wearer from this recording, and use CONFIG's model.",
)
@cue_option("The command that a marker of the recording asks for.")
@seed_option
@reading_options
def accept(
    path: Path,
    out: Path | None,
    recording: str | None,
    cues: Sequence[str],
    seed: int,
    hints: Supplied,
) -> None:
    """Test a configuration's commands, faults and alarm, simulated.

    It takes some minutes, writes a report, and exits with 1 if a check has failed. The
    configuration's own ports, servers and files are left alone.
    """
    config = configuration.load(path)
    out = out or Path(f"{path.stem}-acceptance-{datetime.now():%Y-%m-%d-%H%M%S}.txt")
    inputs = [path, Path(config.model), *(recordings.paths(recording) if recording else ())]
    check_output(out, filter(Path.exists, inputs))
    played, meanings = (
        hints.load(recording) if recording else None,
        assignments(cues, "--cue", "MARKER=COMMAND"),
    )
    found = cast(config, Casting(None, played, bool(played), meanings, not played, seed))
    say(f"Testing {path} on simulated hardware, in real time.")
    checks = []
    with (
        tempfile.TemporaryDirectory(prefix="brainswitch-") as folder,
        Twin(path, config, Path(folder), found) as twin,
        running(twin, twin.config, found.model) as chair,
    ):
        for check in acceptance.checks(chair, twin):
            checks.append(check)
            say(report.line(check))
    wearer = "A simulated person, with a model that was trained on them"
    if played:
        wearer = f"Spliced from {played.name}, with the model {Path(config.model).name}"
    write_whole(out, printable(report.text(path, wearer, twin.notices, checks)).encode())
    say(f"{report.verdict(checks)}. The report is {out}.")
    sys.exit(not report.has_passed(checks))
