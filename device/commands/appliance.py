"""The commands that set a computer up: init and service."""

import getpass
import os
import pwd
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

import click

from actors.events.drivers import EVENTS
from actors.guard.drivers import OUTPUTS
from actors.sources.drivers import EEG_DRIVERS, NIRS_DRIVERS
from device import config as configuration
from device.appliance import boot, template, udev, unit
from device.commands.parameters import PATH, driver_option
from device.terminal.output import say
from protocols.errors import BadInput
from protocols.files.disk import write_whole

_UNIT, _RULES = "brainswitch.service", "70-brainswitch.rules"


@click.command()
@click.argument("path", metavar="[CONFIG]", type=PATH, default="device.toml")
@driver_option("--eeg", [*EEG_DRIVERS, "none"], default="cyton")
@driver_option("--nirs", [*NIRS_DRIVERS, "none"], default="none")
@click.option(
    "--output",
    "outputs",
    type=click.Choice([*OUTPUTS, *EVENTS]),
    multiple=True,
    default=["lcus"],
    show_default=True,
    help="Give it once for each output.",
)
@click.option("--board", is_flag=True, help="Give the wearer a board of words and pictures.")
def init(path: Path, eeg: str, nirs: str, outputs: Sequence[str], board: bool) -> None:
    """Write a commented configuration, by default device.toml."""
    if eeg == nirs == "none":
        raise BadInput("A device needs EEG or NIRS. Give --eeg or --nirs a driver.")
    if os.path.lexists(path):
        raise BadInput(f"{path} exists already, and stays as it is. Give another name.")
    write_whole(path, template.text(eeg, nirs, *outputs, board=board).encode())
    trying = shlex.join(["brainswitch", "doctor", str(path)])
    say(f"Wrote {path}. Put in your ports, and try it: {trying}")


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--out", "folder", type=PATH, metavar="FOLDER", help="By default, that of CONFIG.")
@click.option("--user", help="Who it runs as. By default, you.")
def service(path: Path, folder: Path | None, user: str | None) -> None:
    """Write a systemd unit and udev rules, and say how to install them.

    Plug every device in first, each into the USB socket that it is to stay in.
    """
    config, path = configuration.load(path), path.resolve()
    user = user or os.environ.get("SUDO_USER") or getpass.getuser()
    user_ids = [entry.pw_uid for entry in pwd.getpwall() if entry.pw_name == user]
    if 0 in user_ids or not re.fullmatch(r"[a-z_][\w-]{0,30}", user, re.ASCII | re.IGNORECASE):
        raise BadInput(f"The device will not run as '{user}'. Name an ordinary user with --user.")
    folder, rules = folder or path.parent, udev.rules(config)
    remaking = boot.remaking(config)
    texts = {_UNIT: unit.text(path, config, user, remaking.scripts), _RULES: rules.text}
    for name, text in texts.items():
        write_whole(folder / name, text.encode())
    lines = [f"Wrote {folder / _UNIT} and {folder / _RULES}."]
    lines += [f"{port} is not plugged in, so it has no rule." for port in rules.unplugged]
    lines += [
        f"/dev/{name} is not bound, so the service cannot make it again after a reboot. Run "
        f"`sudo rfcomm bind {name} ADDRESS 1`, and then this command again."
        for name in remaking.unbound
    ]
    if not user_ids:
        lines.append(f"There is no user '{user}' here. Make one first.")
    missing = (each for each in unit.writable(path, config) if not each.is_dir())
    lines += [f"Make the folder {each} for {user} first, or it will not start." for each in missing]
    renamed = {old: new for old, new in rules.names.items() if old != new}
    lines += [
        "To install them:",
        f"  sudo install -m 644 {shlex.quote(str(folder / _RULES))} /etc/udev/rules.d/",
        "  sudo udevadm control --reload && sudo udevadm trigger",
        *(f'  # in {path.name}, change "{old}" to "{new}"' for old, new in renamed.items()),
        f"  sudo install -m 644 {shlex.quote(str(folder / _UNIT))} /etc/systemd/system/",
        "  sudo systemctl daemon-reload && sudo systemctl enable --now brainswitch",
    ]
    say("\n".join(lines))
