"""`brainswitch board`."""

from pathlib import Path

import click

from device import config as configuration
from device.board import starter, store
from device.commands.parameters import PATH
from device.terminal.output import say
from protocols.aac import obf, reading
from protocols.aac.pages import Cell, Page
from protocols.errors import BadInput
from protocols.files.disk import write_whole

_WRITERS = {".obz": obf.as_obz, ".obf": obf.as_obf}


@click.command()
@click.argument("path", metavar="[FILE]", type=PATH, required=False)
@click.option("--out", type=PATH, metavar="FILE.obz", help="Write it here, as .obz or .obf.")
def board(path: Path | None, out: Path | None) -> None:
    """List a board's pages and cells, and say what of it cannot be done here.

    FILE is in the Open Board Format, or is a configuration, for the board that its device uses.
    With none, it is the starter board.
    """
    if out and out.suffix.lower() not in _WRITERS:
        remedy = "End it with .obz, or with .obf for one page."
        raise BadInput(f"{out} is no name for a board. {remedy}")
    if path and path.suffix.lower() == ".toml":
        if (config := configuration.load(path)).board is None:
            raise BadInput(f"{path} has no board. Add [board] to it.")
        file, outputs = store.load(config), store.outputs(config)
    else:
        file = obf.load(path) if path else starter.board(["lamp"])
        buttons = (each for page in file.pages.values() for each in obf.records(page, "buttons"))
        outputs = [reading.words(each.get(reading.WORKS)) for each in buttons]
    found = reading.read(file, outputs)
    if out:
        data = _WRITERS[out.suffix.lower()](file)
        write_whole(out, data)
    lines = [line for page in found.pages for line in _lines(page, found.pages)]
    say("\n".join([*lines, *found.notices, *([f"Wrote {out}."] if out else [])]))


def _lines(page: Page, pages: tuple[Page, ...]) -> list[str]:
    def effects(cell: Cell) -> str:
        says = [f'says "{cell.says}"'] if cell.says else []
        works = [f"works {cell.works}"] if cell.works else []
        opens = [] if cell.opens is None else [f"opens {pages[cell.opens].name}"]
        return ", ".join([*says, *cell.actions, *works, *opens]) or "does nothing"

    return [page.name, *(f"  {cell.label:<20} {effects(cell)}" for cell in page.cells)]
