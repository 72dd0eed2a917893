"""`brainswitch timeline`."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import get_args

import click

from actors.recorder import quota
from device import config
from device.commands.parameters import PATH
from device.library.arguments import check_output
from device.offline.timeline import moments, reader, tables
from device.offline.timeline.reader import Span, Watcher
from device.offline.timeline.run import Run
from device.offline.timeline.totals import Totals
from device.terminal.output import progress, say
from protocols import recordings
from protocols.errors import BadInput
from protocols.files import journal
from protocols.files.disk import replacing
from protocols.recordings import failures
from protocols.timeline.event import Kind

log = logging.getLogger(__name__)

_PICTURES = ".png", ".svg", ".pdf"
_SHORTEST_PLOT_S = 1.0


@click.command()
@click.argument("path", metavar="CONFIG|JOURNAL", type=PATH)
@click.option(
    "--from", "start", metavar="TIME", help="Begin here: seconds, or a time of day such as 14:05."
)
@click.option("--to", "end", metavar="TIME", help="End here, given as for --from.")
@click.option(
    "--only",
    type=click.Choice(get_args(Kind)),
    multiple=True,
    help="List only this kind of event. It can be repeated. By default, all except beats.",
)
@click.option(
    "--words", is_flag=True, help="Show what the wearer chose and said, which is private."
)
@click.option("--csv", "csv_path", type=PATH, metavar="FILE.csv", help="Write the events as CSV.")
@click.option(
    "--json", "json_path", type=PATH, metavar="FILE.json", help="Write the events as JSON."
)
@click.option("--plot", type=PATH, metavar="FILE.png", help="Draw the events under the signals.")
def timeline(
    path: Path,
    start: str | None,
    end: str | None,
    only: Sequence[Kind],
    words: bool,
    csv_path: Path | None,
    json_path: Path | None,
    plot: Path | None,
) -> None:
    """Show a run's states, faults, decisions and switchings.

    This reads a run's journal. Given a configuration, it reads the latest run.
    """
    _check_outputs(targets := [*filter(None, (csv_path, json_path, plot))], path, plot)
    with failures.named(path := _latest_run(path)):
        run = Run.at(path)
    span, totals = moments.span_of(run, start, end), Totals()
    kinds = only or [kind for kind in get_args(Kind) if kind != "beat"]
    say(f"This is the journal {path}. {moments.extent(run)}")
    for caveat in run.caveats:
        say(caveat)
    with ExitStack() as stack:
        writers = [stack.enter_context(tables.as_csv(csv_path, run))] if csv_path else []
        if json_path:
            writers.append(stack.enter_context(tables.as_json(json_path, run, totals)))
        shown = Span(max(span.from_s, run.begin_s), min(span.to_s, run.end_s))
        draw, watch = stack.enter_context(_plotting(plot, run, shown))
        if writers:
            watch = _reporting(watch, stack.enter_context(progress("Reading")), shown)
        else:
            lines = tables.Lines(run)
            writers = [lambda event: say(lines.of(event))]
        for event in reader.events(run, span, words, watch):
            totals.add(event)
            draw(event)
            for write in writers if event.kind in kinds else ():
                write(event)
    say("\n".join(["", *totals.lines(), *(f"Wrote {each}." for each in targets)]))


def _check_outputs(targets: Sequence[Path], source: Path, plot: Path | None) -> None:
    if len({target.resolve() for target in targets}) < len(targets):
        raise BadInput("Two of --csv, --json and --plot name the same file. Give each its own.")
    if plot and plot.suffix.lower() not in _PICTURES:
        raise BadInput(f"Cannot draw {plot}. Give a name that ends in {', '.join(_PICTURES)}.")
    if not source.exists():
        raise BadInput(f"There is no {source}. Name a configuration, or a run in its journal.")
    for target in targets:
        check_output(target, [source])


def _latest_run(path: Path) -> Path:
    """Return the run that a configuration, a journal's folder, a run or a segment stands for."""
    if not recordings.is_journal(path):
        if recordings.is_recording(path):
            raise BadInput(
                f"{path} is a recording of signals, not a device's journal. Name a configuration "
                "or its journal, or use `brainswitch replay` to see what a model would do."
            )
        path = config.load_journal_folder(path)
        if path.exists() and not os.access(path, os.R_OK):
            raise BadInput(f"You may not read {path}. Run this as the user who runs the device.")
        if not any(path.glob(f"*/*{journal.SUFFIX}")):
            raise BadInput(
                f"Nothing is recorded in {path}. The device records while it runs, "
                "unless [journal] has record = false or the history is switched off."
            )
    runs = (
        [run for run in quota.runs(path) if recordings.is_recording(run)] if path.is_dir() else []
    )
    if len(runs) > 1:
        log.info("This is the latest of %d runs. The one before is %s.", len(runs), runs[-2])
    return runs[-1] if runs else path


@contextmanager
def _plotting(path: Path | None, run: Run, span: Span) -> Iterator[tuple[tables.Writer, Watcher]]:
    """Yield the functions that collect events and signals, and draw the plot at the end.

    Without a `path`, the functions do nothing.
    """
    if path is None:
        yield (lambda _: None), (lambda *_: None)
        return
    from device.offline.timeline.bins import Bins
    from device.offline.timeline.plot import draw

    bins = Bins(Span(span.from_s, max(span.to_s, span.from_s + _SHORTEST_PLOT_S)), run.origin_s)
    yield bins.add, lambda entry, _: bins.watch(entry)
    bins.finish()
    with replacing(path) as scratch:
        draw(scratch, bins, run, path.suffix[1:].lower())


def _reporting(watch: Watcher, report: Callable[[float], None], span: Span) -> Watcher:
    told_s, length_s = span.from_s, span.to_s - span.from_s

    def both(entry: journal.Header | journal.Entry, now_s: float) -> None:
        nonlocal told_s
        watch(entry, now_s)
        if now_s > told_s + length_s / 100 > span.from_s:
            report(((told_s := now_s) - span.from_s) / length_s)

    return both
