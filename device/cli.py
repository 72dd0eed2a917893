"""The `brainswitch` command. Each subcommand's module is imported only when it is used."""

import atexit
import gc
import importlib
import os
import sys

import click

from device.terminal.output import log_to_terminal, say
from protocols.errors import BadInput, DeviceFault

_OFFLINE = "train", "tune", "replay", "rehearse", "study", "inspect", "export", "timeline", "board"
_BENCH = "simulate", "accept", "prompts"
_CONTROL = "status", "arm", "stop", "silence", "cue", "release"
_SET_UP = "init", "doctor", "pair", "service"
_KEEPING = "backup", "restore", "support", "manual"
_NAMES = "demo", *_OFFLINE, *_BENCH, "calibrate", "run", *_CONTROL, *_SET_UP, *_KEEPING
# Every other command is in the module of its own name.
_MODULES = dict.fromkeys(_CONTROL, "control") | dict.fromkeys(("init", "service"), "appliance")
_MODULES["restore"] = "backup"
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_NAMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _NAMES:
            return None
        module = importlib.import_module(f"device.commands.{_MODULES.get(cmd_name, cmd_name)}")
        command: click.Command = getattr(module, cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="brainswitch")
def brainswitch() -> None:
    """Let a person who cannot move work switches and talk, with brain signals (EEG and NIRS).

    To try it without any hardware, run `brainswitch demo`. `brainswitch COMMAND --help` explains a
    command, and `brainswitch manual glossary` explains the terms.

    This is not a certified medical device, and never replaces a chair's own emergency stop.
    """


def main() -> None:
    """Run a command, and exit with 0 on success, 2 for bad input, and 1 for any other failure."""
    # Our matrices are small: more threads would only spin, and cost battery.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports make many objects and hardly any garbage. Searching them again and again, and once
    # more at the exit, would take a tenth of a short command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    log_to_terminal()
    try:
        brainswitch()
    except (BadInput, DeviceFault) as error:
        say(f"Error: {error}", error=True)
        sys.exit(2 if isinstance(error, BadInput) else 1)
    except MemoryError:
        remedy = "Use shorter recordings, or fewer of them."
        say(f"Error: This needs more memory than is free. {remedy}", error=True)
        sys.exit(2)
