"""The commands that act on a device from outside: status, arm, stop, silence, cue and release."""

import time
from pathlib import Path

import click
import msgspec

from actors.guard import port as guard_port
from device import config
from device.commands.parameters import PATH, Number
from device.config import preferences
from device.live import control_client
from device.terminal.output import say
from protocols.errors import BadInput
from protocols.files import lockouts, talk_file
from protocols.ipc.requests import Question, Silence
from protocols.messages import Cue, Status

_config_argument = click.argument("path", metavar="CONFIG", type=PATH)
_FOR_PROGRAMS = "state", "reason", "alarm", "called", "in_control", "lockout", "troubles"
_READ_BACK_S = 0.6
_LOCKED_OUT = {"stop": "stopped", "faults": "disarmed by faults", "sleep": "asleep"}


@click.command()
@_config_argument
@click.option(
    "--json", "as_json", is_flag=True, help="Print the state as JSON, for a program to read."
)
def status(path: Path, as_json: bool) -> None:
    """Show the device's state and the reason for it."""
    folder = config.load_state_folder(path)
    answer = control_client.ask(folder, Question())
    if not as_json:
        _show(folder, answer)
    elif answer:
        click.echo(msgspec.json.encode({name: getattr(answer, name) for name in _FOR_PROGRAMS}))
    else:  # a guard that has outlived the device may still be ringing for a call
        called, why = talk_file.read(folder).called, "the device is not running"
        facts = "off", why, called, called, False, lockouts.read(folder), ()
        click.echo(msgspec.json.encode(dict(zip(_FOR_PROGRAMS, facts, strict=True))))


@click.command()
@_config_argument
def arm(path: Path) -> None:
    """Arm the device, so that the wearer can work its outputs.

    This also clears a STOP, ends sleep, and arms a device that repeated faults have disarmed.
    """
    folder = config.load_state_folder(path)
    if lockouts.read(folder):
        say("Clearing the STOP, sleep or fault that kept the device disarmed.")
    _show(folder, control_client.arm(folder))


@click.command()
@_config_argument
def stop(path: Path) -> None:
    """STOP: switch every output off.

    The device then stays disarmed, even after a restart, until a person arms it again.
    """
    folder = _folder_of(path)
    try:
        _show(folder, answer := control_client.stop(folder))
    finally:
        control_client.silence_guard(folder, for_good=True)
    if answer is None:
        control_client.answer_call(folder)


@click.command()
@_config_argument
def silence(path: Path) -> None:
    """Silence the alarm.

    It sounds again after ten minutes if the wearer still has no control.
    """
    folder = _folder_of(path)
    if control_client.silence_guard(folder):
        say("The alarm is off.")
    _show(folder, answer := control_client.ask(folder, Silence()))
    if answer is None:
        control_client.answer_call(folder, silences=True)


@click.command()
@_config_argument
@click.argument("name")
@click.option("--seconds", type=Number(0.5, 3600), required=True, help="How long the cue lasts.")
def cue(path: Path, name: str, seconds: float) -> None:
    """Record that the wearer is now asked for the command NAME.

    The cue goes into the journal, so `train` can later learn from this run. The minutes around the
    cue are never deleted to make space.

    `train` can then learn from the run, and the minutes around the cue are never deleted for space.
    """
    if not 0 < len(name) <= 100:
        raise BadInput("A cue's name must have 1 to 100 characters.")
    if not preferences.load_or_defaults(folder := config.load_state_folder(path)).keeps_history:
        raise BadInput(
            "Nothing is recorded while the history is off. Switch it on under Set-up in the "
            "console."
        )
    if control_client.ask(folder, Cue(0.0, seconds, name)) is None:
        raise BadInput("The device is not running. Start it with `brainswitch run`.")
    say(f"Recorded the cue '{name}', which lasts {seconds:g} s from now.")


@click.command()
@_config_argument
def release(path: Path) -> None:
    """Switch every output off, even if the device is not running.

    If the device is running, it also gets a STOP.
    """
    essentials = config.load_essentials(path)
    if not (essentials.outputs or essentials.has_events):
        raise BadInput(f"{path} has no [[output]] table, so there is nothing to release.")
    folder, answer = Path(essentials.state), None
    try:
        if control_client.is_occupied(folder):  # stop it, or it would switch on again
            answer = control_client.stop(folder)
            _show(folder, answer)
    finally:
        # A guard that answers reads its relays back itself, and two readers would confuse them.
        ports = guard_port.ports_of(essentials.outputs, "never")
        ports = [port for port in ports if not (answer and port.reads_back)]
        guard_port.release(ports, time.monotonic)
    faults = [
        port.fault or "an output did not confirm that it is off"
        for port in ports
        if not port.all_off
    ]
    if answer:
        time.sleep(_READ_BACK_S)
        faults += (control_client.ask(folder, Question()) or answer).output_faults
    if faults:
        raise BadInput(f"Not every output could be released: {'; '.join(dict.fromkeys(faults))}.")
    say("All outputs are off.")


def _folder_of(path: Path) -> Path:
    try:
        return config.load_state_folder(path)
    except BadInput:  # a mistake in the file must not prevent a STOP
        if not control_client.is_occupied(folder := config.default_state_folder(path)):
            raise
    return folder


def _show(folder: Path, answer: Status | None) -> None:
    if answer is not None:
        say(f"{answer.state.capitalize()}: {answer.reason}.")
        if answer.alarm:
            why = "The wearer is calling for help. " * answer.called
            say(f"{why}The alarm is on. Run `brainswitch silence` to end it.")
    elif lockout := lockouts.read(folder):
        say(f"The device is not running. It will start {_LOCKED_OUT[lockout]}.")
    else:
        say("The device is not running.")
