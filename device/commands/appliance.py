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
    help="The driver of an output. Repeat the option for each output.",
)
@click.option("--board", is_flag=True, help="Give the wearer a board of words and pictures.")
def init(path: Path, eeg: str, nirs: str, outputs: Sequence[str], board: bool) -> None:
    """Write a new configuration file, for you to edit.

    CONFIG is the name of the file, by default device.toml. Its comments explain each setting.
    """
    if eeg == nirs == "none":
        raise BadInput("A device needs EEG or NIRS. Name a driver with --eeg or --nirs.")
    if os.path.lexists(path):
        raise BadInput(f"{path} already exists, and was not changed. Choose another name.")
    write_whole(path, template.text(eeg, nirs, *outputs, board=board).encode())
    trying = shlex.join(["brainswitch", "doctor", str(path)])
    say(f"Wrote {path}. Fill in your ports there, then test the hardware with: {trying}")


@click.command()
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option(
    "--out",
    "folder",
    type=PATH,
    metavar="FOLDER",
    help="Where to write the two files. By default, the folder of CONFIG.",
)
@click.option("--user", help="The user that the device runs as. By default, you.")
def service(path: Path, folder: Path | None, user: str | None) -> None:
    """Write the files that start the device at boot.

    This writes a systemd unit and udev rules, and prints the commands that install them.

    Plug in all the hardware first, each part into the USB socket where it will stay.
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
    lines += [
        f"{port} is not plugged in, so no udev rule was written for it." for port in rules.unplugged
    ]
    lines += [
        f"/dev/{name} is not bound to a Bluetooth device, so the service cannot recreate it after "
        f"a reboot. Run `sudo rfcomm bind {name} ADDRESS 1`, and then run this command again."
        for name in remaking.unbound
    ]
    if not user_ids:
        lines.append(f"There is no user '{user}' here. Create that user first.")
    missing = (each for each in unit.writable(path, config) if not each.is_dir())
    lines += [
        f"Make the folder {each} for {user} first, or the service will not start."
        for each in missing
    ]
    renamed = {old: new for old, new in rules.names.items() if old != new}
    lines += [
        "To install them, run:",
        f"  sudo install -m 644 {shlex.quote(str(folder / _RULES))} /etc/udev/rules.d/",
        "  sudo udevadm control --reload && sudo udevadm trigger",
        *(f'  # in {path.name}, change "{old}" to "{new}"' for old, new in renamed.items()),
        f"  sudo install -m 644 {shlex.quote(str(folder / _UNIT))} /etc/systemd/system/",
        "  sudo systemctl daemon-reload && sudo systemctl enable --now brainswitch",
    ]
    say("\n".join(lines))
