"""Choosing the wearer of a simulated chair, and their model.

The wearer is either a simulated person or a recording.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from actors.sources.naming import Optics
from device.calibration import plan
from device.config import Config
from device.live import preflight
from device.rehearsal.material import meanings_of, spliced
from device.training.training_set import Options
from firmware_sim import fitting, person
from firmware_sim.playback import Playback
from firmware_sim.scene import Scene
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.model import Model
from protocols.paradigms import ParadigmName
from protocols.recordings import Recording
from protocols.sensors import montage
from protocols.sensors.channels import canonical

# A stand-in is there to test the wiring, so they hardly ever miss, or press by mistake.
_CLEAR, _TRIALS = 3.0, 18
_FALSE_PER_MINUTE, _FALSE_PER_HOUR = 0.02, 0.1


class Casting(NamedTuple):
    """The user's choice of wearer and model."""

    model: Model | None = None  # in place of the configuration's
    recording: Recording | None = None
    splice: bool = False
    cues: Mapping[str, str] = {}  # the meanings of the recording's markers
    stand_in: bool = False  # train on the simulated person, even if the configuration has a model
    seed: int = 0
    strength: float | None = None
    has_plan: bool = False  # the wearer attempts each command in turn, unasked

    def check(self) -> None:
        if (self.splice or self.cues) and not self.recording:
            raise BadInput("Splicing and cues need a recording. Give one, or leave them out.")
        if self.stand_in and (self.recording or self.model):
            raise BadInput(
                "A stand-in has their own model and signals. Leave out the model and the recording."
            )

    def plan(self, commands: Sequence[str]) -> Iterator[Cue]:
        return person.schedule(commands, self.seed + 1) if self.has_plan else iter(())

    def person(self, paradigm: ParadigmName, commands: Sequence[str], **fitted: Any) -> Scene:
        """Return the simulated person on the day after their calibration."""
        strength = 1.0 if self.strength is None else self.strength
        own = paradigm, self.plan(commands), self.seed, 1, strength
        return person.Person(*own, ahead_s=person.AHEAD_OF_CUES_S, **fitted)


class Cast(NamedTuple):
    scene: Scene
    model: Model
    is_stand_in: bool = False  # the model is not the user's


def cast(config: Config, asked: Casting) -> Cast:
    asked.check()
    if asked.stand_in:
        return _stand_in(config, asked)
    if not (asked.model or Path(config.model).exists()):
        raise BadInput(
            f"There is no model {config.model}. Correct the configuration, or train one. To test "
            "without it, ask for a stand-in."
        )
    model = asked.model or model_file.load(Path(config.model))
    preflight.check_model(config, model)
    if asked.recording:
        return Cast(_recorded(config, asked.recording, model, asked), model)
    fitted = fitting.to_model(model, _pairs_mm(config)) | _wavelengths(config)
    return Cast(asked.person(model.paradigm, model.commands, **fitted), model)


def for_model(model: Model, asked: Casting) -> Scene:
    """Return a wearer who has just the sensors that the model needs."""
    asked.check()
    if not asked.recording:
        return asked.person(model.paradigm, model.commands, **fitting.to_model(model))
    sensors = model.sensors.get("eeg", ()), model.sensors.get("nirs", ())
    return _played_to(model, asked.recording, sensors, asked)


def _stand_in(config: Config, asked: Casting) -> Cast:
    from device.training import trainer

    paradigm = plan.likeliest(config)
    commands = plan.commands(config, paradigm)
    if paradigm == "motor" and len(commands) > len(person.COMMANDS[paradigm]):
        raise BadInput(
            f"The simulated person has two movements, and this device needs {len(commands)}. "
            "Play a recording instead."
        )
    electrodes = config.eeg.names if config.eeg else ()
    if electrodes and not any(map(montage.position, electrodes)):
        raise BadInput(
            "The simulated person has only the electrodes of the 10-10 system, such as C3 and Oz. "
            "Use those names in [eeg], or play a recording instead."
        )
    flicker_hz = plan.flicker_hz(config) if paradigm == "ssvep" else {}
    fitted = _wavelengths(config) | {
        "channels": [*filter(montage.position, electrodes)],
        "pairs_mm": _pairs_mm(config) or person.PAIRS_MM,
        "flicker_hz": flicker_hz,
        "hands": {} if flicker_hz else fitting.hands(commands),
    }
    strength = _CLEAR if asked.strength is None else asked.strength
    trials = max(_TRIALS, 5 * len(commands))
    made = person.calibration(paradigm, asked.seed, strength, trials, commands, **fitted)
    made = replace(
        made, eeg=made.eeg if config.eeg else None, nirs=made.nirs if config.nirs else None
    )
    options = Options(paradigm, _FALSE_PER_MINUTE, {}, flicker_hz, false_per_hour=_FALSE_PER_HOUR)
    preflight.check_model(config, model := trainer.train([made], options))
    wearer = asked._replace(strength=strength).person(paradigm, commands, **fitted)
    return Cast(wearer, model, is_stand_in=True)


def _pairs_mm(config: Config) -> dict[str, float]:
    """Return the pairs that the configuration names, with a usual distance where it has none."""
    usual_mm = (config.nirs.distance_mm if isinstance(config.nirs, Optics) else None) or 30.0
    return {pair.name: pair.distance_mm or usual_mm for pair in getattr(config.nirs, "pairs", ())}


def _wavelengths(config: Config) -> dict[str, Any]:
    stated = getattr(config.nirs, "wavelengths_nm", ())
    return {"wavelengths_nm": stated} if len(stated) == 2 else {}


def _recorded(config: Config, recording: Recording, model: Model, asked: Casting) -> Scene:
    """Return a scene that plays the recording.

    It has the model's sensors, and any others that the configuration names and the recording has.
    """
    sensors = []
    for modality in ("eeg", "nirs"):
        stream, settings = getattr(recording, modality), getattr(config, modality)
        there = {*map(canonical, stream.layout.names)} if stream else set()
        named = (name for name in (settings.names if settings else ()) if canonical(name) in there)
        own = (*model.sensors.get(modality, ()), *named) if settings else ()
        sensors.append([*{canonical(name): name for name in own}.values()])
    return _played_to(model, recording, sensors, asked)


def _played_to(
    model: Model, recording: Recording, sensors: Sequence[Sequence[str]], asked: Casting
) -> Scene:
    fitting.check_recording(recording, model)
    meanings = meanings_of(recording, model.paradigm, asked.cues, model)
    return played(recording, meanings, model.paradigm, model.commands, sensors, asked)


def played(
    recording: Recording,
    meanings: Mapping[str, str],
    paradigm: ParadigmName,
    commands: Sequence[str],
    sensors: Sequence[Sequence[str]],
    asked: Casting,
) -> Scene:
    """Return the recording as it is, or spliced. `sensors` are its EEG channels and NIRS pairs."""
    if not asked.splice:
        return Playback(recording, *sensors)
    plan = asked.plan(commands)
    return spliced(recording, meanings, paradigm, commands, sensors, plan, asked.seed)
