"""The simulator's scene from a recording: played once, or spliced into an endless wearer."""

from collections.abc import Mapping, Sequence

from device.judging.scoring import REST
from device.rehearsal.material import check_trials, meanings_of
from firmware_sim import person
from firmware_sim.playback import Playback
from firmware_sim.scene import Scene
from firmware_sim.spliced import Spliced
from protocols.errors import BadInput
from protocols.model import Model
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.recordings import Recording


def stage(
    recording: Recording,
    paradigm: ParadigmName,
    cues: Mapping[str, str],
    model: Model | None,
    splice: bool,
    seed: int,
) -> tuple[Scene, Sequence[str], list[str]]:
    """The scene, its commands, and the arguments that would train a model for it."""
    meanings = meanings_of(recording, paradigm, cues, model)
    commands = model.commands if model else sorted(set(meanings.values()) - {REST}) or ["press"]
    sensors, training = _sensors(recording, paradigm, model), _training(recording, meanings)
    if not splice:
        return Playback(recording, *sensors), commands, training
    plan = person.schedule(commands, seed + 1)
    wearer = Spliced(recording, meanings, *sensors, plan, seed, PARADIGMS[paradigm].act == "beats")
    check_trials(recording, commands, wearer.commands)
    return wearer, commands, training


def _sensors(
    recording: Recording, paradigm: ParadigmName, model: Model | None
) -> tuple[Sequence[str], Sequence[str]]:
    """The EEG channels and the NIRS pairs to play."""
    if model:
        if getattr(recording, model.lead) is None:
            raise BadInput(f"{recording.name} lacks the signal that the model needs.")
        return model.sensors.get("eeg", ()), model.sensors.get("nirs", ())
    from device.training.eeg import choose_channels

    eeg = choose_channels(recording.eeg.layout, paradigm) if recording.eeg else ()
    return eeg, recording.nirs.layout.pairs if recording.nirs else ()


def _training(recording: Recording, meanings: Mapping[str, str]) -> list[str]:
    """The arguments that would train a model on it, which also show the user what was guessed."""
    cues = [word for name in sorted(meanings) for word in ("--cue", f"{name}={meanings[name]}")]
    plain = all(meanings.get(marker.name) == marker.name for marker in recording.markers)
    return [recording.name, *([] if plain else cues)]
