"""`brainswitch doctor`."""

import logging
import sys
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from pathlib import Path

import click
import trio

from actors.events.output import EventOutput
from actors.guard.output import Output
from actors.runtime.lifetime import run_until_stopped
from device import config as configuration
from device.board import store
from device.commands.parameters import PATH, Number
from device.config import Config
from device.doctor import events, outputs, signals
from device.doctor.finding import Finding, of_model, of_port, report
from device.live import ports, preflight, state_folder
from device.terminal.output import say
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.messages import Modality
from protocols.model import Model


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH, required=False)
@click.option(
    "--ports",
    "listing",
    is_flag=True,
    help="List this computer's ports, without opening any of them.",
)
@click.option(
    "--seconds",
    type=Number(2, 600),
    default=10.0,
    show_default=True,
    help="How long to listen to the sensors, in seconds.",
)
@click.option(
    "--click",
    "clicks",
    multiple=True,
    metavar="COMMAND",
    help="Test this command's output: switch it on for 0.3 s, or send its message.",
)
@click.option(
    "--let-it-move",
    is_flag=True,
    help="Allow --click to test an output that has motion = true, which may move the chair.",
)
def doctor(
    path: Path | None, listing: bool, seconds: float, clicks: Sequence[str], let_it_move: bool
) -> None:
    """Test the hardware and the model, and say what to fix.

    The exit status is 1 if a problem would keep the device from working. Without CONFIG, this only
    lists the computer's ports.
    """
    if listing or path is None:
        lines = [f"{port}  {what}" for port, what in ports.candidates()]
        say("\n".join(lines) or "No ports were found.")
        return
    config = configuration.load(path)
    _check_clicks(config, clicks, let_it_move)
    say(report(found := examine(config, seconds, clicks)))
    if any(finding.grade == "bad" for own in found.values() for finding in own):
        sys.exit(1)


def examine(config: Config, seconds: float, clicks: Sequence[str] = ()) -> dict[str, list[Finding]]:
    """Return the findings for each part of a device that is not running."""
    logging.getLogger("actors.sources").setLevel(logging.ERROR)  # the findings repeat its warnings
    model, finding = try_model(config)
    messages = events.Examination(config, clicks)
    parts: dict[str, Callable[[], Awaitable[list[Finding]]]] = {}
    for name, settings in config.sources.items():
        title = f"{name.upper()} ({settings.__struct_config__.tag})"
        parts[title] = partial(_source, config, name, model, seconds)
    if config.switched:
        parts["Outputs"] = partial(_outputs, config, clicks)
    if config.routes.outputs:
        parts["Speech and messages"] = messages.run
    if config.board:
        parts["Board"] = partial(trio.to_thread.run_sync, _board, config)
    found = {"Model": [finding]} | {
        title: [Finding("bad", "The test was interrupted.")] for title in parts
    }

    async def examine_part(title: str) -> None:
        found[title] = await parts[title]()

    async def everything() -> None:
        async with trio.open_nursery() as nursery:
            for title in parts:
                nursery.start_soon(examine_part, title)

    with state_folder.occupy(Path(config.state)):
        say(f"Listening for {seconds:g} s. The wearer should sit still.")
        run_until_stopped(everything)
    if config.has_only_pages_to_call:
        who = "Only an open console page" if config.console else "Nothing"
        remedy = "Give [alarm] a driver, such as a relay with a bell."
        found["Alarm"] = [Finding("fair", f"{who} would sound the alarm.", remedy)]
    if messages.sent and sys.stdin.isatty():
        found["Speech and messages"] = messages.confirm(click.confirm)
    return found


def _check_clicks(config: Config, clicks: Sequence[str], let_it_move: bool) -> None:
    every: list[Output | EventOutput] = [*config.switched, *config.routes.outputs]
    for command in clicks:
        own = [output for output in every if output.command == command]
        if not own:
            there = ", ".join(dict.fromkeys(output.command for output in every))
            raise BadInput(f"No output has the command '{command}'. The commands are {there}.")
        if any(output.motion for output in own) and not let_it_move:
            raise BadInput(
                f"'{command}' makes something move. Lift the chair's wheels off the ground, or "
                "disengage its drive. Then add --let-it-move."
            )


def try_model(config: Config) -> tuple[Model | None, Finding]:
    if not Path(config.model).exists():
        remedy = "Run `brainswitch calibrate` to make a model."
        return None, Finding("fair", f"There is no {config.model} yet.", remedy)
    try:
        preflight.check_model(config, model := model_file.load(Path(config.model)))
    except BadInput as error:
        return None, Finding("bad", str(error))
    return model, of_model(config, model)


def _board(config: Config) -> list[Finding]:
    try:
        found = store.understand(config, store.load(config))
    except BadInput as error:
        return [Finding("bad", str(error))]
    cells = sum(len(page.cells) for page in found.pages)
    opens = Finding("good", f"The board can be read. Pages: {len(found.pages)}. Cells: {cells}.")
    return [opens, *(Finding("fair", notice) for notice in found.notices)]


async def _source(
    config: Config, name: Modality, model: Model | None, seconds: float
) -> list[Finding]:
    try:
        config.sources[name].check_installed()
        port = config.source_ports.get(name)
        found = of_port(port, f"[{name}]") if port else []
        if any(finding.grade == "bad" for finding in found):
            return found
        driver = config.sources[name].driver()
    except BadInput as error:
        return [Finding("bad", str(error))]
    return found + await signals.examine(name, driver, model, seconds)


async def _outputs(config: Config, clicks: Sequence[str]) -> list[Finding]:
    users = {output.port: f"the output '{output.command}'" for output in config.switched}
    by_port = {port: of_port(port, user) for port, user in users.items()}
    there = [output for output in config.switched if by_port[output.port][0].grade != "bad"]
    found = [finding for own in by_port.values() for finding in own]
    return found + await outputs.examine(there, clicks) if there else found
