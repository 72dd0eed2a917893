"""`brainswitch simulate`."""

import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click
import tomli_w

from actors.runtime.lifetime import run_until_stopped
from device import config
from device.commands import parameters
from device.commands.parameters import PARADIGM, PATH, PORT, assignments, driver_option
from device.commands.reading import Supplied, reading_options
from device.commands.simulate import recorded
from device.live import control_client
from device.terminal.output import say
from firmware_sim import fitting, person, stand_in
from firmware_sim.catalogue import AMPLIFIERS, NIRS_DEVICES, RELAY_MODULES
from firmware_sim.faults import KINDS, Fault, Faults
from firmware_sim.relays import Gpio
from firmware_sim.rig import Rig
from firmware_sim.spliced import Spliced
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files.disk import replacing, write_whole
from protocols.paradigms import ParadigmName
from protocols.recordings import Recording, export

_MARK = "# Written by `brainswitch simulate`, which overwrites it at its next start.\n"
_FAULT_LIST = "\b\nFaults:\n" + "\n".join(f"  {k:<17} {text}" for k, (_, text) in KINDS.items())


@click.command(epilog=_FAULT_LIST)
@click.option("--dir", "folder", type=PATH, metavar="FOLDER", required=True)
@click.option("--paradigm", type=PARADIGM, help="By default the model's, or else switch.")
@parameters.seed_option
@parameters.strength_option
@click.option("--recording", metavar="REC", help="Play this once, instead of a simulated person.")
@click.option("--splice", is_flag=True, help="Make an endless wearer of its trials and its rest.")
@parameters.cue_option("What its markers mean.")
@click.option(
    "--wake", is_flag=True, help="Configure the device to doze, with a relay for its beat."
)
@click.option("--model", "model_path", type=PATH, metavar="MODEL", help="Configure for this model.")
@driver_option("--eeg", AMPLIFIERS, default="cyton")
@driver_option("--nirs", NIRS_DEVICES, default="ninjanirs")
@driver_option("--relay", RELAY_MODULES, default="lcus")
@click.option("--daisy", is_flag=True, help="Give the simulated person 16 electrodes.")
@click.option("--console", type=PORT, metavar="PORT", help="Configure a console.")
@click.option("--fault", "faults", multiple=True, metavar="KIND@SECONDS[+DURATION]")
@reading_options
def simulate(
    folder: Path,
    paradigm: ParadigmName | None,
    seed: int,
    strength: float,
    recording: str | None,
    splice: bool,
    cues: Sequence[str],
    wake: bool,
    model_path: Path | None,
    daisy: bool,
    console: int | None,
    faults: Sequence[str],
    hints: Supplied,
    **drivers: str,
) -> None:
    """Serve a simulated amplifier, NIRS device and output, on pseudo-terminals or loopback.

    FOLDER gets the ports, a device.toml, and the logs intents.csv and relay.csv. Their time
    starts when the amplifier (or else the NIRS device) first streams.
    """
    planned = Faults(*map(Fault.parse, faults))
    model = model_file.load(model_path) if model_path else None
    if model and paradigm not in (None, model.paradigm):
        raise BadInput(f"The model is for {model.paradigm}, not {paradigm}. Leave out --paradigm.")
    if model and wake:
        model.require_deliberate("--wake")
    if (splice or cues) and not recording:
        raise BadInput("--splice and --cue are for a recording. Add --recording REC.")
    played = hints.load(recording) if recording else None
    flickers = played and any(marker.name.lower().endswith("hz") for marker in played.markers)
    paradigm = model.paradigm if model else paradigm or ("ssvep" if flickers else "switch")
    training: list[str] = []
    if played:
        meanings = assignments(cues, "--cue", "MARKER=COMMAND")
        scene, commands, training = recorded.stage(played, paradigm, meanings, model, splice, seed)
    else:
        commands = model.commands if model else person.COMMANDS[paradigm]
        names = person.SIXTEEN[paradigm] if daisy else ()
        plan = person.schedule(commands, seed + 1)
        scene = fitting.wearer(model, paradigm, plan, seed, strength, names)

    with Rig(_prepare(folder), scene, planned, **drivers) as rig:
        model_name = str(model_path.absolute()) if model_path else "wearer.model"
        tables = rig.configuration(model_name, commands)
        if model and not model.nirs:
            tables.pop("nirs", None)
        if wake:
            tables |= rig.dozing(commands)
        if console:
            tables["console"] = {"port": console}
        if not model and not recording:
            calibration = person.calibration(paradigm, seed, strength, channels=names)
            training = [_write_calibration(folder, calibration)]
        write_whole(folder / "device.toml", (_MARK + tomli_w.dumps(tables)).encode())
        _announce(rig, None if model else [*training, "--paradigm", paradigm])
        state = config.default_state_folder(folder / "device.toml")
        run_until_stopped(rig.run, partial(control_client.watch, state, rig.hear))


def _prepare(folder: Path) -> Path:
    path = folder / "device.toml"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ours = not path.exists() or path.read_bytes().startswith(_MARK.encode())
    except OSError as error:
        raise BadInput(f"Cannot use the folder {folder}: {error.strerror}.") from error
    if not ours:
        raise BadInput(f"{path} is not the simulator's own, so it stays. Choose another folder.")
    return folder


def _write_calibration(folder: Path, calibration: Recording) -> str:
    assert calibration.eeg is not None and calibration.nirs is not None
    eeg, nirs = folder / "simulated.edf", folder / "simulated.snirf"
    with replacing(eeg) as scratch:
        export.write_edf(scratch, calibration.eeg, calibration.markers)
    with replacing(nirs) as scratch:
        export.write_snirf(scratch, calibration.nirs, calibration.markers)
    return f"{eeg}+{nirs}"


def _announce(rig: Rig, training: Sequence[str] | None) -> None:
    lines = [f"{name:<6} {plug.address}" for name, plug in rig.plugs.items()]
    if isinstance(rig.scene, Spliced):
        lines.append("The wearer is spliced from real trials and real rest: label any figure so.")
    lines.append(f"Logs   {rig.folder / 'intents.csv'}, {rig.folder / 'relay.csv'}")
    lines.append("Leave this running (Ctrl-C ends it), and in another terminal:")
    if training is not None:
        model = str(rig.folder / "wearer.model")
        lines.append("  " + shlex.join(["brainswitch", "train", *training, "--out", model]))
    run = ["brainswitch", "run", str(rig.folder / "device.toml"), "--arm"]
    if isinstance(rig.relays, Gpio):  # there is no chip for the real library to find
        run[:0] = "env", f"PYTHONPATH={Path(stand_in.__file__).parent}"
    lines.append(f"  {shlex.join(run)}")
    say("\n".join(lines))
