"""What the console shows of learning in use: whether it is on, and what it has found."""

from pathlib import Path
from typing import Any

from device.calibration import model_store
from device.config import Config, preferences
from device.learning import offer, record
from device.learning.record import Outcome, Round
from protocols.files import lessons
from protocols.model import Model
from protocols.troubles import CARER, sentence

_MOST_TAKEN = 3  # how many are listed here. The list of models has them all
_NOT_TAKEN: dict[Outcome, str] = {
    "no-better": "The new model was not clearly better, so nothing has changed.",
    "unusable": "The new model was not usable for a way to act that this device needs.",
    "false": "The new model acted too often while the wearer rested, so it is not used.",
    "slower": "The new model was slower to wake the device, so it is not used.",
    "failed": "The device could not train a new model.",
}


def view(config: Config, model: Model | None) -> dict[str, Any]:
    """Return the content of the card "Learning in use". This reads the disk."""
    if not (config.learns and model):
        return {"applies": False}
    chosen, known = preferences.preferred(Path(config.state)), record.read(offer.folder_of(config))
    in_use = lessons.name_of(model)
    offered = known.offer(in_use) if chosen.is_learning else None
    taken = [each for each in known.rounds if each.taken][-_MOST_TAKEN:]
    latest = [each for each in known.rounds[-1:] if each.outcome != "better"]
    shown = sorted([*taken, *latest, *filter(None, [offered])], key=known.rounds.index)
    can_go_back = {each.name for each in model_store.kept(config)} if taken else set()
    if not lessons.can_learn(model):
        state = "The device cannot learn with this model. It learns only from one movement."
    elif not chosen.keeps_history:
        state = "The history is switched off under Set-up, so the device does not learn."
    elif not chosen.learns:
        state = "Learning is switched off, so the model stays as it is."
    else:
        state = "The device learns from each choice that is not undone or marked as a mistake. "
        state += _who_takes(config.moves, offer.needs_a_person(config, known, in_use))
    return {
        "applies": True,
        "learns": chosen.learns,
        "state": state,
        "rounds": [
            {
                "at": each.taken or each.at,
                "status": "in use" if each.model == in_use else _status(each),
                "words": _words(each),
                "restores": each.rival
                if each.model == in_use and each.rival in can_go_back
                else None,
            }
            for each in reversed(shown)
        ],
    }


def _who_takes(moves: bool, needs_a_person: bool) -> str:
    if not needs_a_person:
        return "When it finds a better model, it changes to that model while it dozes."
    why = "This device can move" if moves else "Somebody has restored this model"
    return f"{why}, so a better model is only offered here, for you to accept."


def _status(done: Round) -> str:
    return "taken" if done.taken else "offered" if done.outcome == "better" else "not taken"


def _words(done: Round) -> str:
    said = [_NOT_TAKEN.get(done.outcome), sentence(done.why, CARER) if done.why else None]
    if done.old and done.new:
        said.append(
            f"The new model learnt from {done.choices} choices, and was tested on {done.tested} "
            f"later answers. It read {done.new.right:.0%} of them correctly, and the old model "
            f"{done.old.right:.0%}. It got {done.new.bits:.2f} bits of information from each "
            f"answer, and the old model {done.old.bits:.2f}."
        )
    return " ".join(filter(None, said))
