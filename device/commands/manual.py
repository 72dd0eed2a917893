"""`brainswitch manual`."""

from pathlib import Path

import click

from device.config.toml_file import advice
from device.terminal.output import say
from protocols.errors import BadInput

_PACKAGE = Path(__file__).parents[1]
_FOLDERS = _PACKAGE / "manual", _PACKAGE.parent / "docs"  # of a wheel, and of a checkout


@click.command()
@click.argument("name", metavar="[PAGE]", required=False)
def manual(name: str | None) -> None:
    """Show a page of the manual, or list its pages.

    For example: brainswitch manual configuration
    """
    folder = next(filter(Path.is_dir, _FOLDERS))
    pages = {path.stem: path for path in sorted(folder.rglob("*.md"))}
    if name is None:
        titles = {stem: page.read_text("utf-8").partition("\n")[0] for stem, page in pages.items()}
        say("\n".join(f"{stem:<16}{title.lstrip('# ')}" for stem, title in titles.items()))
        say(f"\nThese pages, and the example configurations, are in {folder}.")
    elif page := pages.get(name.lower().removesuffix(".md")):
        click.echo_via_pager(page.read_text("utf-8"))
    else:
        raise BadInput(f"The manual has no page '{name}'. {advice(name, [*pages])}")
