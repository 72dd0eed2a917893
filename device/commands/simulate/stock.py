"""`brainswitch simulate` without --config: default hardware, and a configuration for it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from device.judging.scoring import REST
from device.rehearsal.material import meanings_of
from device.simulation import casting
from device.simulation.casting import Casting
from device.simulation.twin import MARK
from firmware_sim import person
from firmware_sim.rig import Rig
from firmware_sim.scene import Scene
from protocols.errors import BadInput
from protocols.files.disk import replacing, write_whole
from protocols.paradigms import ParadigmName
from protocols.recordings import Recording, export


class Stock(NamedTuple):
    """The wearer of the default hardware."""

    scene: Scene
    commands: Sequence[str]
    training: Sequence[str] = ()  # the arguments that would train a model, if there is none yet
    calibration: Recording | None = None  # the recording that those arguments name


def staged(asked: Casting, paradigm: ParadigmName | None, daisy: bool, folder: Path) -> Stock:
    asked.check()
    if model := asked.model:
        if paradigm not in (None, model.paradigm):
            raise BadInput(
                f"The model is for {model.paradigm}, not {paradigm}. Leave out --paradigm."
            )
        return Stock(casting.for_model(model, asked), model.commands)
    if asked.recording:
        flickers = any(each.name.lower().endswith("hz") for each in asked.recording.markers)
        return _recorded(asked.recording, paradigm or ("ssvep" if flickers else "switch"), asked)
    paradigm, strength = paradigm or "switch", 1.0 if asked.strength is None else asked.strength
    commands, names = person.COMMANDS[paradigm], person.SIXTEEN[paradigm] if daisy else ()
    training = "+".join(map(str, _calibration_files(folder))), "--paradigm", paradigm
    calibration = person.calibration(paradigm, asked.seed, strength, channels=names)
    return Stock(asked.person(paradigm, commands, channels=names), commands, training, calibration)


def _recorded(recording: Recording, paradigm: ParadigmName, asked: Casting) -> Stock:
    from device.training.eeg import choose_channels

    meanings = meanings_of(recording, paradigm, asked.cues, None)
    commands = sorted(set(meanings.values()) - {REST}) or ["press"]
    eeg = choose_channels(recording.eeg.layout, paradigm) if recording.eeg else ()
    sensors = eeg, recording.nirs.layout.pairs if recording.nirs else ()
    scene = casting.played(recording, meanings, paradigm, commands, sensors, asked)
    return Stock(
        scene, commands, [recording.name, *_cues(recording, meanings), "--paradigm", paradigm]
    )


def _cues(recording: Recording, meanings: Mapping[str, str]) -> list[str]:
    """Return the options that say what the markers mean, which show the user what was guessed."""
    if all(meanings.get(marker.name) == marker.name for marker in recording.markers):
        return []
    return [word for name in sorted(meanings) for word in ("--cue", f"{name}={meanings[name]}")]


def write(
    rig: Rig, stock: Stock, asked: Casting, model: Path | None, wake: bool, console: int | None
) -> None:
    """Write the rig's configuration, and the simulated person's calibration."""
    name = str(model.absolute()) if model else "wearer.model"
    tables: dict[str, Any] = rig.configuration(name, stock.commands)
    if asked.model and not asked.model.nirs:
        tables.pop("nirs", None)
    if wake:
        tables |= rig.dozing(stock.commands)
    if console:
        tables["console"] = {"port": console}
    if made := stock.calibration:
        assert made.eeg is not None and made.nirs is not None
        eeg, nirs = _calibration_files(rig.folder)
        with replacing(eeg) as scratch:
            export.write_edf(scratch, made.eeg, made.markers)
        with replacing(nirs) as scratch:
            export.write_snirf(scratch, made.nirs, made.markers)
    write_whole(rig.config_path, (MARK + tomli_w.dumps(tables)).encode())


def _calibration_files(folder: Path) -> tuple[Path, Path]:
    return folder / "simulated.edf", folder / "simulated.snirf"
