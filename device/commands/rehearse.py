"""`brainswitch rehearse`."""

import json
from collections.abc import Sequence
from pathlib import Path

import click

from device.commands.parameters import PATH, Number, assignments, cue_option
from device.commands.reading import Supplied, reading_options
from device.library.arguments import check_output
from device.rehearsal import report, script
from device.terminal.output import progress, say
from protocols import model as model_file
from protocols import recordings
from protocols.aac.languages import ENGLISH, TRANSLATED
from protocols.files.disk import read_small, write_whole
from protocols.files.text import decode_file

_MAX_BYTES = 64 << 10


@click.command()
@click.argument("names", metavar="REC...", nargs=-1, required=True)
@click.option("--model", "model_path", type=PATH, metavar="MODEL", required=True)
@click.option(
    "--say",
    "text_path",
    type=PATH,
    metavar="FILE.txt",
    required=True,
    help="The sentences to spell, one on each line.",
)
@click.option("--json", "json_path", type=PATH, metavar="FILE", help="Write the figures here.")
@click.option("--language", type=click.Choice(TRANSLATED), default=ENGLISH, help="Of the board.")
@click.option("--by-ear", is_flag=True, help="The wearer has no screen, and hears each offer out.")
@click.option(
    "--hours",
    type=Number(0, 24),
    default=2.0,
    show_default=True,
    help="For so long, the wearer says a ready message every ten minutes and rests between.",
)
@click.option("--seed", type=click.IntRange(0), default=0, help="Another order of the trials.")
@cue_option("What a marker asks for.")
@reading_options
def rehearse(
    names: Sequence[str],
    model_path: Path,
    text_path: Path,
    json_path: Path | None,
    language: str,
    by_ear: bool,
    hours: float,
    seed: int,
    cues: Sequence[str],
    hints: Supplied,
) -> None:
    """Tell how fast this person will talk and call for help.

    A wearer who is spliced from the recordings uses the starter board, in simulated time. Give
    recordings that the model was not trained on, or the figures will be too good.
    """
    model, meanings = model_file.load(model_path), assignments(cues, "--cue", "MARKER=COMMAND")
    board = script.starter_board(language)
    lines = decode_file(read_small(text_path, _MAX_BYTES, "a list of sentences")).splitlines()
    sentences = script.spellable(lines, board, str(text_path))
    if json_path:
        recorded = (path for name in names for path in recordings.paths(name))
        check_output(json_path, [model_path, text_path, *recorded])
    runs = [recordings.load(name, own) for name, own in hints.for_each(names).items()]
    told = script.Script(board, sentences, hours=hours, is_by_ear=by_ear, seed=seed)
    with progress("Rehearsing") as tell:
        results = script.rehearse(runs, model, meanings, told, tell)
    if json_path:
        write_whole(json_path, (json.dumps(report.values(results), indent=1) + "\n").encode())
    say("\n".join(report.lines(results)))
