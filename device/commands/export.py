"""`brainswitch export`."""

import logging
import re
from contextlib import ExitStack
from pathlib import Path

import click

from device.commands.parameters import PATH
from device.commands.reading import Supplied, reading_options
from device.terminal.output import say
from protocols import recordings
from protocols.errors import BadInput
from protocols.files.disk import replacing

log = logging.getLogger(__name__)


@click.command()
@click.argument("name", metavar="REC")
@click.option(
    "--out", "folder", type=PATH, metavar="FOLDER", required=True, help="Where to write the files."
)
@click.option("--bdf", is_flag=True, help="Write the EEG with 24 bits, as BDF+.")
@click.option("--overwrite", is_flag=True, help="Replace the files of an earlier export.")
@reading_options
def export(name: str, folder: Path, bdf: bool, overwrite: bool, hints: Supplied) -> None:
    """Convert a recording to standard files, for other programs.

    This writes the EEG as EDF+, the NIRS as SNIRF, and the markers as a table of events.
    """
    from protocols.recordings import events
    from protocols.recordings import export as formats

    inputs, recording = recordings.paths(name), formats.on_eeg_clock(hints.load(name))
    eeg, nirs, cues = recording.eeg, recording.nirs, recording.markers
    stem = re.sub("_(eeg|nirs)$", "", inputs[0].resolve().stem)
    endings = {"events": "_events.tsv"}
    endings |= {"eeg": ".bdf" if bdf else ".edf"} if eeg else {}
    endings |= {"nirs": ".snirf"} if nirs else {}
    targets = {part: folder / f"{stem}{ending}" for part, ending in endings.items()}
    for target in filter(Path.exists, targets.values()):
        if any(target.samefile(each) for each in (*inputs, *hints.events)):
            raise BadInput(f"{target} is one of the files being read. Choose another folder.")
        if not overwrite:
            raise BadInput(f"{target} already exists. Choose another folder, or add --overwrite.")
    if eeg and nirs and not cues and abs(nirs.times_s[0]) > 1 / nirs.layout.rate_hz:
        log.warning(
            "The NIRS starts at %.2f s on the EEG's clock. The exported files will not show that, "
            "because the recording has no cues.",
            nirs.times_s[0],
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"Cannot make the folder {folder}: {error.strerror}.") from error
    with ExitStack() as stack:  # so that either all the files appear, or none
        scratch = {part: stack.enter_context(replacing(path)) for part, path in targets.items()}
        if nirs:
            formats.write_snirf(scratch["nirs"], nirs, cues + recording.spoilt, recording.places)
        if eeg:
            formats.write_edf(scratch["eeg"], eeg, cues + recording.spoilt, bdf)
        events.write(scratch["events"], cues)
    say("\n".join(f"Wrote {target}" for target in targets.values()))
