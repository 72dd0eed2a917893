"""`brainswitch board`."""

from pathlib import Path

import click
import msgspec

from actors.board.layout import Layout
from device import config as configuration
from device.board import starter, store, trying
from device.commands.parameters import PATH
from device.terminal.output import say
from protocols.aac import obf, pages, reading
from protocols.aac.pages import Cell, Page
from protocols.aac.reading import Reading
from protocols.errors import BadInput
from protocols.files.disk import write_whole

_WRITERS = {".obz": obf.as_obz, ".obf": obf.as_obf}


@click.command()
@click.argument("path", metavar="[FILE]", type=PATH, required=False)
@click.option(
    "--choose",
    "labels",
    multiple=True,
    metavar="LABEL",
    help="Choose this cell, and show what is said. Repeat the option to choose more cells.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--out", type=PATH, metavar="FILE.obz", help="Save the board as .obz or .obf.")
def board(path: Path | None, labels: tuple[str, ...], as_json: bool, out: Path | None) -> None:
    """List and try a board's cells, and report what does not work.

    FILE is a board in the Open Board Format, or a configuration whose board is to be listed.
    Without FILE, the starter board is listed.
    """
    if out and out.suffix.lower() not in _WRITERS:
        remedy = "End the name with .obz, or with .obf for one page."
        raise BadInput(f"{out} is not a valid name for a board. {remedy}")
    if path and path.suffix.lower() == ".toml":
        if (config := configuration.load(path)).board is None:
            raise BadInput(f"{path} has no board. Add [board] to it.")
        found = store.understand(config, file := store.load(config))
    else:
        file = obf.load(path) if path else starter.board(["lamp"])
        buttons = (each for page in file.pages.values() for each in obf.records(page, "buttons"))
        commands = (each.get(reading.WORKS) for each in buttons)
        found = reading.read(file, {each for each in commands if each and isinstance(each, str)})
    said = trying.said(Layout(found.pages, found.locale), labels)
    if out:
        write_whole(out, _WRITERS[out.suffix.lower()](file))
    if as_json:
        click.echo(msgspec.json.encode(_summary(found, said)))
        return
    lines = [line for page in found.pages for line in _lines(page, found.pages)]
    lines += [f"Language: {found.locale}", *found.notices]
    lines += [f'Said: "{text}"' for text in said] or ["Nothing was said."] * bool(labels)
    say("\n".join([*lines, *([f"Wrote {out}."] if out else [])]))


def _summary(found: Reading, said: list[str]) -> dict[str, object]:
    def facts(cell: Cell, has_picture: bool = False, control: str | None = None) -> object:
        own = {"label": cell.label, "offered_as": cell.offered_as}
        return own | {"picture": has_picture, "control": control}

    listed = []
    for at, (page, faces) in enumerate(zip(found.pages, found.faces, strict=True)):
        cells = [facts(c, bool(face.picture)) for c, face in zip(page.cells, faces, strict=True)]
        controls = pages.controls(page, not at, found.locale)
        cells += [facts(cell, control=name) for name, cell in controls.items()]
        listed.append({"name": page.name, "cells": cells})
    return {"language": found.locale, "pages": listed, "notices": found.notices, "said": said}


def _lines(page: Page, board: tuple[Page, ...]) -> list[str]:
    def effects(cell: Cell) -> str:
        says = [f'says "{cell.says}"'] if cell.says else []
        joins = [f"joins the word {cell.joins}"] if cell.joins else []
        works = [f"works {cell.works}"] if cell.works else []
        opens = [] if cell.opens is None else [f"opens {board[cell.opens].name}"]
        return ", ".join([*says, *cell.actions, *joins, *works, *opens]) or "does nothing"

    return [page.name, *(f"  {cell.label:<20} {effects(cell)}" for cell in page.cells)]
