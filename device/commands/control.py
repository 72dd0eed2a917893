"""The commands that act on a device from outside: status, arm, stop, silence, cue and release."""

import time
from pathlib import Path

import click
from msgspec import structs

from actors.guard import port as guard_port
from device import config
from device.commands.parameters import PATH, Number
from device.live import run_note, state_folder
from device.terminal.output import say
from protocols.errors import BadInput
from protocols.files import lockouts
from protocols.ipc.requests import Question, Silence
from protocols.messages import Cue, Status

_config_argument = click.argument("path", metavar="CONFIG", type=PATH)
_READ_BACK_S = 0.6
_LOCKED_OUT = {"stop": "stopped", "faults": "disarmed by faults", "sleep": "asleep"}


@click.command()
@_config_argument
def status(path: Path) -> None:
    """Show the device's state and the reason for it."""
    folder = config.load_state_folder(path)
    _show(folder, state_folder.ask(folder, Question()))


@click.command()
@_config_argument
def arm(path: Path) -> None:
    """Arm the device, undoing a STOP, sleep, or a disarming by faults."""
    folder = config.load_state_folder(path)
    if lockouts.read(folder):
        say("Lifting what kept it disarmed.")
    _show(folder, state_folder.arm(folder))


@click.command()
@_config_argument
def stop(path: Path) -> None:
    """STOP: switch all outputs off and disarm, until a person arms it again."""
    folder = _folder_of(path)
    try:
        _show(folder, state_folder.stop(folder))
    finally:
        state_folder.silence_guard(folder)


@click.command()
@_config_argument
def silence(path: Path) -> None:
    """End the alarm. It can sound again once the wearer has had control back."""
    folder = _folder_of(path)
    if state_folder.silence_guard(folder):
        say("The alarm is off.")
    _show(folder, answer := state_folder.ask(folder, Silence()))
    if answer is None and (note := run_note.read(folder)):
        run_note.write(folder, structs.replace(note, silenced=True, called=False))


@click.command()
@_config_argument
@click.argument("name")
@click.option("--seconds", type=Number(0.5, 3600), required=True, help="How long the cue lasts.")
def cue(path: Path, name: str, seconds: float) -> None:
    """Note in the journal that the wearer is asked for NAME, starting now.

    That makes the run a calibration: `train` can learn from it, and it is never deleted for space.
    """
    if not 0 < len(name) <= 100:
        raise BadInput("A cue's name has from 1 to 100 characters.")
    if state_folder.ask(config.load_state_folder(path), Cue(0.0, seconds, name)) is None:
        raise BadInput("The device is not running. Start it with `brainswitch run`.")
    say(f"Noted '{name}', for {seconds:g} s from now.")


@click.command()
@_config_argument
def release(path: Path) -> None:
    """Switch every output off, with nothing else running. A running device is also stopped."""
    essentials = config.load_essentials(path)
    if not (essentials.outputs or essentials.has_events):
        raise BadInput(f"{path} has no [[output]] table, so there is nothing to release.")
    folder, answer = Path(essentials.state), None
    try:
        if state_folder.is_occupied(folder):  # or the device would switch on again
            answer = state_folder.stop(folder)
            _show(folder, answer)
    finally:
        # A guard that answers reads its boards back itself, and two readers would confuse them.
        ports = guard_port.ports_of(essentials.outputs, "never")
        ports = [port for port in ports if not (answer and port.reads_back)]
        guard_port.release(ports, time.monotonic)
    faults = [port.fault or "a board did not confirm" for port in ports if not port.all_off]
    if answer:
        time.sleep(_READ_BACK_S)
        faults += (state_folder.ask(folder, Question()) or answer).output_faults
    if faults:
        raise BadInput(f"Not every output could be released: {'; '.join(dict.fromkeys(faults))}.")
    say("All outputs are off.")


def _folder_of(path: Path) -> Path:
    try:
        return config.load_state_folder(path)
    except BadInput:  # a slip while editing the file must not stand in the way of a STOP
        if not state_folder.is_occupied(folder := config.default_state_folder(path)):
            raise
    return folder


def _show(folder: Path, answer: Status | None) -> None:
    if answer is not None:
        say(f"{answer.state.capitalize()}: {answer.reason}.")
        if answer.alarm:
            why = "The wearer is calling for help. " * answer.called
            say(f"{why}The alarm is on. `brainswitch silence` ends it.")
    elif lockout := lockouts.read(folder):
        say(f"The device is not running. It will start {_LOCKED_OUT[lockout]}.")
    else:
        say("The device is not running.")
