"""`brainswitch replay`."""

import csv
import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from device.commands.parameters import PATH, Number, assignments, cue_option
from device.commands.reading import Supplied, reading_options
from device.judging.scoring import Activation
from device.library.arguments import check_output
from device.offline import answers as answering
from device.offline import marking
from device.offline import replay as replaying
from device.offline.timeline import reader
from device.offline.timeline.run import Run
from device.offline.timeline.totals import Totals
from device.terminal.output import progress, say
from protocols import model as model_file
from protocols import recordings
from protocols.errors import BadInput
from protocols.files import beat_table
from protocols.files.disk import replacing, write_whole
from protocols.files.tables import as_text

log = logging.getLogger(__name__)


@click.command()
@click.argument("name", metavar="REC")
@click.option(
    "--model",
    "model_path",
    type=PATH,
    metavar="MODEL",
    required=True,
    help="The model file to use.",
)
@click.option(
    "--activations",
    type=PATH,
    metavar="FILE.csv",
    help="Write the activations to this file, with the columns time_s,command.",
)
@click.option("--summary", type=PATH, metavar="FILE.json", help="Write the totals to this file.")
@click.option("--deliberate", is_flag=True, help="List deliberate acts instead of quick presses.")
@click.option(
    "--beats",
    "beats_path",
    type=PATH,
    metavar="FILE.csv",
    help="Read the times of the beats, which tell the wearer to attempt, from this file's column "
    "time_s. By default, the model's own beats are used, from time 0.",
)
@click.option(
    "--answers",
    "answers_path",
    type=PATH,
    metavar="FILE.csv",
    help="Treat each of --beats as a yes-or-no question from the board. Write the answers to this "
    "file, with the columns time_s,log_odds,known_s.",
)
@click.option("--score", is_flag=True, help="Compare the activations with the recording's markers.")
@cue_option("With --score: the command that a marker asks for.")
@click.option(
    "--grace",
    type=Number(0, 60),
    metavar="S",
    help="With --score: how many seconds after a cue's end an activation still counts. By default "
    "1.5, or more with NIRS.",
)
@click.option(
    "--all-idle",
    is_flag=True,
    help="With --score: count all the time between commands as rest, not only the rest cues.",
)
@reading_options
def replay(
    name: str,
    model_path: Path,
    activations: Path | None,
    summary: Path | None,
    deliberate: bool,
    beats_path: Path | None,
    answers_path: Path | None,
    score: bool,
    cues: Sequence[str],
    grace: float | None,
    all_idle: bool,
    hints: Supplied,
) -> None:
    """Show when the device would have acted on a recording.

    REC is a recording, or a journal of the device's own. A journal that was made with this model
    gives exactly the decisions of its live run.
    """
    if answers_path and (activations or summary or deliberate or score):
        raise BadInput(
            "--answers lists no activations, so it cannot be combined with --activations, "
            "--summary, --deliberate or --score. Run a separate replay for those."
        )
    if answers_path and not beats_path:
        raise BadInput("--answers needs the times of the offers. Add --beats FILE.csv.")
    if beats_path and not (deliberate or answers_path):
        raise BadInput(
            "--beats is only used for deliberate acts and for answers. Add --deliberate or "
            "--answers, or leave out --beats."
        )
    if not score and (cues or grace is not None or all_idle):
        raise BadInput("--cue, --grace and --all-idle are only used for scoring. Add --score.")
    if activations and summary and activations.resolve() == summary.resolve():
        raise BadInput("--activations and --summary name the same file. Give them different files.")
    model = model_file.load(model_path)
    beats_s = beat_table.read(beats_path) if beats_path else None
    if deliberate:
        model.require_deliberate("--deliberate")
    if beats_path and deliberate and model.kind.act != "beats":
        log.warning("Flicker needs no beats, so %s is ignored.", beats_path)
    for path in filter(None, (activations, summary, answers_path)):
        check_output(path, filter(None, [model_path, beats_path, *recordings.paths(name)]))
    if answers_path:
        with progress("Replaying") as report:
            given = answering.answers(hints.load(name), model, beats_s or (), report)
        rows = ([f"{x:.4f}" for x in (each.beat_s, each.log_odds, each.known_s)] for each in given)
        _write(answers_path, ("time_s", "log_odds", "known_s"), rows)
        say(f"{len(given)} answer{'' if len(given) == 1 else 's'}.")
        return
    sheet = None
    if score:  # the markers are read first only so that a mistake in them shows at once
        meanings = assignments(cues, "--cue", "MARKER=COMMAND")
        sheet = marking.sheet_of(hints.load(name), model.commands, meanings, grace, all_idle)
    with progress("Replaying") as report:
        own = hints.for_each([name])[name]
        outcome = replaying.outcome_of_file(name, own, model, deliberate, beats_s, report)
    found, run = outcome.activations, _run_of(name)
    live = Totals(reader.events(run) if run else ())
    scored = sheet and marking.score(sheet, found)
    if activations:
        _write(activations, Activation._fields, ((f"{s:.4f}", as_text(c)) for s, c in found))
    else:
        for time_s, command in found:
            say(f"{time_s:9.2f} s  {command}")
    if summary:
        totals: dict[str, Any] = {
            "version": 1,
            "deliberate": deliberate,
            "activations": len(found),
            "seconds": round(outcome.seconds, 2),
            "listening_s": round(outcome.listening_s, 2),
        }
        if live.has_states:
            totals["recorded"] = live.figures()
        if scored:
            totals["score"] = scored.figures()
        write_whole(summary, (json.dumps(totals, indent=1) + "\n").encode())
    # Say "quick" where a reader could think that deliberate acts are counted too.
    is_quick = live.has_states and not live.has_choices
    way = "deliberate " if deliberate else "quick " * is_quick
    say(f"{len(found)} {way}activation{'' if len(found) == 1 else 's'}.")
    for line in scored.lines(deliberate) if scored else ():
        say(line)
    if run and live.has_states:
        say("\n  ".join(["\nThis is what the run itself recorded:", *live.lines(), *run.caveats]))
        if not deliberate and live.figures()["deliberate_acts"]:
            say("Add --deliberate to list the deliberate acts.")
        say("`brainswitch timeline` shows when and why each output switched.")


def _run_of(name: str) -> Run | None:
    path, *others = recordings.paths(name)
    return Run.at(path) if recordings.is_journal(path) and not others else None


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(header)
        table.writerows(rows)
