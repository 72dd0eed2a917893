"""`brainswitch simulate`."""

import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import click
from click.core import ParameterSource

from actors.runtime.lifetime import Task, run_until_stopped
from device import config as configuration
from device.commands import parameters
from device.commands.parameters import PARADIGM, PATH, PORT, Number, assignments, driver_option
from device.commands.reading import Supplied, reading_options
from device.commands.simulate import stock
from device.config import Config
from device.live import control_client
from device.simulation import screen
from device.simulation.asking import Asking
from device.simulation.casting import Casting, cast
from device.simulation.running import STAND_INS
from device.simulation.twin import MARK, MODEL, MURMUR, VOICE, Twin
from device.terminal.output import say
from firmware_sim import lsl
from firmware_sim.catalogue import AMPLIFIERS, NIRS_DEVICES, RELAY_MODULES
from firmware_sim.faults import KINDS, Fault, Faults
from firmware_sim.hardware import CONFIGURATION, Hardware
from firmware_sim.line import Line, Prompted
from firmware_sim.relays import Gpio
from firmware_sim.rig import Rig
from firmware_sim.spliced import Spliced
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.ipc import prompts as prompt_wire
from protocols.paradigms import ParadigmName

_FAULT_LIST = "\b\nFaults:\n" + "\n".join(f"  {k:<17} {text}" for k, (_, text) in KINDS.items())
_WRITTEN = (
    *(CONFIGURATION, "device.state", "journal", "calibrations", MODEL, "*.port"),
    *("intents.csv", "relay.csv", "sent.csv", "simulated.edf", "simulated.snirf"),
)
_OF_THE_STOCK_RIG = "paradigm", "wake", "eeg", "nirs", "relay", "daisy"
_OF_A_CONFIGURATION = "stand_in", "choose", "sentences", "serve", "watch", "prompts"


@click.command(epilog=_FAULT_LIST)
@click.option("--dir", "folder", type=PATH, metavar="FOLDER", required=True)
@click.option(
    "--config",
    "path",
    type=PATH,
    metavar="CONFIG",
    help="Simulate all the hardware that this configuration names.",
)
@click.option("--paradigm", type=PARADIGM, help="By default the model's, or else switch.")
@parameters.seed_option
@click.option(
    "--strength",
    type=Number(0, 10),
    help="The size of the simulated person's responses: by default 1, or 3 for a stand-in.",
)
@click.option(
    "--recording", metavar="REC", help="Play this recording once, instead of a simulated person."
)
@click.option(
    "--splice", is_flag=True, help="Make an endless wearer from the recording's trials and rest."
)
@parameters.cue_option("The command that a marker of the recording asks for.")
@click.option(
    "--wake", is_flag=True, help="Configure the device to doze, with a relay for its beat."
)
@click.option("--model", "model_path", type=PATH, metavar="MODEL", help="Configure for this model.")
@click.option(
    "--stand-in",
    is_flag=True,
    help="Use a model that is trained on the simulated person, not CONFIG's.",
)
@click.option(
    "--choose",
    multiple=True,
    metavar="NAME",
    help="Have the wearer choose this command, item or cell.",
)
@click.option(
    "--say",
    "sentences",
    multiple=True,
    metavar="TEXT",
    help="Then have the wearer spell this sentence.",
)
@click.option(
    "--serve",
    multiple=True,
    metavar="NAME=PORT",
    help="Serve eeg, nirs or an output on a real port.",
)
@click.option(
    "--watch", multiple=True, metavar="COMMAND=PORT", help="Listen to a real output's line."
)
@click.option(
    "--prompts", metavar="PORT", help="The serial port that receives from `brainswitch prompts`."
)
@driver_option("--eeg", AMPLIFIERS, default="cyton")
@driver_option("--nirs", NIRS_DEVICES, default="ninjanirs")
@driver_option("--relay", RELAY_MODULES, default="lcus")
@click.option("--daisy", is_flag=True, help="Give the simulated person 16 electrodes.")
@click.option("--console", type=PORT, metavar="PORT", help="Configure a console on this port.")
@click.option("--fault", "faults", multiple=True, metavar="KIND@SECONDS[+DURATION]")
@reading_options
def simulate(
    folder: Path,
    path: Path | None,
    paradigm: ParadigmName | None,
    seed: int,
    strength: float | None,
    recording: str | None,
    splice: bool,
    cues: Sequence[str],
    wake: bool,
    model_path: Path | None,
    stand_in: bool,
    choose: Sequence[str],
    sentences: Sequence[str],
    serve: Sequence[str],
    watch: Sequence[str],
    prompts: str | None,
    daisy: bool,
    console: int | None,
    faults: Sequence[str],
    hints: Supplied,
    **drivers: str,
) -> None:
    """Serve a simulated amplifier, NIRS device and outputs.

    FOLDER gets the ports, a device.toml, and the logs intents.csv, relay.csv and sent.csv. Their
    time starts when the amplifier (or else the NIRS device) first streams.
    """
    _check_options(has_configuration=path is not None)
    planned = [*map(Fault.parse, faults)]
    model = model_file.load(model_path) if model_path else None
    if model and wake:
        model.require_deliberate("--wake")
    played = hints.load(recording) if recording else None
    meanings, has_plan = assignments(cues, "--cue", "MARKER=COMMAND"), not (choose or sentences)
    asked = Casting(model, played, splice, meanings, stand_in, seed, strength, has_plan)
    if path is None:
        staged = stock.staged(asked, paradigm, daisy, folder)
        with Rig(_prepare(folder), staged.scene, Faults(*planned), **drivers) as rig:
            stock.write(rig, staged, asked, model_path, wake, console)
            _announce(rig, [], staged.training)
            state = configuration.default_state_folder(rig.config_path)
            run_until_stopped(rig.run, partial(control_client.watch, state, rig.hear))
        return
    config = configuration.load(path)
    _check_apart(folder, path, config)
    lacks_model = not (model or played or Path(config.model).exists())
    found = cast(config, asked._replace(stand_in=stand_in or lacks_model))
    twin = Twin(path, config, folder, found, *planned)
    twin.console_port = console or twin.console_port
    twin.put_on_lines(
        assignments(serve, "--serve", "NAME=PORT"), assignments(watch, "--watch", "COMMAND=PORT")
    )
    asking = Asking(twin, config, found.model)
    for name in choose:
        asking.choose(name)
    for sentence in sentences:
        asking.say(sentence)
    _prepare(folder)
    with ExitStack() as stack:
        stack.enter_context(twin)
        following: Task = partial(screen.follow, twin, twin.config)
        if prompts:
            line = Line(prompts, prompt_wire.BAUD, Prompted(twin.hear), answers=False)
            stack.callback(line.unplug)
            following = line.run
        own = [f"{folder / MODEL} was trained on the simulated person."] * found.is_stand_in
        _announce(twin, [*twin.notices, *own], needs_prompts=bool(prompts))
        run_until_stopped(twin.run, following)


def _check_options(has_configuration: bool) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        if context.get_parameter_source(option.name or "") != ParameterSource.COMMANDLINE:
            continue
        if has_configuration and option.name in _OF_THE_STOCK_RIG:
            raise BadInput(
                f"{option.opts[0]} cannot be used with --config, because the configuration "
                "decides that. Leave it out."
            )
        if not has_configuration and option.name in _OF_A_CONFIGURATION:
            raise BadInput(
                f"{option.opts[0]} works only with your own configuration. Add --config."
            )


def _check_apart(folder: Path, path: Path, config: Config) -> None:
    """Refuse a folder in which the simulator could overwrite the user's own files."""
    ours, own = folder.resolve(), (config.state, config.journal.folder, config.calibration.folder)
    is_inside = any(ours.is_relative_to(Path(each).resolve()) for each in own)
    parents = (Path(each).resolve().parent for each in (path, config.model, *own))
    if is_inside or ours in parents:
        raise BadInput(
            f"{folder} holds files of your own, which could be overwritten. Choose an empty folder."
        )


def _prepare(folder: Path) -> Path:
    path = folder / CONFIGURATION
    try:
        folder.mkdir(parents=True, exist_ok=True)
        is_ours = path.exists() and path.read_bytes().startswith(MARK.encode())
        taken = [each for name in _WRITTEN for each in folder.glob(name)]
    except OSError as error:
        raise BadInput(f"Cannot use the folder {folder}: {error.strerror}.") from error
    if taken and not is_ours:
        raise BadInput(
            f"{taken[0]} is not the simulator's own, and would be lost. Choose another folder."
        )
    return folder


def _announce(
    hardware: Hardware,
    notices: Sequence[str],
    training: Sequence[str] = (),
    needs_prompts: bool = False,
) -> None:
    """Say what is being served, and which commands the user has to run next."""
    folder, plugs = hardware.folder, hardware.plugs.items()
    lines = [f"{name:<9} {plug.address}" for name, plug in plugs if name not in (VOICE, MURMUR)]
    lines += notices
    if isinstance(hardware.scene, Spliced):
        lines.append("The wearer is spliced from a real recording, so label any figure as spliced.")
    lines.append(f"The logs are intents.csv, relay.csv and sent.csv, in {folder}.")
    is_elsewhere = any(isinstance(hardware.plugs[name], Line) for name in hardware.instruments)
    where, config = "in another terminal", str(hardware.config_path)
    if is_elsewhere:
        where, config = "on the computer that the cables lead to", "CONFIG"
    elif any(isinstance(each, lsl.Outlets) for _, each in plugs):
        where = "in this same shell, as no other can reach the LSL stream (Ctrl-Z, then `bg`)"
    commands = [["brainswitch", "run", config, "--arm"]]
    if not is_elsewhere and any(isinstance(each, Gpio) for each in hardware.modules.values()):
        commands[0][:0] = "env", f"PYTHONPATH={STAND_INS}"
    if training:
        commands.insert(
            0, ["brainswitch", "train", *training, "--out", str(folder / "wearer.model")]
        )
    if needs_prompts:
        commands.append(["brainswitch", "prompts", config, "--port", "PORT"])
    lines.append(f"Leave this running (Ctrl-C ends it), and {where}:")
    say("\n".join([*lines, *(f"  {shlex.join(each)}" for each in commands)]))
