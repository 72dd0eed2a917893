"""`brainswitch study`."""

from collections.abc import Sequence
from pathlib import Path

import click
import msgspec

from device.commands.learning import learning_options
from device.commands.parameters import PATH
from device.commands.reading import Supplied, reading_options
from device.library.arguments import check_output, distinct_paths
from device.study import people
from device.terminal.output import progress, say
from device.training.methods import METHODS, suited_to
from device.training.training_set import Options
from protocols.errors import BadInput
from protocols.files.disk import write_whole


@click.command()
@click.argument("names", metavar="REC...", nargs=-1, required=True)
@click.option(
    "--method",
    "chosen",
    type=click.Choice(list(METHODS), case_sensitive=False),
    multiple=True,
    help="A method to study. It can be repeated. By default, all that suit the paradigm.",
)
@click.option("--report", "page", type=PATH, metavar="FILE.html", help="Write the report here.")
@click.option("--json", "table", type=PATH, metavar="FILE", help="Write the figures here, as JSON.")
@click.option(
    "--jobs",
    type=click.IntRange(1),
    help="How many processes to run at once. By default, one for each core.",
)
@learning_options
@reading_options
def study(
    names: Sequence[str],
    chosen: Sequence[str],
    page: Path | None,
    table: Path | None,
    jobs: int | None,
    options: Options,
    hints: Supplied,
) -> None:
    """Find which method and which sensors suit a person.

    REC... are one person's recordings, or a folder of people. Such a folder holds a subfolder for
    each person, or files that are named like p01-run1.edf.
    """
    everyone = people.find(names)
    runs = [name for own in everyone.values() for name in own]
    supplied, inputs = hints.for_each(runs), distinct_paths(runs)
    for output in filter(None, (page, table)):
        check_output(output, inputs)
    if page and table and page.resolve() == table.resolve():
        raise BadInput("--report and --json name the same file. Give each its own.")
    methods = list(dict.fromkeys(chosen or suited_to(options.paradigm)))
    with progress("Studying") as report_progress:
        from device.study import report, runner

        found = runner.study(everyone, options, methods, jobs, report_progress, supplied)
        html = report.page(found).encode(errors="replace") if page else b""
    for path, content in ((page, html), (table, msgspec.json.encode(found))):
        if path:
            write_whole(path, content)
    say("\n".join(report.lines(found)))
    for path in filter(None, (page, table)):
        say(f"Wrote {path}.")
